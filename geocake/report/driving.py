"""Sentences on a plan's routes: how long they take, on what terms, and what they leave out."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING

from geocake.numerals import counted, write_number
from geocake.report.unserved import TRAVELLERS, area_warning, unserved_warning
from geocake.report.wording import MOST_NAMED, each_by_name, load_text, percent
from geocake.units import METRES_IN, distance, duration
from geocake.wording import in_a_row, quoted

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from geocake.report.report import Report
    from geocake.report.routes import RemoteStreet, RouteFigures, RouteTerms

__all__ = ["UNEVEN_ROUTES", "route_concerns", "route_sentences", "time_balance", "who_drives_what"]

UNEVEN_ROUTES = 0.10
"""A difference between two crews' times, for equal shares, that the slower crew would raise."""

_MUCH_UNSERVED = 0.25
"""With this part of the length on no route, the times say nothing of how fair the zones are."""

_PASSES = {
    "one": "Each line is served once",
    "both": "Each line is served once in each legal direction",
    "lanes": "Each lane is served once",
}


def who_drives_what(report: Report) -> str:
    """Name each agent with the time of its route, or else give the range of the times."""
    routes = report.routes
    names = [route.name for route in routes]
    times = [f"for {duration(route.seconds)}" for route in routes]
    if sentence := each_by_name(names, times, one="is on the road", many="are on the road"):
        return sentence
    return f"{len(routes):,} agents are on the road for {_span(r.seconds for r in routes)} each."


def time_balance(report: Report) -> Iterator[str]:
    """Say how even the times are. The only limit claimed is that some route is at least average."""
    load = load_text(report.worst_load)
    yield f"The largest load is {load} of a fair part of all the crews' hours."
    yield report.guarantee.statement


def route_concerns(report: Report) -> Iterator[tuple[str, float]]:
    """Yield what needs attention, each with the share of the plan that hangs on it."""
    if (terms := report.driving) is None:
        return
    if unserved_m := sum(route.unserved_m for route in report.routes):
        yield unserved_warning(report, terms, unserved_m), unserved_m / report.network.length_m
    if terms.area_edge.turnings or terms.area_edge.one_ways:
        yield area_warning(terms.area_edge), 0.0
    if terms.remote is not None:
        yield _remote_street(terms.remote), report.worst_load - 1
    times_tell = unserved_m < _MUCH_UNSERVED * report.network.length_m
    if report.aims_at_fairness and not terms.by_time and times_tell:
        yield from _uneven_routes(report)


def _remote_street(remote: RemoteStreet) -> str:
    time = duration(remote.seconds)
    if remote.from_depot:
        return (
            f"One crew needs at least {time} just to serve {remote.place} and come back, which is "
            "more than a fair part. Equal times would only make the others drive further."
        )
    return (
        f"It takes at least {time} to drive from the main part of the network to {remote.place} "
        "and back, which is more than a fair part. So the crew there has too little or too much."
    )


def _uneven_routes(report: Report) -> Iterator[tuple[str, float]]:
    pairs = zip(report.routes, report.agents, strict=True)
    paced = [(route.seconds / agent.target, route) for route, agent in pairs if route.seconds]
    if not paced:
        return
    least, quickest = min(paced, key=lambda pair: pair[0])
    most, slowest = max(paced, key=lambda pair: pair[0])
    if most > least * (1 + UNEVEN_ROUTES):
        alike = len({agent.target for agent in report.agents}) == 1
        text = (
            f"The routes are uneven{'' if alike else ' for their shares'}: {slowest.name} takes "
            f"{duration(slowest.seconds)}, and {quickest.name} {duration(quickest.seconds)}. To "
            "even out the hours, divide with --balance time."
        )
        yield text, (most - least) / most / len(paced)


def route_sentences(report: Report) -> Iterator[str]:
    """Sum the routes up, and state what they assume."""
    terms = report.driving
    routes = [route for route in report.routes if route.trips]
    if terms is None or not routes:
        return
    yield _totals(report, terms, routes)
    yield from _gap_to_bounds(routes)
    yield _assumptions(report, terms, routes)
    yield from _trips(report, terms, routes)
    yield from _priorities(routes)


def _span(seconds: Iterable[float]) -> str:
    times = sorted(seconds)
    return " to ".join(dict.fromkeys((duration(times[0]), duration(times[-1]))))


def _totals(report: Report, terms: RouteTerms, routes: list[RouteFigures]) -> str:
    total_s = duration(sum(route.seconds for route in routes))
    times = f"The route takes {total_s}, and covers"
    if len(routes) > 1:
        span = _span(route.seconds for route in routes)
        times = f"The routes take {span} each, and {total_s} in all. They cover"
    driven = distance(sum(route.distance_m for route in routes), report.units)
    deadhead = distance(sum(route.deadhead_m for route in routes), report.units)
    u_turns = counted(sum(route.u_turns for route in routes), "avoidable U-turn")
    turning = "" if terms.utility else f", with {u_turns}"
    return f"{times} {driven}, of which {deadhead} is dead-heading{turning}."


def _gap_to_bounds(routes: list[RouteFigures]) -> Iterator[str]:
    gaps = [route.seconds / route.bound_s - 1 for route in routes if route.bound_s]
    if len(gaps) == len(routes):
        which = "It" if len(routes) == 1 else "Each"
        gap = percent(max(gaps))
        yield f"{which} is within {gap} of the quickest legal route through its zone."


def _assumptions(report: Report, terms: RouteTerms, routes: list[RouteFigures]) -> str:
    given = [route.drive_speed_kmh for route in routes if route.drive_speed_kmh]
    driving = [_speeds(report, given)] if given else []
    if len(given) < len(routes):
        alike = terms.line_speed_kmh
        driving.append(_speeds(report, [alike]) if alike else "each road's own speed")
    rules = f"by the rules for {TRAVELLERS[terms.vehicle]}"
    if terms.utility:
        rules = "following the pipes or cables themselves and not the roads"
    return (
        f"{_PASSES[terms.sides]}, at up to "
        f"{_speeds(report, (route.work_speed_kmh for route in routes))}, {rules}. "
        f"Dead-heading is at {' or '.join(dict.fromkeys(driving))} "
        "(see --work-speed and --drive-speed)."
    )


def _speeds(report: Report, kmh: Iterable[float]) -> str:
    speeds = sorted(speed * METRES_IN["km"] / METRES_IN[report.units] for speed in kmh)
    span = " to ".join(dict.fromkeys(f"{speed:.3g}" for speed in (speeds[0], speeds[-1])))
    return f"{span} {'km/h' if report.units == 'km' else 'mph'}"


def _trips(report: Report, terms: RouteTerms, routes: list[RouteFigures]) -> Iterator[str]:
    n_trips = sum(len(route.trips) for route in routes)
    if capacities := sorted(route.capacity for route in routes if route.capacity):
        span = dict.fromkeys(_capacity(report, terms, capacities[end]) for end in (0, -1))
        what = f" of {quoted(terms.demand)}" if terms.demand else ""
        refill = duration(terms.refill_s) if terms.refill_s else "no time (see --refill-time)"
        yield (
            f"The work takes {counted(n_trips, 'trip')}, each serving at most "
            f"{' to '.join(span)}{what}. A refill takes {refill}."
        )
    if terms.shift_s is not None:
        most = max(route.n_shifts for route in routes)
        yield (
            f"With shifts of at most {duration(terms.shift_s)}, the last crew is done in "
            f"{counted(most, 'shift')}."
        )


def _capacity(report: Report, terms: RouteTerms, capacity: float) -> str:
    if terms.demand:
        return write_number(capacity)
    return distance(capacity * METRES_IN["km"], report.units)


def _priorities(routes: list[RouteFigures]) -> Iterator[str]:
    # Of each priority, the last in this order is the crew that finishes it last.
    every = (done for route in routes for done in route.priorities)
    latest = {done.priority: done for done in sorted(every, key=attrgetter("rank", "seconds"))}
    if latest:
        each = [f"{done.lines} after {duration(done.seconds)}" for done in latest.values()]
        if len(each) > MOST_NAMED:
            last_s = max(done.seconds for done in latest.values())
            each[MOST_NAMED - 1 :] = [f"the rest after {duration(last_s)}"]
        yield f"Counting time on the road, all crews are done with {in_a_row(each)}."
