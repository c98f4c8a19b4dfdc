"""Sentences on how even a plan is, how even any plan could be, and what stands in the way."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.report.aims import NO_ENVY
from geocake.report.wording import load_text, percent
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report

__all__ = [
    "BALANCED",
    "HELD_DEPOTS",
    "WHOLE_LINES",
    "cause_of_bound",
    "envy",
    "gap_to_bound",
    "guarantee",
    "request_costs",
]

BALANCED = 1e-3
"""How near to its bound a worst load must be for no request to be blamed."""

HELD_DEPOTS = "the depots"
WHOLE_LINES = "--whole-lines"

_ROUNDING = 1e-7  # The linear programmes are solved to about this.
_UNSEEN = 1e-4  # Loads are shown to this precision, so a smaller difference would not show.
_WORTH_EXPLAINING = 0.02
_WIDE_GAP = 0.25  # Beyond this, "within" would flatter the plan.


def gap_to_bound(report: Report) -> Iterator[str]:
    """Compare the worst load with the bound."""
    which = "largest" if report.mode == "chore" else "smallest"
    beyond = "below" if report.mode == "chore" else "above"
    worst = f"The {which} load is {load_text(report.worst_load)} of a fair part"
    limit = f"No plan can bring it {beyond} {load_text(report.bound)}"
    gap = report.gap
    if gap is None:
        yield f"{worst}. {limit}."
    elif gap <= _ROUNDING:
        yield f"{worst}, and no plan can do better."
    elif gap < _UNSEEN:
        yield f"{worst}, which is within {percent(gap)} of the best possible."
    elif gap < _WIDE_GAP:
        yield f"{worst}. {limit}, so this one is within {percent(gap)} of the best possible."
    else:
        yield f"{worst}. {limit}, so this one may be up to {percent(gap)} worse than the best."


def cause_of_bound(report: Report) -> Iterator[str]:
    """Say what sets the bound, where that is not simply an even split."""
    cause = report.certificate
    if cause.source == "rates":
        if (report.gap or 0) > BALANCED:
            sentence = "That limit lets each agent pick the lines that suit it anywhere"
            if report.method == "auto" and report.settings.get("compactness"):
                sentence += "; a lower --compactness comes nearer to it"
            yield f"{sentence}."
    elif abs(report.bound - 1) > _UNSEEN:
        place = f" The bottleneck is at {cause.place.text}." if cause.place else ""
        yield cause.reason + place
    searched_freely = report.method == "auto" and report.changes is None and not report.tolerance
    if searched_freely and cause.source != "rates" and (report.gap or 0) > _WORTH_EXPLAINING:
        yield (
            "Not every way of dividing the network could be tried, so it is not known whether any "
            "plan reaches that limit."
        )


def request_costs(report: Report) -> Iterator[str]:
    """Say how much balance the requests cost."""
    for price in report.requests:
        names = in_a_row(price.requests)
        if price.searched and price.cost > BALANCED:
            yield (
                f"Honouring {names} costs {percent(price.cost)} in balance: the worst load is "
                f"{load_text(report.worst_load)}, and would otherwise be "
                f"{load_text(price.without)}."
            )
        elif names == WHOLE_LINES or (price.cost > BALANCED and len(price.requests) == 1):
            amount = "nothing" if price.cost <= _ROUNDING else f"at most {percent(price.cost)}"
            yield f"Honouring {names} costs {amount} in balance."


def guarantee(report: Report) -> Iterator[str]:
    """State the guarantee that applies, and whether the plan meets it."""
    promise = report.guarantee
    outcome = "This plan meets" if promise.met else "This plan does not meet"
    if promise.met is None:
        yield promise.statement
    elif not promise.proven:
        yield f"{promise.statement} {outcome} that bound."
    else:
        yield f"{outcome} its guarantee. {promise.statement}"
    if report.fallback:
        yield f"The search fell short of it, so this is the {report.fallback} protocol's plan."


def envy(report: Report) -> Iterator[str]:
    """Say who would most like another's zone."""
    envious = max(report.agents, key=lambda agent: agent.envy)
    if envious.envy >= (NO_ENVY if report.goal == "envy-free" else _UNSEEN / 2):
        yield (
            f"{envious.name} has the most envy: by its own measure, another agent's zone would "
            f"be better by {percent(envious.envy)} of a fair part."
        )
    elif len(report.agents) > 1:
        yield "No agent would rather have another's zone."
