"""Choose, of a route's passes along a block, the one that serves it.

The drive stays as it is. The search knows only the order of service, and can't see that the way
to one street runs over another.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model.arrays import Floats, Ints
    from geocake.model.driving import Crew, Route, Workload
    from geocake.routing.trips.blocks import Blocks

_SAME_TIME = 1 + 1e-13


def with_long_stretches(route: Route, blocks: Blocks, work: Workload, crew: Crew) -> Route:
    """Serve each block on the pass that continues a served stretch, where that costs nothing."""
    service = _Service(route, blocks, work, crew)
    spans = _served_spans(route, blocks)
    moved = True
    while moved:  # Each move leaves fewer stretches, or else lengthens the longer of two.
        before = spans
        spans = [service.settle(span) for span in spans]
        moved = spans != before
    return replace(route, serving=np.array(service.serving, dtype=bool))


def _served_spans(route: Route, blocks: Blocks) -> list[range]:
    """Return the steps that serve each block."""
    at_joint = blocks.joint[blocks.turns.roads.origin[route.arc[1:]]]
    goes_on = route.serving[1:] & route.serving[:-1] & at_joint & (np.diff(route.trip) == 0)
    starts = np.flatnonzero(route.serving & ~np.r_[False, goes_on])
    ends = np.flatnonzero(route.serving & ~np.r_[goes_on, False]) + 1
    # A ring is to begin with work, so its first block stays.
    return [range(start, end) for start, end in zip(starts, ends, strict=True) if start]


class _Service:
    """Which steps of a route serve, and what each trip carries."""

    def __init__(self, route: Route, blocks: Blocks, work: Workload, crew: Crew) -> None:
        turns = blocks.turns
        edge = route.arc // 2

        def by_step(values: Floats | Ints) -> Floats:
            by_edge = np.zeros(turns.roads.graph.n_edges)
            by_edge[work.edge] = values
            return by_edge[edge]

        self.serving = bytearray(route.serving.tobytes())
        self._route = route
        self._arcs: list[int] = route.arc.tolist()
        self._either_way = work.sides == "one"
        self._capacity = crew.capacity
        self._demand = by_step(work.demand)
        self._load = np.bincount(route.trip, self._demand * route.serving)
        self._trip_start = np.searchsorted(route.trip, np.arange(len(self._load) + 1)).tolist()
        self._slower_by = turns.step_seconds(crew, route.arc, by_step(work.served_m))
        self._slower_by -= turns.step_seconds(crew, route.arc)
        # The steps of each priority stay among themselves, so none is done later than it was.
        served = np.flatnonzero(route.serving)
        lasts = served[np.flatnonzero(np.diff(by_step(work.priority)[served]))]
        self._phase = np.searchsorted(lasts, np.arange(len(edge)))
        self._steps_on: dict[int, list[int]] = defaultdict(list)
        for step, arc in enumerate(self._arcs):
            self._steps_on[arc].append(step)

    def settle(self, span: range) -> range:
        """Move the service of one block to its best pass, and return that."""
        others = [other for other in self._other_passes(span) if self._may_move(span, other)]
        if not others:
            return span
        self._set(span, serving=False)
        best = max([span, *others], key=self._continuity)
        self._set(best, serving=True)
        return best

    def _other_passes(self, span: range) -> Iterator[range]:
        arcs = self._arcs[span.start : span.stop]
        back = [arc ^ 1 for arc in reversed(arcs)]
        for way in (arcs, back) if self._either_way else (arcs,):
            for start in self._steps_on[way[0]]:
                end = start + len(way)
                if self._arcs[start:end] == way and not any(self.serving[start:end]):
                    yield range(start, end)

    def _may_move(self, span: range, other: range) -> bool:
        route = self._route
        trip, other_trip = route.trip[span.start], route.trip[other.start]
        if (
            route.trip[other[-1]] != other_trip
            or route.shift[other.start] != route.shift[span.start]
            or (self._phase[other] != self._phase[span.start]).any()
            or self._slower_by[other].sum() > self._slower_by[span].sum() * _SAME_TIME
        ):
            return False
        if trip == other_trip:
            return True
        leaves_work = self.serving.count(1, *self._trip_start[trip : trip + 2]) > len(span)
        fits = self._load[other_trip] + self._demand[span].sum() <= self._capacity
        return bool(leaves_work and fits)

    def _set(self, span: range, *, serving: bool) -> None:
        self.serving[span.start : span.stop] = bytes([serving]) * len(span)
        demand = self._demand[span].sum()
        self._load[self._route.trip[span.start]] += demand if serving else -demand

    def _continuity(self, span: range) -> tuple[int, int]:
        """Count the served stretches that a pass would join, and their steps."""
        trip = self._route.trip[span.start]
        first, end = self._trip_start[trip : trip + 2]
        before = span.start - max(self.serving.rfind(0, first, span.start) + 1, first)
        pause = self.serving.find(0, span.stop, end)
        after = (end if pause < 0 else pause) - span.stop
        return (before > 0) + (after > 0), before + after
