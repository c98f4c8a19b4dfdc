"""Score an allocation, whichever tool made it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geocake.audit.intervals import joined
from geocake.audit.travel import total_travel
from geocake.audit.zones import ZoneGraph

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance, Ints

__all__ = ["Measures", "Meetings", "loads_of", "measure"]


class Meetings(NamedTuple):
    """A row for each zone at each handover, by handover and then by agent.

    The point is the position `at` on `edge`, a line that this zone holds there.
    """

    handover: Ints
    agent: Ints
    edge: Ints
    at: Floats


@dataclass(frozen=True, eq=False)
class Measures:
    """The figures by which a plan is judged. Arrays have an entry to an agent.

    Attributes
    ----------
    amounts, achieved, loads
        The agent's own amount for its zone, that as a fraction of its total, and that fraction
        divided by its target.
    worst_load
        The largest load of a chore, or the smallest of a cake.
    envy
        By how much the agent's load would improve if it had the zone that suits it best, each zone
        being taken relative to its own target. 0 if that is its own.
    length_m, parts
        The length of each zone, and the number of its connected parts.
    travel_m
        The mean distance from the points of each zone, along its own lines, to its depot or else
        its best central junction. Parts that are cut off are reached over the whole network.
    mean_travel_m
        The same mean over all zones, weighted by length.
    handovers
        The number of points where the lines of two or more zones meet.
    split_lines
        The number of lines that are cut between two nodes.
    meetings
        Where the handovers are.
    """

    amounts: Floats
    achieved: Floats
    loads: Floats
    worst_load: float
    envy: Floats
    length_m: Floats
    parts: Ints
    travel_m: Floats
    mean_travel_m: float
    handovers: int
    split_lines: int
    meetings: Meetings


def measure(instance: Instance, allocation: Allocation) -> Measures:
    """Measure an allocation of at least one piece. It need not be valid.

    Examples
    --------
    >>> from geocake.model import Allocation, Graph, Instance
    >>> street = Instance.plain(Graph.from_edges([(0, 1), (1, 2)], [100, 100]), 2)
    >>> found = measure(street, Allocation.from_pieces([[(0, 0, 1), (1, 0, 0.5)], [(1, 0.5, 1)]]))
    >>> found.loads, found.handovers, found.split_lines
    (array([1.5, 0.5]), 1, 1)
    """
    graph, count, chore = instance.graph, instance.n_agents, instance.mode == "chore"
    pieces = joined(allocation)
    zones = ZoneGraph.build(graph, pieces)
    totals, fractions = _fractions(instance, pieces)
    views = fractions / instance.targets
    loads = views.diagonal().copy()
    envy = loads - views.min(axis=1) if chore else views.max(axis=1) - loads
    length = np.bincount(pieces.agent, zones.length, count).astype(np.float64)
    travel = total_travel(graph, zones, instance.depots, count)
    meetings = _meetings(zones, pieces)
    cut = ((pieces.start > 0) | (pieces.end < 1)) & (zones.length > 0)
    return Measures(
        amounts=fractions.diagonal() * totals,
        achieved=fractions.diagonal().copy(),
        loads=loads,
        worst_load=float(loads.max() if chore else loads.min()),
        envy=envy,
        length_m=length,
        parts=zones.parts_of_zones(count),
        travel_m=np.divide(travel, length, out=np.zeros(count), where=length > 0),
        mean_travel_m=float(travel.sum() / length.sum()),
        handovers=int(meetings.handover.max(initial=-1)) + 1,
        split_lines=len(np.unique(pieces.edge[cut])),
        meetings=meetings,
    )


def loads_of(instance: Instance, allocation: Allocation) -> Floats:
    """Return the loads alone, which is much quicker than `measure`."""
    return np.asarray(_fractions(instance, allocation)[1].diagonal() / instance.targets)


def _fractions(instance: Instance, pieces: Allocation) -> tuple[Floats, Floats]:
    """Return each agent's total, and the fraction of it (a row) that each zone (a column) is."""
    rates, kind, weight = (
        instance.densities.rates,
        instance.densities.kind,
        instance.densities.weight,
    )
    held = csr_array(
        (weight[pieces.edge] * (pieces.end - pieces.start), (pieces.agent, kind[pieces.edge])),
        rates.shape,
    )
    totals = (rates * np.bincount(kind, weight, rates.shape[1])).sum(axis=1)
    return totals, (held @ rates.T).T / totals[:, None]


def _meetings(zones: ZoneGraph, pieces: Allocation) -> Meetings:
    on_line = np.flatnonzero(np.tile(zones.length > 0, 2))
    vertex, first = np.unique(zones.ends.ravel()[on_line], return_index=True)
    place = zones.place[vertex]
    shared = np.flatnonzero(np.bincount(place)[place] > 1)
    shared = shared[np.argsort(place[shared], kind="stable")]
    end = on_line[first[shared]]
    return Meetings(
        handover=np.unique(place[shared], return_inverse=True)[1],
        agent=zones.agent[vertex[shared]],
        edge=np.tile(pieces.edge, 2)[end],
        at=np.r_[pieces.start, pieces.end][end],
    )
