"""Score an allocation, whichever tool made it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geocake.audit.intervals import joined, metres_of, on_lines
from geocake.audit.travel import approach, total_travel
from geocake.audit.zones import ZoneGraph

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance, Ints

__all__ = [
    "SHORT_STREET_M",
    "Measures",
    "Meetings",
    "SplitStreets",
    "loads_of",
    "measure",
    "workloads_of",
]

SHORT_STREET_M = 2_000.0
"""A longer street may have to be shared. Sharing a shorter one is a nuisance on the ground."""


class Meetings(NamedTuple):
    """One row per zone at each handover, sorted by handover and then by agent.

    The point is the position `at` on `edge`, a line that this zone holds there.
    """

    handover: Ints
    agent: Ints
    edge: Ints
    at: Floats


@dataclass(frozen=True, eq=False)
class SplitStreets:
    """The streets that go to more than one agent: one row per agent on each, sorted by both.

    Attributes
    ----------
    street
        The street's number in `Instance.streets`.
    agent, length_m
        An agent, and its metres of the street.
    street_m
        The length of the whole street.
    edge
        One of the agent's edges on the street, by which to name and find it.
    """

    street: Ints
    agent: Ints
    length_m: Floats
    street_m: Floats
    edge: Ints

    @property
    def count(self) -> int:
        """The number of split streets."""
        return len(np.unique(self.street))

    @property
    def count_short(self) -> int:
        """The number of split streets that are shorter than `SHORT_STREET_M`."""
        return len(np.unique(self.street[self.street_m < SHORT_STREET_M]))


@dataclass(frozen=True, eq=False)
class Measures:
    """The figures by which a plan is judged. Arrays have one entry per agent.

    Attributes
    ----------
    amounts, achieved, loads
        The agent's own amount for its zone, that as a fraction of its total, and that fraction
        divided by its target.
    workload_amounts, workload_loads
        A row for each further workload: each agent's amount of it, and that over its fair part.
    worst_load
        The largest load of a chore, or the smallest of a cake, in any workload.
    envy
        By how much the agent's load would improve if it had the zone that suits it best, each zone
        being taken relative to its own target. 0 if that is its own.
    length_m, parts
        The length of each zone, and the number of its connected parts.
    travel_m
        The mean distance from the points of each zone, over its own lines and through edges, to
        the depot that it must hold, or else to its best central junction. Parts that are cut off
        are reached over the whole network.
    mean_travel_m
        The same mean over all zones, weighted by length.
    approach_m
        The drive, over any edge, from the agent's yard to the nearest point of its zone. It is 0
        for an agent with no yard.
    handovers
        The number of points where the lines of two or more zones meet.
    split_lines
        The number of lines that are cut between two nodes.
    split_streets
        The streets that go to more than one agent. None if no line has a name.
    meetings
        Where the handovers are.
    """

    amounts: Floats
    achieved: Floats
    loads: Floats
    workload_amounts: Floats
    workload_loads: Floats
    worst_load: float
    envy: Floats
    length_m: Floats
    parts: Ints
    travel_m: Floats
    mean_travel_m: float
    approach_m: Floats
    handovers: int
    split_lines: int
    split_streets: SplitStreets | None
    meetings: Meetings


def measure(instance: Instance, allocation: Allocation, *, lots: Ints | None = None) -> Measures:
    """Measure an allocation. It need not be valid.

    Parameters
    ----------
    instance
        The problem.
    allocation
        The pieces, in any order. At least one must be on a line that is given out.
    lots
        For an award, the lot of each piece, numbered from 0. Travel is then measured within each
        lot, from that lot's centre.

    Examples
    --------
    >>> from geocake.model import Allocation, Graph, Instance
    >>> street = Instance.plain(Graph.from_edges([(0, 1), (1, 2)], [100, 100]), 2)
    >>> found = measure(street, Allocation.from_pieces([[(0, 0, 1), (1, 0, 0.5)], [(1, 0.5, 1)]]))
    >>> found.loads, found.handovers, found.split_lines
    (array([1.5, 0.5]), 1, 1)
    """
    n_agents = instance.n_agents
    pieces = joined(on_lines(instance.graph, allocation))
    zones = ZoneGraph.build(instance.graph, pieces)

    totals, fractions = _fractions(instance, pieces)
    achieved = fractions.diagonal().copy()
    loads = achieved / instance.targets
    loads_if_swapped = fractions / instance.targets
    if instance.mode == "chore":
        envy = loads - loads_if_swapped.min(axis=1)
    else:
        envy = loads_if_swapped.max(axis=1) - loads

    length = np.bincount(pieces.agent, zones.length, n_agents).astype(np.float64)
    if lots is None:
        travel = total_travel(zones, instance.depots, n_agents)
    else:
        travel = _travel_within_lots(instance, allocation, lots)
    meetings = _meetings(zones, pieces)
    workload_amounts, workload_loads = workloads_of(instance, pieces)
    is_cut = (pieces.start > 0) | (pieces.end < 1)
    return Measures(
        amounts=achieved * totals,
        achieved=achieved,
        loads=loads,
        workload_amounts=workload_amounts,
        workload_loads=workload_loads,
        worst_load=instance.worst(np.r_[loads, workload_loads.ravel()]),
        envy=envy,
        length_m=length,
        parts=zones.count_parts(n_agents),
        travel_m=np.divide(travel, length, out=np.zeros(n_agents), where=length > 0),
        mean_travel_m=float(travel.sum() / length.sum()),
        approach_m=approach(zones, instance.yards, n_agents),
        handovers=int(meetings.handover.max(initial=-1)) + 1,
        split_lines=len(np.unique(pieces.edge[is_cut])),
        split_streets=_split_streets(instance, pieces),
        meetings=meetings,
    )


def loads_of(instance: Instance, allocation: Allocation) -> Floats:
    """Return the loads alone, which is much quicker than `measure`."""
    _, fractions = _fractions(instance, allocation)
    return np.asarray(fractions.diagonal() / instance.targets)


def workloads_of(instance: Instance, pieces: Allocation) -> tuple[Floats, Floats]:
    """Return each agent's (a column) amount of each further workload (a row), and its load."""
    n_agents = instance.n_agents
    if instance.workloads is None:
        return np.zeros((0, n_agents)), np.zeros((0, n_agents))
    by_edge = instance.workloads.amounts
    by_piece = by_edge[:, pieces.edge] * (pieces.end - pieces.start)
    amounts = np.array([np.bincount(pieces.agent, row, n_agents) for row in by_piece], dtype=float)
    return amounts, amounts / np.outer(by_edge.sum(axis=1), instance.workload_targets)


def _fractions(instance: Instance, pieces: Allocation) -> tuple[Floats, Floats]:
    """Return each agent's total, and the fraction of it (a row) that each zone (a column) is."""
    densities = instance.densities
    rates = densities.rates
    weight = densities.weight[pieces.edge] * (pieces.end - pieces.start)
    held = csr_array((weight, (pieces.agent, densities.kind[pieces.edge])), rates.shape)
    totals = (rates * np.bincount(densities.kind, densities.weight, rates.shape[1])).sum(axis=1)
    return totals, (held @ rates.T).T / totals[:, None]


def _travel_within_lots(instance: Instance, allocation: Allocation, lots: Ints) -> Floats:
    """Return each agent's total travel, taking what it has of each lot as a zone."""
    n_agents = instance.n_agents
    holdings, holding = np.unique(lots * n_agents + allocation.agent, return_inverse=True)
    pieces = joined(on_lines(instance.graph, replace(allocation, agent=holding)))
    travel = total_travel(ZoneGraph.build(instance.graph, pieces), None, len(holdings))
    return np.bincount(holdings % n_agents, travel, n_agents).astype(np.float64)


def _meetings(zones: ZoneGraph, pieces: Allocation) -> Meetings:
    shared = np.flatnonzero(np.bincount(zones.place)[zones.place] > 1)
    shared = shared[np.argsort(zones.place[shared], kind="stable")]
    first_end = np.unique(zones.ends.ravel(), return_index=True)[1][shared]
    return Meetings(
        handover=np.unique(zones.place[shared], return_inverse=True)[1],
        agent=zones.zone[shared],
        edge=np.tile(pieces.edge, 2)[first_end],
        at=np.concatenate([pieces.start, pieces.end])[first_end],
    )


def _split_streets(instance: Instance, pieces: Allocation) -> SplitStreets | None:
    if instance.streets is None:
        return None
    graph = instance.graph
    named = pieces.take(instance.streets[pieces.edge] >= 0)
    keys = instance.streets[named.edge] * instance.n_agents + named.agent
    holdings, first_piece, holding = np.unique(keys, return_index=True, return_inverse=True)
    street, agent = np.divmod(holdings, instance.n_agents)
    is_split = np.bincount(street)[street] > 1
    in_street = instance.streets >= 0
    street_m = np.bincount(instance.streets[in_street], graph.length[in_street])
    return SplitStreets(
        street=street[is_split],
        agent=agent[is_split],
        length_m=np.bincount(holding, metres_of(graph, named))[is_split].astype(np.float64),
        street_m=street_m[street[is_split]].astype(np.float64),
        edge=named.edge[first_piece[is_split]],
    )
