"""Sentences on further workloads, on freedom from envy, and on a tolerance."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.report.wording import load_text, percent
from geocake.wording import in_a_row, quoted

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report

__all__ = ["NO_ENVY", "concerns", "least_envy", "tolerance", "workloads"]

NO_ENVY = 1e-4
"""Less envy than this counts as none, and a plan this near to the least possible has the least."""

_UNEVEN = 0.01  # A worst load this far from a fair part, beyond any tolerance, needs attention.


def workloads(report: Report) -> Iterator[str]:
    """Give the worst load of each workload."""
    if not report.workloads:
        return
    pick = max if report.mode == "chore" else min
    main = pick(agent.load for agent in report.agents)
    each = [f"{load_text(one.worst_load)} for {quoted(one.name)}" for one in report.workloads]
    yield f"The worst load is {in_a_row([f'{load_text(main)} for the main amount', *each])}."


def tolerance(report: Report) -> Iterator[str]:
    """Say what a tolerance was measured from."""
    if report.tolerance and report.exact_load is not None:
        yield (
            f"--tolerance accepts a worst load within {100 * report.tolerance:g}% of "
            f"{load_text(report.exact_load)}, the best that was found."
        )


def least_envy(report: Report) -> Iterator[str]:
    """Say, of a search for no envy that left some, whether any plan could have less."""
    if report.envy_bound is None or report.envy <= NO_ENVY:
        return
    if report.least_envy_proven:
        yield "It is proven that no plan has less envy."
    elif report.envy_bound > NO_ENVY:
        least = percent(report.envy_bound, is_limit=False)
        yield (
            f"Every plan has envy of at least {least}. That this one has the least is not proven."
        )
    else:
        yield "That is the least envy found. It is not proven that no plan has less."


def concerns(report: Report) -> Iterator[tuple[str, float]]:
    """Yield each aim that the plan misses, with the share of the plan that hangs on it."""
    if not report.aims_at_fairness:
        return
    sign = 1 if report.mode == "chore" else -1
    for workload in report.workloads:
        off = sign * (workload.worst_load - 1)
        if off > _UNEVEN + report.tolerance:
            holder = report.agents[workload.loads.index(workload.worst_load)]
            fact = (
                f"{holder.name} has {load_text(workload.worst_load)} of a fair part of "
                f"{quoted(workload.name)}."
            )
            cause = (
                " The workloads conflict, with each other or with a request. The worst is as near "
                "to fair as could be found."
            )
            yield fact + (cause if report.method == "auto" else ""), off * holder.target
    if report.goal == "envy-free" and report.envy > NO_ENVY:
        none_exists = (report.envy_bound or 0) > NO_ENVY
        outcome = "No envy-free plan exists" if none_exists else "This plan is not envy-free"
        stake = report.envy / len(report.agents)
        yield f"{outcome}: the most envy is {percent(report.envy)} of a fair part.", stake
