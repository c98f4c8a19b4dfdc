"""Find everything that makes an allocation invalid."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.zones import ZoneGraph, share_links
from geocake.model import Allocation

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Bools, Graph, Instance, Ints

__all__ = ["Fault", "audit", "joined"]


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
    shared_links: bool = False,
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
    shared_links
        Whether any zone may use a link, as in a plan read from a file. By default each link must
        be given out once, like a line.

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
    if shared_links:
        allocation = share_links(graph, allocation)
    counted = graph.length > 0 if shared_links else np.ones(graph.n_edges, dtype=bool)
    faults = [*_cover(graph, allocation, counted), *_amounts(instance, allocation)]
    allocation = joined(allocation)
    if len(allocation):
        faults += _connection(instance, allocation, max_parts)
    return [*faults, *_requests(instance, allocation)]


def _select(allocation: Allocation, rows: Bools | Ints) -> Allocation:
    return Allocation(
        allocation.edge[rows], allocation.start[rows], allocation.end[rows], allocation.agent[rows]
    )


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


def joined(pieces: Allocation) -> Allocation:
    """Return the union of each agent's pieces, so that those that overlap or abut are one."""
    pieces = _select(pieces, pieces.end > pieces.start)
    edge, agent = np.tile(pieces.edge, 2), np.tile(pieces.agent, 2)
    at, step = np.r_[pieces.start, pieces.end], np.repeat([1, -1], len(pieces))
    order = np.lexsort((at, agent, edge))  # Stable, so at a tie pieces open before others close.
    depth = np.cumsum(step[order])
    opens, closes = order[(depth == 1) & (step[order] == 1)], order[depth == 0]
    return Allocation(edge[opens], at[opens], at[closes], agent[opens])


def _cover(graph: Graph, pieces: Allocation, counted: Bools) -> Iterator[Fault]:
    """Sweep along every edge, counting the pieces that lie over each stretch."""
    every = np.arange(graph.n_edges)
    edge = np.r_[pieces.edge, pieces.edge, every, every]
    at = np.r_[pieces.start, pieces.end, np.zeros(len(every)), np.ones(len(every))]
    step = np.repeat([1, -1, 0], [len(pieces), len(pieces), 2 * len(every)])
    order = np.lexsort((at, edge))
    edge, at, depth = edge[order], at[order], np.cumsum(step[order])[:-1]
    stretches = Allocation(edge[:-1], at[:-1], at[1:], np.full(len(depth), -1))
    real = (edge[1:] == edge[:-1]) & (at[1:] > at[:-1]) & counted[edge[:-1]]
    if len(gaps := _select(stretches, real & (depth == 0))):
        yield Fault("gap", f"{_extent(graph, gaps)} belongs to no zone.", gaps)
    if len(twice := _select(stretches, real & (depth > 1))):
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


def _connection(instance: Instance, pieces: Allocation, max_parts: int | None) -> Iterator[Fault]:
    zones = ZoneGraph.build(instance.graph, pieces)
    parts = zones.parts_of_zones(instance.n_agents)
    depot = zones.depot_vertices(instance.depots, instance.n_agents)
    if (parts > 1).any() and (max_parts is None or parts.sum() > max_parts):
        astray = _select(pieces, ~np.isin(zones.ends[0], zones.main_vertices(depot)))
        for agent in np.flatnonzero(parts > 1):
            where = _select(astray, astray.agent == agent)
            yield Fault(
                "disconnected",
                f"The zone of {instance.names[agent]} is in {parts[agent]:,} parts: "
                f"{_extent(instance.graph, where)} is cut off from the rest.",
                where,
            )
    if instance.depots is not None:
        for agent in np.flatnonzero((instance.depots >= 0) & (depot < 0)):
            yield Fault("depot", f"The zone of {instance.names[agent]} does not reach its depot.")


def _requests(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    graph = instance.graph
    pieces = _select(pieces, graph.length[pieces.edge] > 0)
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
        if len(where := _select(pieces, rows)):
            yield Fault(kind, f"{_extent(graph, where)} {wrong}.", where)
