"""Whole passes from the fractional ones of the bound's linear programme.

The programme serves most two-way streets half in each direction, which says little. But its
dead-heading is nearly whole, and tells which streets to drive an odd number of times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, uniform
from geocake.model.arrays import Bools, Floats, Ints
from geocake.routing.flow import Flow
from geocake.routing.passes.reflow import Window, close, keep_parities
from geocake.routing.passes.streets import Passes, Streets
from geocake.routing.passes.ties import Groups, tie_patches
from geocake.routing.paths import NONE, Search, begin, offer, settle

_DOUBT = 0.2
"""Each fraction is moved by chance by up to half of this before it is rounded."""


class Guide(NamedTuple):
    """Fractional dead-heading: so many `passes` from the start of one arc to that of another.

    The arcs are those of the roads. `NONE` stands for the depot.
    """

    source: Ints
    to: Ints
    passes: Floats


@kernel
def lay_out(
    streets: Streets, flow: Flow, search: Search, ends: Ints, passes: Floats, idle: Floats
) -> None:
    """Add the passes between each pair of nodes to `idle`, along the edges of a quickest path."""
    for pair, count in enumerate(passes):
        begin(search)
        offer(search, ends[0, pair], 0.0, NONE)
        node = settle(search)
        while node != NONE and node != ends[1, pair]:
            for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
                if streets.drive[arc] < np.inf:
                    offer(search, flow.head[arc], search.time[node] + streets.drive[arc], arc)
            node = settle(search)
        while node != NONE and search.parent[node] != NONE:
            idle[search.parent[node] >> 1] += count
            node = flow.head[search.parent[node] ^ 1]


@kernel
def round_passes(
    streets: Streets,
    passes: Passes,
    flow: Flow,
    search: Search,
    groups: Groups,
    everything: Window,
    idle: Floats,
    is_odd: Bools,
    reluctance: Floats,
    random: RandomState,
) -> bool:
    """Set all the passes from each edge's `idle` ones, and return whether that succeeded.

    `is_odd` and `reluctance` are room for a value for each edge.
    """
    for edge, fraction in enumerate(idle):
        count = int(fraction + 0.5 + _DOUBT * (uniform(random) - 0.5))
        passes.made[2 * edge] = count
        passes.made[2 * edge + 1] = 0
        required = streets.either[edge] + streets.need[2 * edge] + streets.need[2 * edge + 1]
        is_odd[edge] = (count + required) % 2
        sureness = max(1 - 2 * abs(fraction - count), 0.0) + _DOUBT * uniform(random)
        reluctance[edge] = sureness * min(streets.drive[2 * edge], streets.drive[2 * edge + 1])
    groups.inside[:] = True
    tied = tie_patches(streets, passes, flow, search, groups, everything, 0.0, random)
    groups.inside[:] = False

    _pair_odd_nodes(flow, search, is_odd, reluctance)
    for edge in everything.edges:
        passes.made[2 * edge] = is_odd[edge]
        # Only the parity counts. But a pass each way on a spur would not be taken as settled.
        if streets.either[edge] and not is_odd[edge]:
            passes.made[2 * edge] = passes.made[2 * edge + 1] = 1
    balanced = tied and keep_parities(streets, passes, flow, search, everything, random)
    close(flow, everything)
    return balanced


@inner
def _pair_odd_nodes(flow: Flow, search: Search, is_odd: Bools, reluctance: Floats) -> None:
    """Change the parity of edges until every node has an even number of passes."""
    for source in range(len(flow.excess)):
        if not _is_odd_node(flow, is_odd, source):
            continue
        begin(search)
        offer(search, source, 0.0, NONE)
        node = settle(search)
        while node != NONE and (node == source or not _is_odd_node(flow, is_odd, node)):
            for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
                offer(search, flow.head[arc], search.time[node] + reluctance[arc >> 1], arc)
            node = settle(search)
        while node != NONE and node != source:
            arc = search.parent[node]
            is_odd[arc >> 1] = not is_odd[arc >> 1]
            node = flow.head[arc ^ 1]


@inner
def _is_odd_node(flow: Flow, is_odd: Bools, node: int) -> bool:
    odd = False
    for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
        odd ^= is_odd[arc >> 1]
    return odd
