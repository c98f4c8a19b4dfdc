"""The search for the best passes: shake a window of the streets, and keep what is no worse."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, new_random_state
from geocake.model.arrays import Bools, Floats, Ints
from geocake.routing.flow import Flow
from geocake.routing.passes.reflow import (
    Window,
    close,
    keep_directions,
    keep_parities,
    seconds_within,
)
from geocake.routing.passes.rounding import Guide, lay_out, round_passes
from geocake.routing.passes.streets import Passes, Streets, streets_of
from geocake.routing.passes.ties import Groups, tie_patches
from geocake.routing.paths import NONE, Search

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
    potential
        For the start and the end of each state of the area, the potential of its junction in the
        best flow for those arcs. A flow on the turn graph that starts from these is nearly done.
    """

    served: Ints
    ties: Ints
    potential: Floats


class Shake(NamedTuple):
    """One kind of step of the search.

    Attributes
    ----------
    size
        The number of nodes with work in the window.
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


_WHOLE_ROUNDS = 4
_ROUNDINGS = 3
_ROUNDS_AFTER_ROUNDING = 2

_WINDOW = Shake(size=150, noise=0.7, daring=1.0, rounds=4)
"""Smaller windows are quicker, but miss the long loops of streets that hold most of the gain."""


class Outliner:
    """Searches for the passes of one tour, and keeps the best so far."""

    def __init__(self, area: Area, jobs: Jobs, rng: np.random.Generator) -> None:
        self._streets, flow, self._road_arc, self._depot = streets_of(area, jobs)
        self._state_arc = area.arc
        self._centres = np.flatnonzero(self._streets.visited)
        self.n_patches = len(np.unique(self._streets.patch[self._centres]))
        self._in_patches = self.n_patches > 1
        self._has_choices = self._in_patches or bool(self._streets.either.any())
        self._rng = rng
        self._random = new_random_state(rng)
        n_nodes, n_edges = len(self._streets.patch), len(self._streets.either)
        self._everything = Window(np.arange(n_nodes), np.arange(n_edges))
        self._passes = Passes.none(n_edges)
        nodes, edges, saved = np.arange(n_nodes), np.arange(n_edges), self._passes.made.copy()
        self._room = _Room(flow, Search.over(n_nodes), Groups.over(n_nodes), nodes, edges, saved)
        self._shake_everything(_WHOLE_ROUNDS)

    def follow(self, guide: Guide) -> None:
        """Round some fractional dead-heading a few times, and go on from the best of that."""
        if not self._has_choices:
            return
        streets, (flow, search, groups, *_) = self._streets, self._room
        arcs = np.stack([guide.source, guide.to])
        origin = flow.head[np.searchsorted(self._road_arc, arcs) ^ 1]
        idle = np.zeros(len(streets.either))
        lay_out(
            streets, flow, search, np.where(arcs == NONE, self._depot, origin), guide.passes, idle
        )
        room = np.zeros(len(idle), dtype=bool), np.zeros(len(idle))
        found = [self._passes]
        for _ in range(_ROUNDINGS):
            self._passes = Passes.none(len(idle))
            whole = (streets, self._passes, flow, search, groups, self._everything)
            if round_passes(*whole, idle, *room, self._random):
                self._shake_everything(_ROUNDS_AFTER_ROUNDING)
                found.append(self._passes)
        self._passes = min(
            found, key=lambda one: seconds_within(streets, one, flow, self._everything)
        )

    def improve(self, sweeps: float, least_windows: int) -> None:
        """Shake windows, so that each junction lies in about `sweeps` of them."""
        n_windows = round(sweeps * len(self._centres) / _WINDOW.size)
        self._shake(_WINDOW, max(n_windows, least_windows))

    def outline(self) -> Outline:
        """Return the directions and the ties of the best passes."""
        self._shake_everything(1)  # This also finds all the ties afresh.
        tie = self._passes.tie
        along, back = self._passes.made[::2], self._passes.made[1::2]
        busier = 2 * np.arange(len(tie)) + (back > along)
        ties = np.where(along == back, tie, busier)[tie != NONE]
        served = busier[self._streets.either]
        potential = self._potentials(np.concatenate([served, ties]))
        return Outline(self._road_arc[served], self._road_arc[ties], potential)

    def _potentials(self, chosen: Ints) -> Floats:
        """Solve the flow for just these directions, and hand its potentials to the states."""
        flow, search = self._room.flow, self._room.search
        fixed = Passes(np.bincount(chosen, minlength=len(flow.head)), self._passes.tie)
        # A potential must not rise along an arc by more than its true time.
        plain = self._streets._replace(spur=np.zeros_like(self._streets.spur))
        keep_directions(plain, fixed, flow, search, self._everything, 0.0, self._random)
        flow.price[:] = np.inf
        arc = np.searchsorted(self._road_arc, self._state_arc)[:, None] ^ [1, 0]
        node = np.where(self._state_arc[:, None] == NONE, self._depot, flow.head[arc])
        return flow.potential[node].ravel()

    def _shake_everything(self, times: int) -> None:
        self._shake(Shake(len(self._everything.nodes), 0.0, 0.0, 1), times)

    def _shake(self, shake: Shake, times: int) -> None:
        if self._has_choices:
            centres = self._rng.choice(self._centres, times)
            passes, room = self._passes, self._room
            _shake_windows(
                self._streets, passes, room, shake, centres, self._in_patches, self._random
            )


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
                room.saved[arc] = passes.made[arc]
                is_first &= passes.made[arc] == 0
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
                    passes.made[arc] = room.saved[arc]
        close(flow, window)
        for node in window.nodes:
            room.groups.inside[node] = False


@inner
def _window_around(streets: Streets, passes: Passes, room: _Room, centre: int, size: int) -> Window:
    """Gather nodes breadth first, until `size` of them have work, and mark them inside."""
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
