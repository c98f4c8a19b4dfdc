"""Set up the problem that is divided or checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from geocake.agents import build_problem
from geocake.agents.workloads import with_points_apart, with_workloads
from geocake.notes import Note, warn
from geocake.planning.grouping import with_groups
from geocake.zoning import spread_depots

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.agents.rates.bill import PriceList
    from geocake.model import Bools, Instance, Network
    from geocake.options.table import WorkSettings

__all__ = ["PlanningProblem", "pose", "set_up", "share_depots"]


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """An instance, with the network and the agents that it was made from.

    Attributes
    ----------
    network
        The lines, with extra nodes where depots, points and fixed lines needed them.
    prices
        What the agents' amounts are made of.
    notes
        What the report should say of how the rates and requests were taken.
    """

    network: Network
    roster: Roster
    instance: Instance
    prices: PriceList
    notes: tuple[Note, ...]


def set_up(
    network: Network, roster: Roster, work: WorkSettings, *, strict: bool = False
) -> PlanningProblem:
    """Return the problem to divide. If `strict`, a missing or doubtful price is refused."""
    return share_depots(pose(network, roster, work, strict=strict))


def pose(
    network: Network,
    roster: Roster,
    work: WorkSettings,
    *,
    strict: bool = False,
    may_be_free: bool = False,
) -> PlanningProblem:
    """Price the network for the agents, and place what they ask for on it."""
    built = build_problem(
        network,
        with_points_apart(roster, work.also_balance),
        mode=work.mode,
        balance="amount" if work.balance == "amount" else "fraction",  # Time goes by shares.
        whole_lines=work.whole_lines,
        depot_rule=work.depot_rule,
        fixed=work.fixed,
        points=work.points,
        points_weight=work.points_weight,
        points_distance=work.points_distance,
        strict=strict,
        may_be_free=may_be_free,
    )
    instance = with_groups(with_workloads(built, work.also_balance), built.network, work.keep_whole)
    return PlanningProblem(built.network, roster, instance, built.prices, built.notes)


def share_depots(problem: PlanningProblem, first: Bools | None = None) -> PlanningProblem:
    """Settle who holds a depot that has too few ways out for all. The `first` crews go first."""
    instance, messages = spread_depots(problem.instance, first)
    for message in messages:
        warn("depot", message)
    return replace(problem, instance=instance)
