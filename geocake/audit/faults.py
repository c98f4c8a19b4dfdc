"""Find everything that makes an allocation invalid."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.audit.intervals import joined, metres_of, on_lines, overlay, whole_lines
from geocake.audit.zones import ZoneGraph, best_of
from geocake.model import Allocation
from geocake.model.groups import components
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from geocake.model import Bools, Floats, Graph, Instance, Ints

__all__ = ["ROUNDING", "Fault", "FaultKind", "Links", "audit"]

Links = Literal["owned", "shared", "ignored"]

FaultKind = Literal[
    "malformed",
    "gap",
    "overlap",
    "amount",
    "disconnected",
    "depot",
    "fixed",
    "barred",
    "cut",
    "unit",
    "lot",
    "share",
    "stray",
]

ROUNDING = 1e-9
"""How far two sums of the same pieces may differ, as a fraction, when added in another order."""


@dataclass(frozen=True, eq=False)
class Fault:
    """One thing that is wrong with a plan.

    Attributes
    ----------
    kind
        ``docs/checking.md`` says what each kind means.
    message
        A plain sentence.
    where
        The stretches at fault, each with the agent concerned or -1.
    agent
        The agent whose whole zone is at fault, or -1.
    """

    kind: FaultKind
    message: str
    where: Allocation = field(default_factory=lambda: Allocation.from_pieces([]), repr=False)
    agent: int = -1


def audit(
    instance: Instance,
    allocation: Allocation,
    *,
    max_parts: int | None = None,
    lots: Ints | None = None,
    lot_names: Sequence[str] | None = None,
    optional: bool = False,
    joins_known: bool = True,
    links: Links | None = None,
) -> list[Fault]:
    """Return the faults of an allocation. A valid one has none.

    Each option loosens the rules, so a bound that assumes connected zones does not hold with it.

    Parameters
    ----------
    instance
        The problem, with its requests.
    allocation
        The pieces, in any order. Positions are compared exactly. Pieces on through edges are
        passed over.
    max_parts
        How many connected parts all the zones together may have. By default each zone must be one.
    lots, lot_names
        For an award, the lot of each piece, numbered from 0, and what to call the lots. Each lot
        must be connected and have one agent. An agent's lots need not touch, or hold its depot.
    optional
        Whether an agent that has a depot may be left with no lines.
    joins_known
        False if the graph's through edges are only a guess at those that the plan was made with.
        A zone then need only be connected within each separate part of the lines.

    Examples
    --------
    >>> from geocake.model import Graph, Instance
    >>> street = Instance.plain(Graph.from_edges([(0, 1)], [100]), 2)
    >>> audit(street, Allocation.from_pieces([[(0, 0, 0.5)], [(0, 0.5, 1)]]))
    []
    >>> audit(street, Allocation.from_pieces([[(0, 0, 0.5)], [(0, 0.75, 1)]]))[0].message
    '25 m of line, in 1 stretch, belongs to no zone.'
    """
    if malformed := _malformed(instance, allocation):
        return [malformed]
    graph = instance.graph
    given = on_lines(graph, allocation)
    pieces = joined(given)
    faults = [*_gaps_and_overlaps(graph, given), *_wrong_totals(instance, given)]
    if lots is not None and len(pieces):
        faults += _broken_lots(graph, allocation, lots, lot_names, joins_known=joins_known)
    elif len(pieces):
        zones = ZoneGraph.build(graph, pieces)
        depot_parts = zones.depot_parts(instance.depots, instance.n_agents)
        if max_parts is None or len(zones.part_length) > max_parts:
            titles = [f"The zone of {name}" for name in instance.names]
            cut_off = _cut_off(zones, pieces, depot_parts, joins_known=joins_known)
            faults += _breaks(zones, pieces, cut_off, titles, pieces.agent)
        faults += _missed_depots(instance, zones, depot_parts, optional=optional)
    return [*faults, *_broken_requests(instance, pieces)]


def _fault_on(graph: Graph, kind: FaultKind, where: Allocation, wrong: str) -> Iterator[Fault]:
    """Yield a fault that says what is wrong with some stretches, if there are any."""
    if len(where):
        yield Fault(kind, f"{_extent(graph, where)} {wrong}.", where)


def _extent(graph: Graph, where: Allocation) -> str:
    noun = "stretch" if len(where) == 1 else "stretches"
    return f"{distance(metres_of(graph, where).sum())} of line, in {len(where):,} {noun},"


def _malformed(instance: Instance, pieces: Allocation) -> Fault | None:
    sound = (pieces.start >= 0) & (pieces.start <= pieces.end) & (pieces.end <= 1)
    sound &= (pieces.edge >= 0) & (pieces.edge < instance.graph.n_edges)
    through = np.zeros(len(pieces), dtype=bool)
    through[sound] = instance.graph.through[pieces.edge[sound]]
    sound &= through | ((pieces.agent >= 0) & (pieces.agent < instance.n_agents))
    if sound.all():
        return None
    return Fault("malformed", f"{(~sound).sum():,} pieces lie on no edge or have no agent.")


def _gaps_and_overlaps(graph: Graph, pieces: Allocation) -> Iterator[Fault]:
    stretches, depth, _ = overlay(pieces, whole_lines(graph))
    yield from _fault_on(graph, "gap", stretches.take(depth == 0), "belongs to no zone")
    yield from _fault_on(graph, "overlap", stretches.take(depth > 1), "is given out more than once")


def _wrong_totals(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    """Check that all the zones together are the whole, by every agent's measure."""
    densities = instance.densities
    n_kinds = densities.rates.shape[1]
    weight = densities.weight[pieces.edge] * (pieces.end - pieces.start)
    given_out = densities.rates @ np.bincount(densities.kind[pieces.edge], weight, n_kinds)
    whole = densities.rates @ np.bincount(densities.kind, densities.weight, n_kinds)
    wrong = np.flatnonzero(~np.isclose(given_out, whole, rtol=ROUNDING, atol=0))
    if len(wrong):
        agent = wrong[0]
        yield Fault(
            "amount",
            f"By the measure of {instance.names[agent]}, the zones add up to "
            f"{given_out[agent]:,.10g} and the network to {whole[agent]:,.10g}.",
        )


def _cut_off(
    zones: ZoneGraph, pieces: Allocation, depot_parts: Ints, *, joins_known: bool
) -> Bools:
    """Mark the pieces that are outside the main part of their zone."""
    if joins_known:
        return ~zones.in_main_part(depot_parts)[zones.ends[0]]
    # What a zone has on each island of lines has a main part of its own.
    graph = zones.graph
    lines = ~graph.through
    island = components(graph.n_nodes, graph.tail[lines], graph.head[lines])
    holding = pieces.agent * graph.n_nodes + island[graph.tail[pieces.edge]]
    part = zones.part[zones.ends[0]]
    return _in_minority(holding, part, zones.length)


def _in_minority(group: Ints, holder: Ints, metres: Floats) -> Bools:
    """Mark the rows whose holder is not the one with the most metres in their group."""
    if not len(group):
        return np.zeros(0, dtype=bool)
    n_holders = int(holder.max()) + 1
    group = np.unique(group, return_inverse=True)[1]
    pairs, pair = np.unique(group * n_holders + holder, return_inverse=True)
    held = np.bincount(pair, metres).astype(np.float64)
    return ~np.isin(pair, best_of(-held, pairs // n_holders))


def _breaks(
    zones: ZoneGraph, pieces: Allocation, cut_off: Bools, titles: Sequence[str], agent: Ints
) -> Iterator[Fault]:
    """Yield a fault for each zone that has pieces cut off. `agent` is the agent of each piece."""
    for zone in np.unique(pieces.agent[cut_off]):
        rows = np.flatnonzero(cut_off & (pieces.agent == zone))
        n_parts = len(np.unique(zones.part[zones.ends[0, rows]])) + 1
        where = replace(pieces.take(rows), agent=agent[rows])
        yield Fault(
            "disconnected",
            f"{titles[zone]} is in {n_parts:,} parts: "
            f"{_extent(zones.graph, where)} is cut off from the rest.",
            where,
        )


def _broken_lots(
    graph: Graph,
    allocation: Allocation,
    lots: Ints,
    names: Sequence[str] | None,
    *,
    joins_known: bool,
) -> Iterator[Fault]:
    lots = lots[~graph.through[allocation.edge]]
    given = on_lines(graph, allocation)
    strayed = _in_minority(lots, given.agent, metres_of(graph, given))
    wrong = "has another agent than the rest of its lot"
    yield from _fault_on(graph, "lot", given.take(strayed), wrong)

    n_lots = int(lots.max()) + 1
    winner = np.full(n_lots, -1)
    winner[lots[~strayed]] = given.agent[~strayed]
    pieces = joined(replace(given, agent=lots))
    zones = ZoneGraph.build(graph, pieces)
    cut_off = _cut_off(zones, pieces, np.full(n_lots, -1), joins_known=joins_known)
    titles = [f"The lot {name!r}" for name in names or range(1, n_lots + 1)]
    yield from _breaks(zones, pieces, cut_off, titles, winner[pieces.agent])


def _missed_depots(
    instance: Instance, zones: ZoneGraph, depot_parts: Ints, *, optional: bool
) -> Iterator[Fault]:
    if instance.depots is None:
        return
    missed = (instance.depots >= 0) & (depot_parts < 0)
    if optional:
        missed &= zones.count_parts(instance.n_agents) > 0
    for agent in np.flatnonzero(missed).tolist():
        message = f"The zone of {instance.names[agent]} does not reach its depot."
        yield Fault("depot", message, agent=agent)


def _broken_requests(instance: Instance, pieces: Allocation) -> Iterator[Fault]:
    graph = instance.graph
    if instance.fixed is not None:
        due = instance.fixed[pieces.edge]
        where = pieces.take((due >= 0) & (due != pieces.agent))
        yield from _fault_on(graph, "fixed", where, "is fixed to one agent but given to another")
    if instance.barred is not None:
        where = pieces.take(instance.barred[pieces.agent, instance.densities.kind[pieces.edge]])
        yield from _fault_on(graph, "barred", where, "is given to an agent that is barred from it")
    if instance.whole is not None:
        is_cut = (pieces.start > 0) | (pieces.end < 1)
        where = pieces.take(instance.whole[pieces.edge] & is_cut)
        yield from _fault_on(graph, "cut", where, "is cut from lines that must stay whole")
    if instance.units is not None:
        in_units = pieces.take(instance.units[pieces.edge] >= 0)
        unit = instance.units[in_units.edge]
        where = in_units.take(_in_minority(unit, in_units.agent, metres_of(graph, in_units)))
        wrong = "has another agent than the rest of its --keep-whole unit"
        yield from _fault_on(graph, "unit", where, wrong)
