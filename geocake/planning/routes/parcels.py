"""Cut a plan into parcels, and find runs of them that one zone could hand to its neighbour."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geocake.audit.intervals import on_lines, overlay
from geocake.model import Allocation
from geocake.model.arrays import ranges
from geocake.model.groups import components
from geocake.model.patches import crossings

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Instance, Ints

__all__ = ["Parcels"]

_MOST_AT_A_NODE = 8  # At a hub, pairing every parcel with every other would be quadratic.


class Contacts(NamedTuple):
    """Pairs of parcels, each listed both ways, that touch or face each other over through lines."""

    one: Ints
    other: Ints
    gap_m: Floats


@dataclass(frozen=True, eq=False)
class Parcels:
    """The smallest stretches that change hands: whole edges, and parts of long ones.

    Attributes
    ----------
    pieces
        Where each parcel lies, with the agent that held it at first.
    seconds
        About how much time each adds to a route.
    """

    instance: Instance
    pieces: Allocation
    seconds: Floats
    contacts: Contacts

    @classmethod
    def of(cls, instance: Instance, allocation: Allocation, largest_s: float) -> Parcels:
        """Cut a plan's lines, where that is allowed, into parcels of about `largest_s` at most."""
        graph = instance.graph
        edge_s = instance.densities.weight
        count = np.ceil(edge_s / largest_s).astype(np.int64).clip(min=1)
        if instance.whole is not None:
            count[instance.whole] = 1
        edge = np.repeat(np.arange(graph.n_edges), count)
        part = ranges(np.zeros_like(count), count)
        grid = Allocation(edge, part / count[edge], (part + 1) / count[edge], np.zeros_like(edge))
        pieces = overlay(grid, on_lines(graph, allocation).tidy()).stretches
        seconds = edge_s[pieces.edge] * (pieces.end - pieces.start)
        return cls(instance, pieces, seconds, _contacts(graph, pieces))

    def allocation(self, owner: Ints) -> Allocation:
        """Return the plan in which each parcel has this owner."""
        return replace(self.pieces, agent=owner).tidy()

    def zone(self, owner: Ints, agent: int) -> Allocation:
        """Return one agent's pieces of that plan."""
        return replace(self.pieces, agent=owner).take(owner == agent).tidy()

    def border(self, owner: Ints) -> int:
        """Count the places where zones touch, by which a neat border is told from a ragged one."""
        one, other, gap_m = self.contacts
        return int(np.count_nonzero((owner[one] != owner[other]) & (gap_m == 0))) // 2

    def run_from(self, seed: int, owner: Ints, receiver: int, seconds: float) -> Ints | None:
        """Return about so much of a zone round one of its parcels, with all that hangs on it.

        Returns None if any of that may not go to the `receiver`.
        """
        members = np.flatnonzero(owner == owner[seed])
        place = np.full(len(owner), -1)
        place[members] = np.arange(len(members))
        one, other, gap_m = self.contacts
        inner = (place[one] >= 0) & (place[other] >= 0)
        one, other, gap_m = place[one[inner]], place[other[inner]], gap_m[inner]
        metres = self._metres[members]
        apart = gap_m + (metres[one] + metres[other]) / 2
        ends = (one.astype(np.int32), other.astype(np.int32))
        away = dijkstra(csr_array((apart, ends), shape=(len(members),) * 2), indices=place[seed])

        nearest = np.argsort(away, kind="stable")[: np.count_nonzero(np.isfinite(away))]
        weight = self.seconds[members]
        middles = np.cumsum(weight[nearest]) - weight[nearest] / 2
        taken = np.zeros(len(members), dtype=bool)
        taken[nearest[: max(np.searchsorted(middles, seconds), 1)]] = True
        if (units := self.instance.units) is not None:
            unit = units[self.pieces.edge[members]]
            taken |= (unit >= 0) & np.isin(unit, unit[taken])
        taken |= _cut_off(taken, one[gap_m == 0], other[gap_m == 0], weight)
        run = members[taken]
        return run if not taken.all() and self._may_go(run, receiver) else None

    @property
    def _metres(self) -> Floats:
        pieces = self.pieces
        return self.instance.graph.distance[pieces.edge] * (pieces.end - pieces.start)

    def _may_go(self, run: Ints, receiver: int) -> bool:
        instance = self.instance
        edges = self.pieces.edge[run]
        if instance.fixed is not None and (instance.fixed[edges] >= 0).any():
            return False
        kinds = instance.densities.kind[edges]
        return instance.barred is None or not instance.barred[receiver, kinds].any()


def _cut_off(taken: Bools, one: Ints, other: Ints, weight: Floats) -> Bools:
    """Return the parcels that were joined to the most of their zone only by the `taken` ones."""
    left = ~taken[one] & ~taken[other]
    part = components(len(taken), one[left], other[left])
    beside = np.unique(part[other[taken[one] & ~taken[other]]])
    if len(beside) < 2:
        return np.zeros(len(taken), dtype=bool)
    stays = beside[np.bincount(part, weight)[beside].argmax()]
    return np.asarray(np.isin(part, beside) & (part != stays))


def _contacts(graph: Graph, pieces: Allocation) -> Contacts:
    """Pair the parcels that meet. They must be in order along the edges."""
    rows = np.arange(len(pieces))
    parcel = np.r_[rows[pieces.start == 0], rows[pieces.end == 1]]
    node = np.r_[
        graph.tail[pieces.edge[pieces.start == 0]], graph.head[pieces.edge[pieces.end == 1]]
    ]
    order = np.argsort(node, kind="stable")
    parcel, node = parcel[order], node[order]
    one = [rows[pieces.end < 1]]
    other = [one[0] + 1]
    for step in range(1, _MOST_AT_A_NODE):
        same = node[step:] == node[:-step]
        one.append(parcel[step:][same])
        other.append(parcel[:-step][same])
    touching = Contacts(np.concatenate(one), np.concatenate(other), np.zeros(sum(map(len, one))))
    found = [np.r_[a, b] for a, b in zip(touching, _facing(graph, parcel, node), strict=True)]
    return _both_ways(Contacts(*found), len(pieces))


def _facing(graph: Graph, parcel: Ints, node: Ints) -> Contacts:
    """Pair parcels across through edges. Any one of those at a node stands for it."""
    parcel_at = np.full(graph.n_nodes, -1)
    parcel_at[node] = parcel
    one, other, gap_m = crossings(graph, graph.distance)
    return Contacts(parcel_at[one], parcel_at[other], gap_m)


def _both_ways(contacts: Contacts, n_parcels: int) -> Contacts:
    """List each pair once in each order, with its least gap."""
    one = np.r_[contacts.one, contacts.other]
    other = np.r_[contacts.other, contacts.one]
    gap_m = np.tile(contacts.gap_m, 2)
    by_gap = np.argsort(gap_m, kind="stable")
    least = by_gap[np.unique((one * n_parcels + other)[by_gap], return_index=True)[1]]
    least = least[one[least] != other[least]]
    return Contacts(one[least], other[least], gap_m[least])
