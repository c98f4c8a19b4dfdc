"""Give a plan's agents the names that they were given in the panel."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.agents import read_agents
from geocake.errors import InputError
from geocake.notes import trial, warn
from geocake.options.settings import Settings
from geocake.wording import listing

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.checking.layout import LaidZones

__all__ = ["renamed", "why_not_rename"]


def why_not_rename(layout: LaidZones) -> list[str | None]:
    """Return, for each agent, the reason why it must keep its name, if there is one."""
    instance = layout.problem.instance
    if layout.report is not None and not layout.report.aims_at_fairness:
        return ["The agents of this plan are bidders, named by their bids."] * instance.n_agents
    reason = "The layer of fixed lines names this agent. Rename it there, and divide again."
    fixed = () if instance.fixed is None else {*instance.fixed.tolist()}
    return [reason if agent in fixed else None for agent in range(instance.n_agents)]


def renamed(layout: LaidZones, names: tuple[str, ...]) -> LaidZones:
    """Return the same zones under other names, unless the saved plan could not be read back."""
    problem = layout.problem
    if names == problem.roster.names:
        return layout
    named = zip(problem.roster.agents, names, strict=True)
    roster = replace(problem.roster, agents=tuple(replace(one, name=name) for one, name in named))
    if not _reads_back(roster):
        new = [name for name in names if name not in problem.roster.names]
        warn("names", f"A table of agents can't hold {listing(new)}, so the old names are kept.")
        return layout
    problem = replace(
        problem,
        roster=roster,
        instance=replace(problem.instance, names=names),
        prices=replace(problem.prices, roster=roster),
    )
    settings = Settings("check", {**layout.settings.given, "agents": roster})
    return replace(layout, problem=problem, settings=settings)


def _reads_back(roster: Roster) -> bool:
    """Tell whether the names survive the agents file, in which a row "Total" is no agent."""
    try:
        with trial():
            return read_agents(roster.to_frame().to_dict("records")).names == roster.names
    except InputError:
        return False
