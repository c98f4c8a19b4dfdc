"""From settings to the problem that is divided or checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from geocake.agents import build_problem
from geocake.errors import InputError
from geocake.model import Network, Repair
from geocake.options.settings import flag
from geocake.options.table import ReadOptions
from geocake.progress import log, phase
from geocake.sources import read_network
from geocake.zoning import spread_depots

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.model import Instance
    from geocake.options.table import Settings

__all__ = ["READING", "PlanningProblem", "obtain_network", "set_up", "with_provenance"]

READING = tuple(ReadOptions.__annotations__)


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """A problem with the network that it stands on, and the report's notes on how it was posed."""

    network: Network
    instance: Instance
    notes: tuple[Repair, ...]


def obtain_network(settings: Settings) -> Network:
    """Read the network that the settings name, unless they hold it already."""
    source = settings.get("source")
    reading = {name: value for name, value in settings.items() if name in READING}
    if not isinstance(source, Network):
        phase("Reading the network", 0.0, 0.2)
        return read_network(source, **cast("dict[str, Any]", reading))
    if reading and "config" not in settings:
        raise InputError(
            f"{flag(next(iter(reading)))} can't apply to a network that has been read. "
            "Give it to read_network instead."
        )
    return source


def with_provenance(settings: Settings, network: Network) -> dict[str, Any]:
    """Return the settings that would read this network again and do the same with it."""
    if not isinstance(settings.get("source"), Network):
        return dict(settings)
    others = {name: value for name, value in settings.items() if name not in READING}
    if network.provenance.options.keys() & {"place", "bbox"}:
        del others["source"]
    return {**others, **network.provenance.options}


def set_up(network: Network, roster: Roster, settings: Settings) -> PlanningProblem:
    """Price the network for the agents, and place what they ask for on it."""
    network, instance, notes = build_problem(
        network,
        roster,
        mode=settings["mode"],
        balance=settings["balance"],
        whole_lines=settings.get("whole_lines", False),
        fixed=settings.get("fixed"),
        points=settings.get("points"),
        points_weight=settings.get("points_weight"),
        points_distance=settings["points_distance"],
    )
    instance, moves = spread_depots(instance)
    for move in moves:
        log.warning("%s", move)
    return PlanningProblem(
        network, instance, (*notes, *(Repair("depot", 1, 0.0, move) for move in moves))
    )
