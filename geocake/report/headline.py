"""The lines for a manager: who gets what, what it costs, and what needs attention."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from geocake.report import aims
from geocake.report.balance import HELD_DEPOTS
from geocake.report.driving import route_concerns
from geocake.report.wording import MOST_NAMED, each_by_name, load_text, percent
from geocake.units import amount_text, distance
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report

__all__ = ["find_warnings", "what_it_costs", "what_needs_attention", "who_gets_what"]

_UNEVEN = 0.02  # A difference in workload that a contractor would raise.
_SAME_PRICE = 5e-4  # Savings are shown to a tenth of a percent.


class _Concern(NamedTuple):
    """A warning, and the share of the whole plan that hangs on it, or 0 if that is not known."""

    message: str
    stake: float


def who_gets_what(report: Report) -> str:
    """Name each agent with the length of its zone, or else give the range of the lengths."""
    agents = [agent for agent in report.agents if agent.length_m]
    lengths = [distance(agent.length_m, report.units) for agent in agents]
    if sentence := each_by_name([agent.name for agent in agents], lengths, one="gets", many="get"):
        return sentence
    shortest = distance(min(agent.length_m for agent in agents), report.units)
    longest = distance(max(agent.length_m for agent in agents), report.units)
    return f"{len(agents):,} agents get from {shortest} to {longest} each."


def what_it_costs(report: Report) -> str:
    """Give the total beside the cheapest single agent's price, and the way to a cheaper plan."""
    if report.total is None:
        length = distance(report.network.length_m, report.units)
        return f"The total length is {length}. No rates were given, so the plan has no price."
    if report.mode == "cake":
        return f"The total value is {amount_text(report.total)}, by each agent's own measure."
    sentences = [f"The total cost is {amount_text(report.total)}."]
    if len(report.agents) > 1:
        sentences += _single_price(report, report.total)
        sentences += _cheaper_plan(report)
    return " ".join(sentences)


def _single_price(report: Report, total: float) -> Iterator[str]:
    if (single := report.cheapest_single) is None:
        yield "No agent could take the whole network alone."
        return
    difference = (single.total - total) / total if total else 0.0
    if abs(difference) < _SAME_PRICE:
        comparison = "about the same"
    else:
        comparison = f"{abs(difference):.1%} {'more' if difference > 0 else 'less'}"
    yield (
        f"The cheapest single agent, {single.name}, would ask {amount_text(single.total, total)} "
        f"for everything: {comparison}."
    )


def _cheaper_plan(report: Report) -> Iterator[str]:
    if report.aims_at_fairness:
        yield (
            "For a cheaper plan, use --goal cheapest, or take bids on lots and run geocake award."
        )


def find_warnings(report: Report) -> list[str]:
    """Return what a reader must know before signing the plan, the largest matter first."""
    found = [*_idle_agents(report), *_uneven_loads(report), *_large_units(report), *_noted(report)]
    found += [_Concern(*concern) for concern in (*route_concerns(report), *aims.concerns(report))]
    found.sort(key=lambda concern: -concern.stake)
    return list(dict.fromkeys(concern.message for concern in found))


def what_needs_attention(report: Report) -> str:
    """Put all the warnings in one line."""
    if not report.warnings:
        return "Nothing needs attention."
    return " ".join(["Needs attention:", *report.warnings])


def _noted(report: Report) -> Iterator[_Concern]:
    """Weigh lengths against the network's and money against the total, so that the two compare."""
    for note in (*report.notes, *report.repairs):
        if note.warning:
            of_length = note.length_m / report.network.length_m
            of_money = abs(note.amount) / report.total if report.total else 0.0
            yield _Concern(note.message, max(of_length, of_money))


def _idle_agents(report: Report) -> Iterator[_Concern]:
    idle = [agent for agent in report.agents if not agent.length_m]
    if idle and report.aims_at_fairness:
        first = idle[0].name
        who = f"{first} and {len(idle) - 1:,} more have" if len(idle) > 1 else f"{first} has"
        yield _Concern(f"{who} no lines at all.", sum(agent.target for agent in idle))


def _uneven_loads(report: Report) -> Iterator[_Concern]:
    lightest = min(report.agents, key=lambda agent: agent.load)
    heaviest = max(report.agents, key=lambda agent: agent.load)
    # Times are estimates, so they count as even within that much on either side of a fair part.
    allowed = 2 * _UNEVEN if report.by_time else _UNEVEN
    allowed += 2 * report.tolerance
    if heaviest.load - lightest.load > allowed and report.aims_at_fairness:
        to_move = sum(abs(agent.load - 1) * agent.target for agent in report.agents) / 2
        yield _Concern(
            f"The loads are uneven: {heaviest.name} has {load_text(heaviest.load)} of a fair part, "
            f"and {lightest.name} {load_text(lightest.load)}.",
            to_move,
        )
    for price in report.requests:
        if price.requests == [HELD_DEPOTS] and price.cost > _UNEVEN:
            cost = percent(price.cost) if price.searched else f"up to {percent(price.cost)}"
            yield _Concern(
                f"Making each zone reach its depot costs {cost} in balance. With --depot-rule "
                "drive, crews drive to their zones instead.",
                price.cost * heaviest.target,
            )


def _large_units(report: Report) -> Iterator[_Concern]:
    if not report.large_units or not report.aims_at_fairness:
        return
    named = [f"{unit.name!r} ({load_text(unit.load)})" for unit in report.large_units]
    if len(named) > MOST_NAMED:
        named[MOST_NAMED:] = [f"{len(named) - MOST_NAMED:,} more"]
    verb, them = ("is", "it") if len(named) == 1 else ("are each", "them")
    yield _Concern(
        f"{in_a_row(named)} {verb} more than a fair part, and --keep-whole does not let {them} be "
        f"shared. For even loads, split {them} in that column, or use fewer agents.",
        sum(unit.load - 1 for unit in report.large_units) / len(report.agents),
    )
