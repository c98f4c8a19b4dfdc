"""Give a network the nodes that routes need: at refills and barriers, and at every depot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.requests.depots import place_depots
from geocake.agents.requests.layers import read_points
from geocake.agents.requests.positions import SLIVER_M, without_slivers
from geocake.errors import InputError
from geocake.export import shapes
from geocake.model import Allocation
from geocake.model.arrays import offsets_of, ranges
from geocake.model.cutting import split_edges
from geocake.notes import warn
from geocake.sources.geometry.locate import nearest_positions
from geocake.sources.roads import with_barrier_nodes
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.model import Floats, Ints, Network
    from geocake.model.driving import Roads, Vehicle
    from geocake.options.option import Table

__all__ = ["RouteNetwork", "name_place"]

_NEAR_M = 1_000.0  # A refill further than this from every line is worth a warning.
_FAR_M = 10_000.0


@dataclass(frozen=True, eq=False)
class RouteNetwork:
    """A plan's network, cut at more nodes.

    Attributes
    ----------
    parent
        For each edge, the edge of the plan's network that it is part of. They are in order.
    depots
        For each agent, the node at which its route starts, or -1.
    """

    network: Network
    parent: Ints
    depots: Ints
    refills: tuple[int, ...]

    @classmethod
    def of(
        cls, network: Network, roster: Roster, depots: Ints, refills: Table | None, vehicle: Vehicle
    ) -> RouteNetwork:
        """Cut a plan's network."""
        network, parent, depots = _with_depots(network, roster, depots)
        nodes: tuple[int, ...] = ()
        if refills is not None:
            network, at_refills, cut_from = split_edges(network, *_locate(network, refills))
            parent = parent[cut_from]
            nodes = tuple(np.unique(at_refills).tolist())
        network, cut_from, _, _ = with_barrier_nodes(network, vehicle=vehicle)
        return cls(network, parent[cut_from], depots, nodes)

    def carry(self, pieces: Allocation) -> Allocation:
        """Lay pieces of the plan's network on this one."""
        metres = self.network.graph.distance
        first = offsets_of(np.bincount(self.parent))
        count = np.diff(first)[pieces.edge]
        edge = ranges(first[pieces.edge], count)
        piece = np.repeat(np.arange(len(pieces)), count)
        along = np.r_[0.0, np.cumsum(metres)]
        parent_m = np.diff(along[first])[pieces.edge[piece]]
        before_m = along[edge] - along[first[pieces.edge[piece]]]

        def on_edge(at: Floats) -> Floats:
            into_m = at * parent_m - before_m
            near = np.minimum(SLIVER_M, metres[edge] / 2)
            inside = np.where(into_m > metres[edge] - near, 1.0, into_m / metres[edge])
            inside = np.where(into_m < near, 0.0, inside)
            return np.where((at <= 0) | (at >= 1), at, inside)

        start, end = on_edge(pieces.start[piece]), on_edge(pieces.end[piece])
        return Allocation(edge, start, end, pieces.agent[piece]).tidy()


def _with_depots(network: Network, roster: Roster, depots: Ints) -> tuple[Network, Ints, Ints]:
    """Place the depots that the zones took no account of, such as those of an award's winners."""
    housed = np.array([agent.has_depot for agent in roster.agents])
    if not (housed & (depots < 0)).any():
        return network, np.arange(network.graph.n_edges), depots
    placed = place_depots(network, roster, rule="drive", whole_lines=False)
    return placed.network, placed.parent, np.asarray(placed.driven)


def _locate(network: Network, refills: Table) -> tuple[Ints, Floats]:
    """Return the position on the lines, through lines included, that is nearest to each refill."""
    layer = read_points(refills, "--refills").beside(network, "--refills")
    if not len(layer.frame):
        raise InputError("--refills holds no points. Add one for each salt barn or tip.")
    edge, at, metres = nearest_positions(network, layer.frame.geometry, through=True)
    if len(lost := np.flatnonzero(~(metres <= _FAR_M))):
        raise InputError(
            f"--refills has no place within {distance(_FAR_M)} of the network on "
            f"{layer.name_rows(lost)}. Check the coordinates, and that they are not swapped."
        )
    if len(far := np.flatnonzero(metres > _NEAR_M)):
        warn(
            "refill",
            f"--refills lies up to {distance(metres.max())} from the nearest line on "
            f"{layer.name_rows(far)}. That drive is in no route's time.",
            count=len(far),
            length_m=metres.max(),
        )
    return edge, without_slivers(network, edge, at)


def name_place(network: Network, roads: Roads, edge: int) -> str:
    """Name an edge by its street and its coordinates, so that a planner can find it."""
    graph = network.graph
    where = shapes.spell_points(shapes.node_points(network, graph.tail[[edge]]))[0]
    return f"{roads.street[edge] or 'the line'} at {where}"
