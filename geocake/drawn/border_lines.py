"""Decide the lines that could be read as any of several zones', so as to blame no zone unfairly.

Such a line lies on a border between polygons, or is drawn twice in the source. It goes where a
request wants it, or else where it keeps zones connected. This is a local search, so it may miss a
reading with fewer breaks. It hides none, since the audit judges whatever it chooses.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit.intervals import metres_of
from geocake.audit.zones import ZoneGraph, in_minority
from geocake.model import Graph
from geocake.model.bridges import shortest_paths
from geocake.model.groups import components

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Allocation, Bools, Instance, Ints

__all__ = ["Choices", "settle"]

_ROUTES = 3  # How many ways to join a part are tried, each avoiding the lines that spoilt the last.
_PASSES = 3  # Later passes find what earlier moves made possible, which is less each time.
_MOST_ROUTES = 10_000  # In all: about 20 s. Zones that need more are broken however they are read.
_MOST_REMEMBERED = 1_000  # Labellings. Trials ask for the same few again and again.
_FREE_M = 1e-6  # The cost of a zone's own line on a route. A sparse graph has no edges of cost 0.


@dataclass(frozen=True, eq=False)
class Choices:
    """Pieces that do not overlap, each with a first choice of zone, and all the zones it may have.

    `piece` and `zone` list the possible pairs, the first choices among them.
    """

    pieces: Allocation
    piece: Ints
    zone: Ints

    @cached_property
    def is_open(self) -> Bools:
        """For each piece, whether more than one zone may have it."""
        return np.bincount(self.piece, minlength=len(self.pieces)) > 1


def settle(
    graph: Graph, choices: Choices, instance: Instance | None, *, together: Ints | None = None
) -> Allocation:
    """Return the pieces with their final zones.

    Parameters
    ----------
    graph, choices
        The network, and what there is to decide.
    instance
        The problem whose agents the zones are, if they are any.
    together
        For each piece, a group that had best go to one zone, or -1.
    """
    if not choices.is_open.any():
        return choices.pieces
    depots = None
    if instance is not None:
        choices = _as_requested(instance, choices)
        depots = instance.depots
    search = _Search(graph, choices, depots)
    owner = search.mended(choices.pieces.agent)
    if together is not None:
        owner = search.united(owner, together)
    return replace(choices.pieces, agent=owner)


def _as_requested(instance: Instance, choices: Choices) -> Choices:
    """Rule out the choices that break a request, for each piece that has another."""
    pieces = choices.pieces
    edge = pieces.edge[choices.piece]
    wrong = np.zeros(len(edge), dtype=bool)
    if instance.fixed is not None:
        wrong |= (instance.fixed[edge] >= 0) & (instance.fixed[edge] != choices.zone)
    if instance.barred is not None:
        wrong |= instance.barred[choices.zone, instance.densities.kind[edge]]
    if instance.units is not None:
        due = _unit_owners(instance.graph, instance.units, pieces)[choices.piece]
        wrong |= (due >= 0) & (due != choices.zone)

    has_other = np.bincount(choices.piece[~wrong], minlength=len(pieces)) > 0
    kept = ~(wrong & has_other[choices.piece])
    piece = choices.piece[kept]
    zone = choices.zone[kept]
    owner = pieces.agent.copy()
    owner[piece] = zone
    first_choice = piece[zone == pieces.agent[piece]]
    owner[first_choice] = pieces.agent[first_choice]
    return Choices(replace(pieces, agent=owner), piece, zone)


def _unit_owners(graph: Graph, units: Ints, pieces: Allocation) -> Ints:
    """Return for each piece the zone that has most of its unit, or -1 if it is in none."""
    unit = units[pieces.edge]
    leads = ~in_minority(unit, pieces.agent, metres_of(graph, pieces))
    owner = np.full(units.max() + 2, -1)  # The spare entry is for the unit -1.
    owner[unit[leads & (unit >= 0)]] = pieces.agent[leads & (unit >= 0)]
    return owner[unit]


class _Zone(NamedTuple):
    """The open pieces that a zone may have, as a graph in which all that is settled is shrunk.

    Attributes
    ----------
    piece
        The piece that each edge of the graph is.
    is_anchor
        For each node, whether it stands for settled lines or the depot, and so must be joined.
    n_apart
        The number of settled parts that no open piece touches.
    """

    piece: Ints
    graph: Graph
    is_anchor: Bools
    n_apart: int


class _Search:
    """Moves open pieces between zones. An `owner` array is never changed, so trials are free."""

    def __init__(self, graph: Graph, choices: Choices, depots: Ints | None) -> None:
        self.metres = metres_of(graph, choices.pieces)
        self.zones = _shrunk_zones(graph, choices, depots)
        self.choices = choices
        self.routes_left = _MOST_ROUTES
        self.labelled: dict[tuple[int, bytes], Ints] = {}

    def mended(self, owner: Ints) -> Ints:
        """Join up as many parts as can be."""
        for _ in range(_PASSES):
            before = owner
            for zone, shrunk in self.zones.items():
                owner = self._mend(owner, zone, np.arange(shrunk.graph.n_nodes), 1, None)
            if owner is before:
                break
        return owner

    def united(self, owner: Ints, group: Ints) -> Ints:
        """Give each group to the zone with most of it, or to the next if that would do harm."""
        rows = np.flatnonzero(group >= 0)
        shared = in_minority(group[rows], owner[rows], self.metres[rows])
        for number in np.unique(group[rows[shared]]):
            members = rows[group[rows] == number]
            held = np.bincount(owner[members], self.metres[members])
            for zone in np.argsort(-held, kind="stable")[: np.count_nonzero(held)].tolist():
                if zone not in self.zones:
                    continue
                trial = owner.copy()
                trial[np.intersect1d(members, self.zones[zone].piece)] = zone
                if not self._harmed(owner, trial):
                    owner = trial
                    break
        return owner

    def _parts(self, owner: Ints, zone: int) -> Ints:
        """Label the nodes of a zone's graph by their part. Those it does not touch get -1."""
        piece, graph, is_anchor, _ = self.zones[zone]
        held = owner[piece] == zone
        key = zone, np.packbits(held).tobytes()
        if key not in self.labelled:
            if len(self.labelled) >= _MOST_REMEMBERED:
                self.labelled.clear()
            label = components(graph.n_nodes, graph.tail[held], graph.head[held])
            touched = is_anchor.copy()
            touched[graph.tail[held]] = True
            touched[graph.head[held]] = True
            self.labelled[key] = np.full(graph.n_nodes, -1)
            self.labelled[key][touched] = np.unique(label[touched], return_inverse=True)[1]
        return self.labelled[key]

    def _count(self, owner: Ints, zone: int) -> int:
        return int(self._parts(owner, zone).max()) + 1 + self.zones[zone].n_apart

    def _harmed(self, owner: Ints, trial: Ints) -> list[int]:
        """Return the zones that a trial leaves in more parts, or with nothing at all."""
        moved = np.flatnonzero(owner != trial)
        harmed = []
        for zone in np.union1d(owner[moved], trial[moved]).tolist():
            before = self._count(owner, zone)
            after = self._count(trial, zone)
            if after > max(before, 1) or after == 0 < before:
                harmed.append(zone)
        return harmed

    def _mend(self, owner: Ints, zone: int, nodes: Ints, goal: int, taken: Ints | None) -> Ints:
        """Try to be rid of a zone's parts at some nodes, smallest first, until `goal` are left.

        `taken` are the pieces that the zone has just lost to another, and may not have back. It
        may then break no further zone, which keeps the work for each part bounded.
        """
        label = self._parts(owner, zone)
        nodes = nodes[label[nodes] >= 0]
        parts, first = np.unique(label[nodes], return_index=True)
        by_size = np.argsort(np.bincount(label[label >= 0])[parts], kind="stable")
        for node in nodes[first[by_size]].tolist():
            if self._count(owner, zone) <= goal or self.routes_left <= 0:
                break
            trials = [*self._given_away(owner, zone, node), *self._joined(owner, zone, node, taken)]
            if trials:
                moved_m = [self.metres[trial != owner].sum() for trial in trials]
                owner = trials[int(np.argmin(moved_m))]
        return owner

    def _given_away(self, owner: Ints, zone: int, node: int) -> Iterator[Ints]:
        """Yield the owners after the neighbours have taken over the part at a node, if they can."""
        piece, graph, is_anchor, _ = self.zones[zone]
        label = self._parts(owner, zone)
        in_part = label == label[node]
        left = piece[(owner[piece] == zone) & in_part[graph.tail]]
        if label[node] < 0 or is_anchor[in_part].any():
            return
        trial = owner.copy()
        takers = np.setdiff1d(self.choices.zone[np.isin(self.choices.piece, left)], zone).tolist()
        for _ in range(len(left)):  # The neighbours advance by a piece in each round.
            for taker in takers:
                theirs = self.zones[taker]
                touched = self._parts(trial, taker) >= 0
                adjoins = touched[theirs.graph.tail] | touched[theirs.graph.head]
                trial[np.intersect1d(theirs.piece[adjoins], left)] = taker
            if (trial[left] == zone).all():
                return
            left = left[trial[left] == zone]
            if not len(left):
                yield trial
                return

    def _joined(self, owner: Ints, zone: int, node: int, taken: Ints | None) -> Iterator[Ints]:
        """Yield the owners after the part at a node has been joined to another, if it can be."""
        avoided = np.zeros(len(owner), dtype=bool)
        if taken is not None:
            avoided[taken] = True
        for _ in range(_ROUTES):
            self.routes_left -= 1
            route = self._route(owner, zone, node, avoided)
            if route is None:
                return
            trial = owner.copy()
            trial[route] = zone
            harmed = self._harmed(owner, trial)
            if taken is None:
                for other in harmed:
                    piece, graph, _, _ = self.zones[other]
                    lost = np.isin(piece, route)
                    ends = np.r_[graph.tail[lost], graph.head[lost]]
                    trial = self._mend(trial, other, ends, self._count(owner, other), route)
            is_better = self._count(trial, zone) < self._count(owner, zone)
            if is_better and not self._harmed(owner, trial):
                yield trial
                return
            avoided[route[np.isin(owner[route], harmed)]] = True

    def _route(self, owner: Ints, zone: int, node: int, avoided: Bools) -> Ints | None:
        """Return the least of other zones' pieces that would join the part at a node to another."""
        piece, graph, _, _ = self.zones[zone]
        label = self._parts(owner, zone)
        goals = np.flatnonzero((label >= 0) & (label != label[node]))
        if label[node] < 0 or not len(goals):
            return None
        cost = np.where(avoided[piece], np.inf, self.metres[piece] + _FREE_M)
        cost[owner[piece] == zone] = _FREE_M
        distance, via = shortest_paths(graph, goals, cost)
        if np.isinf(distance[node]):
            return None
        edges = []
        while via[node] >= 0:
            edges.append(via[node])
            node = int(graph.tail[via[node]] + graph.head[via[node]]) - node
        route = piece[edges]
        return np.compress(owner[route] != zone, route)


def _shrunk_zones(graph: Graph, choices: Choices, depots: Ints | None) -> dict[int, _Zone]:
    """Make the graph of each zone that may have an open piece."""
    options = replace(choices.pieces.take(choices.piece), agent=choices.zone)
    zones = ZoneGraph.build(graph, options)
    is_open = choices.is_open[choices.piece]
    node = zones.parts_over(~is_open)
    is_anchor = np.zeros(node.max() + 1, dtype=bool)
    is_anchor[node[zones.ends[0, ~is_open]]] = True
    if depots is not None:
        is_anchor[node[zones.at_depot(depots)]] = True
    zone_of_node = np.empty(len(is_anchor), dtype=np.int64)
    zone_of_node[node] = zones.zone
    n_anchors = np.bincount(zone_of_node, is_anchor)

    shrunk = {}
    open_rows = np.flatnonzero(is_open)
    for zone in np.unique(choices.zone[open_rows]).tolist():
        rows = open_rows[choices.zone[open_rows] == zone]
        nodes, ends = np.unique(node[zones.ends[:, rows]].T.ravel(), return_inverse=True)
        n_apart = int(n_anchors[zone] - is_anchor[nodes].sum())
        shrunk[zone] = _Zone(choices.piece[rows], Graph.from_edges(ends), is_anchor[nodes], n_apart)
    return shrunk
