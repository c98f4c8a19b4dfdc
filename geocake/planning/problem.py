"""Set up the problem that is divided or checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from geocake.agents import build_problem
from geocake.model import Repair
from geocake.options.settings import READING, Settings  # noqa: F401
from geocake.planning import reading
from geocake.planning.grouping import with_groups
from geocake.progress import log
from geocake.zoning import spread_depots

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.model import Instance, Network
    from geocake.options.table import WorkSettings

__all__ = ["PlanningProblem", "set_up"]


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """An instance, with the network and the agents that it was made from.

    Attributes
    ----------
    network
        The lines, with extra nodes where depots, points and fixed lines needed them.
    notes
        What the report should say of how the rates and requests were taken.
    """

    network: Network
    roster: Roster
    instance: Instance
    notes: tuple[Repair, ...]


def obtain_network(old: Any) -> Network:
    """Old."""
    return reading.obtain_network(Settings("check", old).reading)


def set_up(network: Network, roster: Roster, work: WorkSettings) -> PlanningProblem:
    """Price the network for the agents, and place what they ask for on it."""
    work = Settings("check", work).work if isinstance(work, dict) else work  # OLD
    network, instance, notes = build_problem(
        network,
        roster,
        mode=work.mode,
        balance=work.balance,
        whole_lines=work.whole_lines,
        fixed=work.fixed,
        points=work.points,
        points_weight=work.points_weight,
        points_distance=work.points_distance,
    )
    instance = with_groups(instance, network, work.keep_whole)
    instance, moves = spread_depots(instance)
    for move in moves:
        log.warning("%s", move)
    moved_depots = [Repair("depot", 1, 0.0, move) for move in moves]
    return PlanningProblem(network, roster, instance, (*notes, *moved_depots))
