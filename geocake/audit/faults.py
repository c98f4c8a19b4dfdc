"""Find everything that makes an allocation invalid."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.audit.intervals import joined, overlay
from geocake.audit.zones import ZoneGraph, parts_by, share_links
from geocake.model import Allocation

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Bools, Graph, Instance, Ints

__all__ = ["Fault", "Links", "audit"]

Links = Literal["owned", "shared", "ignored"]


@dataclass(frozen=True, eq=False)
class Fault:
    """One thing that is wrong with a plan.

    Attributes
    ----------
    kind
        ``malformed``, ``gap``, ``overlap``, ``amount``, ``disconnected``, ``depot``, ``fixed``,
        ``barred`` or ``cut``.
    message
        A plain sentence.
    where
        The stretches at fault, each with the agent concerned or -1.
    """

    kind: str
    message: str
    where: Allocation = field(default_factory=lambda: Allocation.from_pieces([]), repr=False)


def audit(
    instance: Instance,
    allocation: Allocation,
    *,
    max_parts: int | None = None,
    links: Links = "owned",
) -> list[Fault]:
    """Return the faults of an allocation. A valid one has none.

    Parameters
    ----------
    instance
        The problem, with its requests.
    allocation
        The pieces, in any order. Positions are compared exactly.
    max_parts
        How many connected parts all the zones together may have. By default each zone must be one.
    links
        Whether each link is given out once like a line, or may be used by any zone, as in a plan
        read from a file, or is ignored, so that a zone need only be connected within each part of
        the network.

    Examples
    --------
    >>> from geocake.model import Graph, Instance
    >>> street = Instance.plain(Graph.from_edges([(0, 1)], [100]), 2)
    >>> audit(street, Allocation.from_pieces([[(0, 0, 0.5)], [(0, 0.5, 1)]]))
    []
    >>> audit(street, Allocation.from_pieces([[(0, 0, 0.5)], [(0, 0.75, 1)]]))[0].message
    '25.0 m of line, in 1 stretch, belongs to no zone.'
    """
    if malformed := list(_malformed(instance, allocation)):
        return malformed
    graph = instance.graph
    if links != "owned":
        allocation = share_links(graph, allocation)
    counted = (graph.length > 0) | (links == "owned")
    faults = [*_cover(graph, allocation, counted), *_amounts(instance, allocation)]
    allocation = joined(allocation)
    if len(allocation):
        zones = ZoneGraph.build(graph, allocation)
        depot = zones.depot_vertices(instance.depots, instance.n_agents)
        if max_parts is None or zones.part.max() >= max_parts:
            apart = _apart_within_parts(graph, allocation) if links == "ignored" else None
            faults += _breaks(instance, *(apart or _apart(allocation, zones, depot)))
        faults += _missed_depots(instance, depot)
    return [*faults, *_requests(instance, allocation)]


def _extent(graph: Graph, where: Allocation) -> str:
    metres = float((graph.length[where.edge] * (where.end - where.start)).sum())
    size = f"{metres:,.1f}" if metres >= 0.1 else f"{metres:.1g}"
    return f"{size} m of line, in {len(where):,} stretch{'es' * (len(where) != 1)},"


def _malformed(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    sound = (pieces.start >= 0) & (pieces.start <= pieces.end) & (pieces.end <= 1)
    sound &= (pieces.edge >= 0) & (pieces.edge < instance.graph.n_edges)
    sound &= (pieces.agent >= 0) & (pieces.agent < instance.n_agents)
    if not sound.all():
        yield Fault("malformed", f"{(~sound).sum():,} pieces lie on no edge or have no agent.")


def _cover(graph: Graph, pieces: Allocation, counted: Bools) -> Iterator[Fault]:
    every = Allocation.from_owners(np.full(graph.n_edges, -1)).take(counted)
    stretches, depth, _ = overlay(pieces, every)
    if len(gaps := stretches.take(depth == 0)):
        yield Fault("gap", f"{_extent(graph, gaps)} belongs to no zone.", gaps)
    if len(twice := stretches.take(depth > 1)):
        yield Fault("overlap", f"{_extent(graph, twice)} is given out more than once.", twice)


def _amounts(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    """Check that all the zones together are the whole, by every agent's measure."""
    densities, kinds = instance.densities, instance.densities.rates.shape[1]
    given = densities.weight[pieces.edge] * (pieces.end - pieces.start)
    shared_out = densities.rates @ np.bincount(densities.kind[pieces.edge], given, kinds)
    whole = densities.rates @ np.bincount(densities.kind, densities.weight, kinds)
    wrong = np.flatnonzero(~np.isclose(shared_out, whole, rtol=1e-9, atol=0))
    if len(wrong):
        agent = wrong[0]
        yield Fault(
            "amount",
            f"By the measure of {instance.names[agent]}, the zones add up to "
            f"{shared_out[agent]:,.10g} and the network to {whole[agent]:,.10g}.",
        )


def _apart(pieces: Allocation, zones: ZoneGraph, depot: Ints) -> tuple[Allocation, Ints]:
    """Return the pieces outside the main part of their zone, and the part that each is in."""
    rows = ~np.isin(zones.ends[0], zones.main_vertices(depot))
    return pieces.take(rows), zones.part[zones.ends[0, rows]]


def _apart_within_parts(graph: Graph, pieces: Allocation) -> tuple[Allocation, Ints]:
    """Do as `_apart`, taking what an agent has in each part of the network as a zone."""
    lines = pieces.take(graph.length[pieces.edge] > 0)
    pairs = np.c_[lines.agent, parts_by(graph, graph.length > 0)[graph.tail[lines.edge]]]
    zone = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
    zones = ZoneGraph.build(graph, replace(lines, agent=zone))
    return _apart(lines, zones, np.array([-1]))


def _breaks(instance: Instance, apart: Allocation, part: Ints) -> Iterator[Fault]:
    for agent in np.unique(apart.agent):
        rows = apart.agent == agent
        where, count = apart.take(rows), len(np.unique(part[rows])) + 1
        yield Fault(
            "disconnected",
            f"The zone of {instance.names[agent]} is in {count:,} parts: "
            f"{_extent(instance.graph, where)} is cut off from the rest.",
            where,
        )


def _missed_depots(instance: Instance, held: Ints) -> Iterator[Fault]:
    if instance.depots is not None:
        for agent in np.flatnonzero((instance.depots >= 0) & (held < 0)):
            yield Fault("depot", f"The zone of {instance.names[agent]} does not reach its depot.")


def _requests(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    graph = instance.graph
    pieces = pieces.take(graph.length[pieces.edge] > 0)
    broken = []
    if instance.fixed is not None:
        due = instance.fixed[pieces.edge]
        rows = (due >= 0) & (due != pieces.agent)
        broken.append(("fixed", rows, "is fixed to one agent but given to another"))
    if instance.barred is not None:
        rows = instance.barred[pieces.agent, instance.densities.kind[pieces.edge]]
        broken.append(("barred", rows, "is given to an agent that is barred from it"))
    if instance.whole is not None:
        rows = instance.whole[pieces.edge] & ((pieces.start > 0) | (pieces.end < 1))
        broken.append(("cut", rows, "is cut from lines that must stay whole"))
    for kind, rows, wrong in broken:
        if len(where := pieces.take(rows)):
            yield Fault(kind, f"{_extent(graph, where)} {wrong}.", where)
