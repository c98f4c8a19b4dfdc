"""The streets that are best kept whole."""

from __future__ import annotations

import numpy as np

from geocake.model import Allocation, Bools, Floats, Instance, Ints

_SHORT_M = 2_000.0
"""A longer street is a main road, which may well run through several zones."""

_PART_OF_ZONE = 0.04
"""A street that is more than this part of a zone counts for less, in proportion. Kept whole, it
would reach far into the next zone."""


def short_streets(instance: Instance) -> Ints:
    """Return each edge's street if that is short, and otherwise -1."""
    graph = instance.graph
    if instance.streets is None:
        return np.full(graph.n_edges, -1)
    metres = np.bincount(instance.streets + 1, graph.length)[instance.streets + 1]
    return np.where((metres < _SHORT_M) & ~graph.through, instance.streets, -1)


def street_weights(instance: Instance, street: Ints) -> Floats:
    """Return how much it matters to keep each street whole, from 0 to 1, given each edge's."""
    length = instance.graph.length
    metres = np.bincount(street + 1, length)[1:]
    full_weight = _PART_OF_ZONE * length.sum() / instance.n_agents
    return np.asarray(full_weight / np.maximum(metres, full_weight))


def in_whole_short_street(instance: Instance, plan: Allocation) -> Bools:
    """Tell which edges lie in a short street that a single agent holds."""
    street = short_streets(instance) + 1  # Street 0 is now all the other edges.
    of_piece = street[plan.edge]
    some_holder = np.zeros(street.max() + 1, dtype=np.int64)
    some_holder[of_piece] = plan.agent
    split = np.bincount(of_piece, plan.agent != some_holder[of_piece], len(some_holder)) > 0
    return np.asarray((street > 0) & ~split[street])
