"""Say in plain words how fair a plan is. Everything here is read off its report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from geocake.planning.solving import BALANCED

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["distance", "verdict"]

Report = dict[str, Any]
_ROUNDING = 1e-7
_MOST_FAULTS = 8


def percent(fraction: float) -> str:
    """Write a fraction as a percentage. It is rounded up, since it mostly stands for a limit.

    >>> percent(0.25), percent(0.00123), percent(1e-9), percent(8.2)
    ('25%', '0.13%', '0.001%', '820%')
    """
    value = max(100 * fraction, 0.001)
    step = min(10 ** (math.floor(math.log10(value)) - 1), 1)
    return f"{math.ceil(value / step - 1e-6) * step:,.6g}%"


def distance(metres: float) -> str:
    """Write a length.

    >>> distance(12.3), distance(1_469_321)
    ('12 m', '1,469.3 km')
    """
    return f"{metres:,.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"


def verdict(report: Report) -> list[str]:
    """Return the sentences on a plan, the most telling first."""
    if not report["valid"]:
        faults = [fault["message"] for fault in report["faults"]]
        more = [f"There are {len(faults) - _MOST_FAULTS:,} more faults."]
        opening = [f"This plan is not valid. {faults[0]}", *faults[1:_MOST_FAULTS]]
        rest = [sentence for part in (_doubts, _changes, _scope) for sentence in part(report)]
        return [*opening, *more * (len(faults) > _MOST_FAULTS), *rest]
    parts = (_gap, _doubts, _cause, _zone_size, _changes, _requests, _guarantee, _envy, _scope)
    return [sentence for part in parts for sentence in part(report)]


def _load(load: float) -> str:
    return f"{load:.2%}".replace(".00%", "%")


def _gap(report: Report) -> Iterator[str]:
    gap, chore = report["gap"], report["mode"] == "chore"
    which, beyond = ("largest", "below") if chore else ("smallest", "above")
    worst = f"The {which} load is {_load(report['worst_load'])} of a fair part"
    limit = f"No plan can bring it {beyond} {_load(report['bound'])}"
    if gap is None:
        yield f"{worst}. {limit}."
    elif gap <= _ROUNDING:
        yield f"{worst}, and no plan can do better."
    elif gap < 1e-4:
        yield f"{worst}, which is within {percent(gap)} of the best possible."
    elif gap < 0.25:
        yield f"{worst}. {limit}, so this one is within {percent(gap)} of the best possible."
    else:
        yield f"{worst}. {limit}, so this one may be up to {percent(gap)} worse than the best."


def _doubts(report: Report) -> Iterator[str]:
    """Say what a reader must know before trusting the figures."""
    if idle := [agent["name"] for agent in report["agents"] if not agent["length_m"]]:
        others = f" and {len(idle) - 1:,} more have" if len(idle) > 1 else " has"
        yield f"{idle[0]}{others} no lines at all."
    if any(note["kind"] == "no source" for note in report["notes"]):
        yield "The zones were not compared with their source, so streets may be missing from them."


def _cause(report: Report) -> Iterator[str]:
    certificate = report["certificate"]
    if certificate["source"] == "rates" and (report["gap"] or 0) > BALANCED:
        yield (
            "That limit lets each agent pick the lines that suit it anywhere, which compact zones "
            "can't do."
        )
        if report["settings"].get("compactness") and report["method"] == "auto":
            yield "A lower --compactness comes nearer to it."
    elif certificate["source"] in ("bridges", "requests") and abs(report["bound"] - 1) > 1e-4:
        place = certificate["place"]
        yield certificate["reason"] + (f" The bottleneck is at {place['text']}." if place else "")


def _zone_size(report: Report) -> Iterator[str]:
    if size := report["zone_size"]:
        count, fewest = len(report["agents"]), size["fewest"]
        if count <= fewest:
            yield f"No zone is larger than {size['limit']}, and fewer could not hold the total."
        else:
            yield (
                f"No zone is larger than {size['limit']}. The total would fit in {fewest:,} zones, "
                f"but no such plan was found with fewer than {count:,}."
            )


def _changes(report: Report) -> Iterator[str]:
    if changes := report["changes"]:
        moved = f"{distance(changes['moved_m'])} ({percent(changes['moved_fraction'])})"
        sentence = f"Since the previous plan, {moved if changes['moved_m'] else 'nothing'} has "
        others = [
            f"{distance(changes[key])} {what}"
            for key, what in (("new_m", "is new"), ("removed_m", "is gone"))
            if changes[key] >= 0.5
        ]
        yield sentence + "changed hands" + (f"; {' and '.join(others)}." if others else ".")


def _requests(report: Report) -> Iterator[str]:
    worst = report["worst_load"]
    for price in report["requests"]:
        names, cost = " and ".join(price["requests"]), price["cost"]
        if price["searched"] and cost > BALANCED:
            yield (
                f"Keeping to {names} costs {percent(cost)} in balance: without, the worst load "
                f"is {_load(price['without'])} instead of {_load(worst)}."
            )
        elif names == "--whole-lines" or (cost > BALANCED and len(price["requests"]) == 1):
            amount = "nothing" if cost <= _ROUNDING else f"at most {percent(cost)}"
            yield f"Keeping to {names} costs {amount} in balance."


def _guarantee(report: Report) -> Iterator[str]:
    guarantee = report["guarantee"]
    outcome = "This plan meets" if guarantee["met"] else "This plan does not meet"
    if guarantee["met"] is None:
        yield guarantee["statement"]
    elif not guarantee["proven"]:
        yield f"{guarantee['statement']} {outcome} that bound."
    else:
        yield f"The guarantee that applies: {guarantee['statement']} {outcome} it."
    if report["fallback"]:
        yield f"The search fell short of it, so this is the {report['fallback']} protocol's plan."


def _envy(report: Report) -> Iterator[str]:
    agents = report["agents"]
    envious = max(agents, key=lambda agent: agent["envy"])
    if envious["envy"] >= 5e-5:
        yield (
            f"{envious['name']} has the most envy: by its own measure, another agent's zone would "
            f"be better by {percent(envious['envy'])} of a fair part."
        )
    elif len(agents) > 1:
        yield "No agent would rather have another's zone."


def _scope(report: Report) -> Iterator[str]:
    network = report["network"]
    if network["detached_m"]:
        yield (
            f"{distance(network['detached_m'])} of line is detached from the main network. It is "
            "counted, and linked to the nearest part at no cost."
        )
    if network["excluded_m"] >= 0.5:
        yield f"{distance(network['excluded_m'])} was left out: see the layer 'excluded'."
