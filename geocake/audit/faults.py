"""Find everything that makes an allocation invalid."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.audit.intervals import joined, metres_of, on_lines, overlay, whole_lines
from geocake.audit.zones import ZoneGraph, in_minority
from geocake.model import Allocation
from geocake.model.groups import components
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from geocake.model import Bools, Floats, Graph, Instance, Ints

__all__ = ["ROUNDING", "Fault", "FaultKind", "audit", "fault_on"]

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
        ``docs/guides/checking.md`` says what each kind means.
    message
        A plain sentence.
    where
        The stretches at fault, each with the agent concerned or -1.
    agent
        The agent whose whole zone is at fault, or -1.
    street, place, remedy
        Where the worst of it is and what to do about it. `check` fills these in.
    """

    kind: FaultKind
    message: str
    where: Allocation = field(default_factory=lambda: Allocation.from_pieces([]), repr=False)
    agent: int = -1
    street: str | None = None
    place: str | None = None
    remedy: str | None = None


def audit(
    instance: Instance,
    allocation: Allocation,
    *,
    max_parts: int | None = None,
    lots: Ints | None = None,
    lot_names: Sequence[str] | None = None,
    max_lots: int | None = None,
    share_limits: tuple[Floats, Floats] | None = None,
    optional: bool = False,
    guessed: Bools | None = None,
) -> list[Fault]:
    """Return the faults of an allocation. A valid one has none.

    `max_parts`, `lots`, `optional` and `guessed` loosen the rules, so a bound that assumes
    connected zones which hold their depots does not hold with them.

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
        For an award, the lot of each piece, numbered from 0 or else -1, and what to call the lots.
        Each lot must be connected and have one agent. An agent's lots need not touch, or hold its
        depot.
    max_lots
        The most lots that one agent may have.
    share_limits
        The least and the most of the whole length that each agent may have, as fractions.
    optional
        Whether an agent that has a depot may be left with no lines.
    guessed
        Marks the through edges that are only a guess at those that the plan was made with. A zone
        then need only be connected within each part that the graph has without them.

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
    if lots is not None:
        in_lot = (lots >= 0) & ~graph.through[allocation.edge]
        awarded = allocation.take(in_lot)
        faults += _broken_lots(instance, awarded, lots[in_lot], lot_names, max_lots, guessed)
    elif len(pieces):
        zones = ZoneGraph.build(graph, pieces)
        depot_parts = zones.depot_parts(instance.depots, instance.n_agents)
        if max_parts is None or len(zones.part_length) > max_parts:
            titles = [f"The zone of {name}" for name in instance.names]
            cut_off = _cut_off(zones, pieces, depot_parts, guessed)
            faults += _breaks(zones, pieces, cut_off, titles, pieces.agent)
        faults += _missed_depots(instance, zones, depot_parts, optional=optional)
    if share_limits is not None:
        faults += _wrong_shares(instance, pieces, *share_limits)
    return [*faults, *_broken_requests(instance, pieces)]


def fault_on(graph: Graph, kind: FaultKind, where: Allocation, wrong: str) -> Iterator[Fault]:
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
    yield from fault_on(graph, "gap", stretches.take(depth == 0), "belongs to no zone")
    yield from fault_on(graph, "overlap", stretches.take(depth > 1), "is given out more than once")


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
    zones: ZoneGraph, pieces: Allocation, depot_parts: Ints, guessed: Bools | None
) -> Bools:
    """Mark the pieces that are outside the main part of their zone."""
    if guessed is None:
        return np.asarray(~zones.in_main_part(depot_parts)[zones.ends[0]])
    # What a zone has on each island of lines has a main part of its own.
    graph = zones.graph
    island = components(graph.n_nodes, graph.tail[~guessed], graph.head[~guessed])
    holding = pieces.agent * graph.n_nodes + island[graph.tail[pieces.edge]]
    part = zones.part[zones.ends[0]]
    return in_minority(holding, part, zones.length)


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
    instance: Instance,
    given: Allocation,
    lots: Ints,
    names: Sequence[str] | None,
    max_lots: int | None,
    guessed: Bools | None,
) -> Iterator[Fault]:
    if not len(given):
        return
    graph = instance.graph
    strayed = in_minority(lots, given.agent, metres_of(graph, given))
    wrong = "has another agent than the rest of its lot"
    yield from fault_on(graph, "lot", given.take(strayed), wrong)

    n_lots = int(lots.max()) + 1
    winner = np.full(n_lots, -1)
    winner[lots[~strayed]] = given.agent[~strayed]
    pieces = joined(replace(given, agent=lots))
    zones = ZoneGraph.build(graph, pieces)
    cut_off = _cut_off(zones, pieces, np.full(n_lots, -1), guessed)
    titles = [f"The lot {name!r}" for name in names or range(1, n_lots + 1)]
    yield from _breaks(zones, pieces, cut_off, titles, winner[pieces.agent])

    won = np.bincount(winner[winner >= 0])
    for agent in np.flatnonzero(won > (max_lots or n_lots)).tolist():
        message = f"{instance.names[agent]} has {won[agent]:,} lots, and --max-lots is {max_lots}."
        yield Fault("share", message, agent=agent)


def _wrong_shares(
    instance: Instance, pieces: Allocation, least: Floats, most: Floats
) -> Iterator[Fault]:
    held = np.bincount(pieces.agent, metres_of(instance.graph, pieces), instance.n_agents)
    shares = held / instance.graph.length.sum()
    for agent in np.flatnonzero((shares < least - ROUNDING) | (shares > most + ROUNDING)).tolist():
        limit = (
            "more than its max_share" if shares[agent] > most[agent] else "less than its min_share"
        )
        message = (
            f"{instance.names[agent]} has {shares[agent]:.2%} of the length, which is {limit}."
        )
        yield Fault("share", message, agent=agent)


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
        yield from fault_on(graph, "fixed", where, "is fixed to one agent but given to another")
    if instance.barred is not None:
        where = pieces.take(instance.barred[pieces.agent, instance.densities.kind[pieces.edge]])
        yield from fault_on(graph, "barred", where, "is given to an agent that is barred from it")
    if instance.whole is not None:
        is_cut = (pieces.start > 0) | (pieces.end < 1)
        where = pieces.take(instance.whole[pieces.edge] & is_cut)
        yield from fault_on(graph, "cut", where, "is cut from lines that must stay whole")
    if instance.units is not None:
        in_units = pieces.take(instance.units[pieces.edge] >= 0)
        unit = instance.units[in_units.edge]
        where = in_units.take(in_minority(unit, in_units.agent, metres_of(graph, in_units)))
        wrong = "has another agent than the rest of its --keep-whole unit"
        yield from fault_on(graph, "unit", where, wrong)
