"""The search for the best passes: shake a window of the streets, and keep what is no worse."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, new_random_state
from geocake.model.arrays import Bools, Ints
from geocake.routing.flow import Flow
from geocake.routing.passes.reflow import (
    Window,
    close,
    keep_directions,
    keep_parities,
    seconds_within,
)
from geocake.routing.passes.streets import Passes, Streets, streets_of
from geocake.routing.passes.ties import Groups, tie_patches
from geocake.routing.paths import NONE, Moves, Search

if TYPE_CHECKING:
    from geocake.routing.area import Area, Jobs


class Outline(NamedTuple):
    """What the passes decide, in arcs of the roads.

    Attributes
    ----------
    served
        The arc on which to serve each street that has a choice.
    ties
        Arcs without work that join the patches and the depot.
    """

    served: Ints
    ties: Ints


class Shake(NamedTuple):
    """One kind of step of the search.

    Attributes
    ----------
    size
        The number of driven nodes in the window.
    noise, daring
        How far the first flow's times are blurred, and how readily new ties are tried.
    rounds
        How often the two flows take turns.
    """

    size: int
    noise: float
    daring: float
    rounds: int


class _Room(NamedTuple):
    """What the search works in. `saved` holds the counts of a window, in case it gets worse."""

    flow: Flow
    search: Search
    groups: Groups
    nodes: Ints
    edges: Ints
    saved: Ints


_OPENING = 6
_SHAKES = [Shake(40, 0.3, 1.0, 2), Shake(200, 0.0, 0.3, 2)]


def outline_tour(
    area: Area, jobs: Jobs, moves: Moves, sweeps: float, rng: np.random.Generator
) -> Outline:
    """Choose directions and ties. Each junction is shaken about `sweeps` times."""
    streets, flow, road_arc = streets_of(area, jobs, moves)
    centres = np.flatnonzero(streets.visited)
    in_patches = len(np.unique(streets.patch[centres])) > 1
    if not in_patches and not streets.either.any():
        return Outline(road_arc[:0], road_arc[:0])

    n_nodes, n_edges = len(streets.patch), len(streets.either)
    passes = Passes(np.zeros(2 * n_edges, dtype=np.int64), np.full(n_edges, NONE))
    room = _Room(
        flow,
        Search.over(n_nodes),
        Groups.over(n_nodes),
        np.arange(n_nodes),
        np.arange(n_edges),
        np.zeros_like(passes.count),
    )
    random = new_random_state(rng)

    def shake(kind: Shake, times: int) -> None:
        _shake_windows(streets, passes, room, kind, rng.choice(centres, times), in_patches, random)

    shake(Shake(n_nodes, 0.0, 0.0, 1), _OPENING)
    for _ in range(4):
        for kind in _SHAKES:
            shake(kind, int(np.ceil(sweeps / 4 * max(len(centres) / kind.size, 1))))
    shake(Shake(n_nodes, 0.0, 0.0, 1), 1)

    along, back = passes.count[::2], passes.count[1::2]
    chosen = 2 * np.arange(n_edges) + (back > along)
    tied = passes.tie != NONE
    ties = np.where(along == back, passes.tie, chosen)[tied]
    return Outline(road_arc[chosen[streets.either]], road_arc[ties])


@kernel
def _shake_windows(
    streets: Streets,
    passes: Passes,
    room: _Room,
    shake: Shake,
    centres: Ints,
    in_patches: bool,
    random: RandomState,
) -> None:
    """Solve a window round each centre afresh. The very first must hold all the streets."""
    flow, search = room.flow, room.search
    for centre in centres:
        window = _window_around(streets, passes, room, centre, shake.size)
        is_first = True
        for edge in window.edges:
            for arc in range(2 * edge, 2 * edge + 2):
                room.saved[arc] = passes.count[arc]
                is_first &= passes.count[arc] == 0
        before = np.inf if is_first else seconds_within(streets, passes, flow, window)

        solved = not in_patches or tie_patches(
            streets, passes, flow, search, room.groups, window, shake.daring, random
        )
        noise = shake.noise
        for _ in range(shake.rounds):
            solved = solved and keep_directions(
                streets, passes, flow, search, window, noise, random
            )
            solved = solved and keep_parities(streets, passes, flow, search, window, random)
            noise = 0.0
        if not solved or seconds_within(streets, passes, flow, window) > before + 1e-6:
            for edge in window.edges:
                for arc in range(2 * edge, 2 * edge + 2):
                    passes.count[arc] = room.saved[arc]
        close(flow, window)
        for node in window.nodes:
            room.groups.inside[node] = False


@inner
def _window_around(streets: Streets, passes: Passes, room: _Room, centre: int, size: int) -> Window:
    """Gather nodes breadth first, until `size` of them are driven through, and mark them inside."""
    flow = room.flow
    inside: Bools = room.groups.inside
    room.nodes[0] = centre
    inside[centre] = True
    n_nodes, n_edges, n_expanded = 1, 0, 0
    while n_expanded < n_nodes and size > 0:
        node = room.nodes[n_expanded]
        n_expanded += 1
        size -= streets.visited[node]
        for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
            if not inside[flow.head[arc]]:
                inside[flow.head[arc]] = True
                room.nodes[n_nodes] = flow.head[arc]
                n_nodes += 1
    for node in room.nodes[:n_nodes]:
        for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
            if arc % 2 == 0 and inside[flow.head[arc]]:
                room.edges[n_edges] = arc >> 1
                n_edges += 1
    return Window(room.nodes[:n_nodes], room.edges[:n_edges])
