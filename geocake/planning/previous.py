"""An earlier plan, laid over today's network: where to start from, and what has moved since."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents import read_agents
from geocake.audit import audit
from geocake.audit.intervals import metres_of, on_lines, overlay, sole_holders
from geocake.audit.measures import loads_of, workloads_of
from geocake.drawn.borders import read_polygons
from geocake.drawn.edits import (
    MARK,
    UNMOVED_M,
    can_tell_edits,
    hand_moved,
    is_a_move,
    with_marks,
)
from geocake.drawn.zones import read_drawn
from geocake.errors import InputError
from geocake.export.shapes import lines_layer
from geocake.model import Allocation
from geocake.options.table import OPTIONS
from geocake.planning.edits import cut_at_edits, with_edits_fixed
from geocake.planning.problem import set_up
from geocake.progress import stage
from geocake.report import ZoneSizing
from geocake.wording import listing

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from geopandas import GeoDataFrame

    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.model import Graph, Ints, Network
    from geocake.options.table import WorkSettings
    from geocake.planning.problem import PlanningProblem

__all__ = ["Changes", "Previous", "set_up_from", "start_of"]

# With other values of these, another plan is the best.
_AIMS = ("mode", "compactness", "whole_lines", "also_balance", "tolerance")
_LOAD_ROUNDING = 1e-9
_CUTS_PER_ZONE = 4  # About how many rounded cuts can shift one zone's load.


class Changes(NamedTuple):
    """The lines that changed hands, and the totals for the report."""

    lines: GeoDataFrame
    totals: dict[str, float]


class _Matched(NamedTuple):
    """The earlier plan on one graph, with its labels in place of agents.

    `held` are the stretches that had just one agent, and `edits` those to keep where they are.
    """

    graph: Graph
    labels: tuple[str, ...]
    held: Allocation
    edits: Allocation
    removed_m: float


class Previous:
    """The plan given as ``--previous``. Lines are matched by geometry, and agents by name."""

    def __init__(self, plan: Any, *, keep_edits: bool = False) -> None:
        self._drawn = read_drawn(plan)
        self._keep_edits = keep_edits
        self._matched: _Matched | None = None
        if keep_edits and not can_tell_edits(self._drawn):
            raise InputError(
                "--keep-edits can't tell which lines of --previous were moved by hand. Give the "
                "folder of a plan in which just one of zones.gpkg and zones.geojson was edited, or "
                f"lines with a column {MARK!r} that is true on those to keep."
            )

    def zones_for(self, sizing: ZoneSizing) -> int | None:
        """Return how many zones this plan has, if it was made to the same ``--zone-size``."""
        report = self._drawn.report
        return len(report.agents) if report and report.zone_size == sizing else None

    def set_up(self, network: Network, roster: Roster, work: WorkSettings) -> PlanningProblem:
        """Return the problem to divide, with the lines that were moved by hand fixed if asked."""
        if not self._keep_edits:
            return set_up(network, roster, work)
        if not work.whole_lines:
            network = cut_at_edits(network, self._match(network).edits)
        problem = set_up(network, roster, work)
        return with_edits_fixed(
            problem, self._for_today(problem, self._match(problem.network).edits)
        )

    def start(self, problem: PlanningProblem) -> Allocation:
        """Return what the agents who remain had before."""
        held = self._for_today(problem, self._match(problem.network).held)
        return held.take(held.agent >= 0).tidy()

    def standing(self, problem: PlanningProblem, settings: Mapping[str, Any]) -> Allocation | None:
        """Return the plan as it was, if it is a saved one and nothing has changed since.

        A search might find a slightly better plan, which would be no reason to move any line.
        """
        report = self._drawn.report
        instance = problem.instance
        if report is None or not (report.valid and report.aims_at_fairness):
            return None
        loads = {agent.name: agent.load for agent in report.agents}
        same_aims = all(report.settings.get(name) == settings.get(name) for name in _AIMS)
        same_aims &= report.goal == settings.get("goal")
        if report.method != "auto" or not same_aims or loads.keys() != {*instance.names}:
            return None
        held = self.start(problem)
        if audit(instance, held):
            return None
        zone_m = problem.network.length_m * instance.targets
        rounding = _LOAD_ROUNDING + _CUTS_PER_ZONE * UNMOVED_M / zone_m
        shift = loads_of(instance, held) - [loads[name] for name in instance.names]
        further = np.reshape([each.loads for each in report.workloads], (-1, len(loads)))
        saved_order = [list(loads).index(name) for name in instance.names]
        shifts = np.vstack([shift, workloads_of(instance, held)[1] - further[:, saved_order]])
        return held if (np.abs(shifts) <= rounding).all() else None

    def time_loads(self, names: Sequence[str]) -> list[float] | None:
        """Return these agents' loads, if this is a saved plan of theirs, balanced by time."""
        report = self._drawn.report
        if report is None or not (report.valid and report.by_time):
            return None
        loads = {agent.name: agent.load for agent in report.agents}
        return [loads[name] for name in names] if loads.keys() == {*names} else None

    def changes(self, problem: PlanningProblem, allocation: Allocation) -> Changes:
        """Compare a new allocation with this one."""
        network = problem.network
        matched = self._match(network)
        today = sole_holders(network.graph, on_lines(network.graph, allocation))
        stretches, depth, before = overlay(matched.held, today)
        metres = metres_of(network.graph, stretches)
        moved = (depth > 0) & (self._agents(problem)[before] != stretches.agent)
        moved &= is_a_move(network.graph, stretches)
        lines = lines_layer(
            network,
            stretches.take(moved),
            previous=np.array(matched.labels, dtype=object)[before[moved]],
            agent=np.array(problem.instance.names, dtype=object)[stretches.agent[moved]],
        )
        totals = {
            "moved_m": float(metres[moved].sum()),
            "moved_fraction": float(metres[moved].sum() / network.length_m),
            "new_m": float(metres[depth == 0].sum()),
            "removed_m": matched.removed_m,
        }
        return Changes(lines, totals)

    def with_edits_marked(
        self, layers: Layers, problem: PlanningProblem, allocation: Allocation
    ) -> Layers:
        """Mark the edits that a new plan has kept, so that the next one can keep them too."""
        if not self._keep_edits:
            return layers
        edits = self._for_today(problem, self._match(problem.network).edits)
        return with_marks(layers, problem.network.graph, allocation, edits.take(edits.agent >= 0))

    def _for_today(self, problem: PlanningProblem, pieces: Allocation) -> Allocation:
        """Put today's agents in place of the earlier labels."""
        return replace(pieces, agent=self._agents(problem)[pieces.agent])

    def _agents(self, problem: PlanningProblem) -> Ints:
        """Return today's agent for each earlier name, or -1 for one who has left."""
        roster = read_agents(list(problem.instance.names))
        labels = self._match(problem.network).labels
        found = [roster.index_of(label) for label in labels]
        if all(agent is None for agent in found):
            raise InputError(
                f"--previous has the agents {listing(labels)}, and none is among today's: "
                f"{listing(roster.names)}. Agents are matched by name, so keep their names."
            )
        return np.array([-1 if agent is None else agent for agent in found])

    def _match(self, network: Network) -> _Matched:
        """Lay the plan on a network, unless that has just been done."""
        if self._matched is None or self._matched.graph is not network.graph:
            stage("Matching the previous plan")
            self._matched = (
                self._on_polygons(network) if self._drawn.are_polygons else self._on_lines(network)
            )
            if not len(self._matched.held):
                raise InputError(
                    "--previous has no line in common with this network. Check that they are of "
                    "the same place, and that each has the right coordinate system."
                )
        return self._matched

    def _on_polygons(self, network: Network) -> _Matched:
        drawn = self._drawn
        named = drawn.label >= 0
        polygons = drawn.shapes_on(network)[named]
        tolerance_m = OPTIONS["border_tolerance"].default
        pieces, _ = read_polygons(network, polygons, drawn.label[named], tolerance_m, None)
        held = sole_holders(network.graph, pieces)
        return _Matched(network.graph, drawn.labels, held, Allocation.from_pieces([]), 0.0)

    def _on_lines(self, network: Network) -> _Matched:
        drawn = self._drawn
        rows, stray_m = drawn.match_lines(network)
        held = sole_holders(network.graph, replace(rows, agent=drawn.label[rows.agent]))
        edits = hand_moved(drawn, network, rows) if self._keep_edits else Allocation.from_pieces([])
        return _Matched(network.graph, drawn.labels, held, edits, float(stray_m.sum()))


def set_up_from(
    previous: Previous | None, network: Network, roster: Roster, work: WorkSettings
) -> PlanningProblem:
    """Return the problem to divide, whether or not there is a previous plan."""
    return previous.set_up(network, roster, work) if previous else set_up(network, roster, work)


def start_of(previous: Previous | None, problem: PlanningProblem) -> Allocation | None:
    """Return the allocation that a search should stay close to, if there is one."""
    return previous.start(problem) if previous else None
