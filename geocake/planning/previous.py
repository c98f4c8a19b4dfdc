"""An earlier plan, laid over today's network: where to start from, and what has moved since."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents import read_agents
from geocake.agents.wording import listing
from geocake.audit import audit
from geocake.audit.intervals import joined, overlay
from geocake.audit.measures import loads_of
from geocake.checking.drawn import read_drawn
from geocake.errors import InputError
from geocake.export.shapes import lines_layer
from geocake.model import Allocation
from geocake.progress import stage
from geocake.report import ZoneSizing

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geopandas import GeoDataFrame

    from geocake.model import Graph, Ints, Network
    from geocake.planning.problem import PlanningProblem

__all__ = ["Changes", "Previous", "start_of"]

# A saved cut is only as exact as its coordinates, which GeoJSON rounds to about a centimetre.
_UNMOVED_M = 0.03
_AIMS = ("mode", "compactness", "whole_lines")


class Changes(NamedTuple):
    """The lines that changed hands, and the totals for the report."""

    lines: GeoDataFrame
    totals: dict[str, float]


class Previous:
    """The plan given as ``--previous``. Lines are matched by geometry, and agents by name."""

    def __init__(self, plan: Any) -> None:
        self._drawn = read_drawn(plan)
        self._matched: tuple[Graph, Allocation, float] | None = None

    def zones_for(self, sizing: ZoneSizing | dict[str, Any]) -> int | None:
        """Return how many zones this plan has, if it was made to the same ``--zone-size``."""
        report = self._drawn.report
        if isinstance(sizing, dict):  # OLD
            sizing = ZoneSizing(**sizing)
        return len(report.agents) if report and report.zone_size == sizing else None

    def start(self, problem: PlanningProblem) -> Allocation:
        """Return what the agents who remain had before."""
        held, agent = self._held(problem.network)[0], self._agents(problem)
        held = replace(held, agent=agent[held.agent])
        return held.take(held.agent >= 0).tidy()

    def standing(self, problem: PlanningProblem, settings: Mapping[str, Any]) -> Allocation | None:
        """Return the plan as it was, if it is a saved one and nothing has changed since.

        A search might find a slightly better plan, which would be no reason to move any line.
        """
        report, instance = self._drawn.report, problem.instance
        if report is None or not report.valid or report.method != "auto":
            return None
        loads = {agent.name: agent.load for agent in report.agents}
        aims = all(report.settings.get(name) == settings.get(name) for name in _AIMS)
        if not aims or loads.keys() != {*instance.names}:
            return None
        held = self.start(problem)
        if audit(instance, held):
            return None
        rounding = 1e-9 + 4 * _UNMOVED_M / (problem.network.length_m * instance.targets)
        shift = loads_of(instance, held) - [loads[name] for name in instance.names]
        return held if (np.abs(shift) <= rounding).all() else None

    def changes(self, problem: PlanningProblem, allocation: Allocation) -> Changes:
        """Compare a new allocation with this one."""
        network = problem.network
        held, removed = self._held(network)
        stretches, depth, before = overlay(held, joined(allocation))
        metres = network.graph.length[stretches.edge] * (stretches.end - stretches.start)
        whole = (stretches.start == 0) & (stretches.end == 1)
        moved = (depth > 0) & (self._agents(problem)[before] != stretches.agent)
        moved &= (metres > _UNMOVED_M) | (whole & (metres > 0))
        lines = lines_layer(
            network,
            stretches.take(moved),
            previous=np.array(self._drawn.labels, dtype=object)[before[moved]],
            agent=np.array(problem.instance.names, dtype=object)[stretches.agent[moved]],
        )
        totals = {
            "moved_m": float(metres[moved].sum()),
            "moved_fraction": float(metres[moved].sum() / network.length_m),
            "new_m": float(metres[depth == 0].sum()),
            "removed_m": removed,
        }
        return Changes(lines, totals)

    def _agents(self, problem: PlanningProblem) -> Ints:
        """Return today's agent for each earlier name, or -1 for one who has left."""
        roster, labels = read_agents(list(problem.instance.names)), self._drawn.labels
        found = [roster.index_of(label) for label in labels]
        if all(agent is None for agent in found):
            raise InputError(
                f"--previous has the agents {listing(labels)}, and none is among today's: "
                f"{listing(roster.names)}. Agents are matched by name, so keep their names."
            )
        return np.array([-1 if agent is None else agent for agent in found])

    def _held(self, network: Network) -> tuple[Allocation, float]:
        """Return the stretches that had just one agent, and the metres that are gone."""
        if self._matched is None or self._matched[0] is not network.graph:
            stage("Matching the previous plan")
            pieces, stray = self._drawn.match(network)
            if not len(pieces):
                raise InputError(
                    "--previous has no line in common with this network. Check that they are of "
                    "the same place, and that each has the right coordinate system."
                )
            everything = Allocation.from_owners(np.zeros(network.graph.n_edges, dtype=np.int64))
            stretches, depth, owner = overlay(joined(pieces), everything)
            held = replace(stretches, agent=owner).take(depth == 1).tidy()
            self._matched = network.graph, held, float(stray.sum())
        return self._matched[1:]


def start_of(previous: Previous | None, problem: PlanningProblem) -> Allocation | None:
    """Return the allocation that a search should stay close to, if there is one."""
    return previous.start(problem) if previous else None
