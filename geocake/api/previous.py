"""An earlier plan, laid over today's network: where to start from, and what has moved since."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents import read_agents
from geocake.agents.wording import listing
from geocake.api.drawn import read_drawn
from geocake.audit.intervals import joined, overlay, select
from geocake.errors import InputError
from geocake.export.shapes import lines_layer
from geocake.model import Allocation
from geocake.progress import stage

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.api.posing import Posed
    from geocake.model import Graph, Ints, Network

__all__ = ["Changes", "Previous"]

# A saved cut is only as exact as its coordinates, which GeoJSON rounds to about a centimetre.
_UNMOVED_M = 0.03


class Changes(NamedTuple):
    """The lines that changed hands, and the totals for the report."""

    lines: GeoDataFrame
    totals: dict[str, float]


class Previous:
    """The plan given as ``--previous``. Lines are matched by geometry, and agents by name."""

    def __init__(self, plan: Any) -> None:
        self._drawn = read_drawn(plan)
        self._matched: tuple[Graph, Allocation, float] | None = None

    def start(self, posed: Posed) -> Allocation:
        """Return what the agents who remain had before."""
        held, agent = self._held(posed.network)[0], self._agents(posed)
        held = replace(held, agent=agent[held.agent])
        return select(held, held.agent >= 0).tidy()

    def changes(self, posed: Posed, allocation: Allocation) -> Changes:
        """Compare a new allocation with this one."""
        network = posed.network
        held, removed = self._held(network)
        stretches, depth, before = overlay(held, joined(allocation))
        metres = network.graph.length[stretches.edge] * (stretches.end - stretches.start)
        whole = (stretches.start == 0) & (stretches.end == 1)
        moved = (depth > 0) & (self._agents(posed)[before] != stretches.agent)
        moved &= (metres > _UNMOVED_M) | (whole & (metres > 0))
        lines = lines_layer(
            network,
            select(stretches, moved),
            previous=np.array(self._drawn.labels, dtype=object)[before[moved]],
            agent=np.array(posed.instance.names, dtype=object)[stretches.agent[moved]],
        )
        totals = {
            "moved_m": float(metres[moved].sum()),
            "moved_fraction": float(metres[moved].sum() / network.length_m),
            "new_m": float(metres[depth == 0].sum()),
            "removed_m": removed,
        }
        return Changes(lines, totals)

    def _agents(self, posed: Posed) -> Ints:
        """Return today's agent for each earlier name, or -1 for one who has left."""
        roster, labels = read_agents(list(posed.instance.names)), self._drawn.labels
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
            held = select(replace(stretches, agent=owner), depth == 1).tidy()
            self._matched = network.graph, held, float(stray.sum())
        return self._matched[1:]
