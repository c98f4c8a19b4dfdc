"""Judge the turns of a route by the rules of the road, with none of the router's logic."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from geocake.model.arrays import offsets_of, ranges
from geocake.model.driving import ACROSS_DEGREES

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Bools, Ints
    from geocake.model.driving import Roads, Side

__all__ = ["TurnRules", "Turns"]


class Turns(NamedTuple):
    """What is true of the turn into each step of a drive. No turn leads into its first step."""

    banned: Bools
    through_barrier: Bools
    mid_street: Bools
    u_turn: Bools
    avoidable: Bools
    across: Bools


class TurnRules:
    """Which turns some roads allow."""

    def __init__(self, roads: Roads, drive_on: Side) -> None:
        self._roads = roads
        self._drive_on = drive_on
        self._n_arcs = len(roads.open)
        pairs = np.array([ban for ban in roads.bans if len(ban) == 2], np.int64).reshape(-1, 2)
        self._banned_pairs = self._code(pairs[:, 0], pairs[:, 1])
        self._long_bans = [ban for ban in set(roads.bans) if len(ban) > 2]

    def judge(self, arcs: Ints, lead_in: int = 0) -> Turns:
        """Judge an unbroken drive. Its first `lead_in` arcs only say what was driven before."""
        roads = self._roads
        before = np.roll(arcs, 1)
        node = roads.origin[arcs]
        turning = np.arange(len(arcs)) > 0
        u_turn = turning & (arcs == before ^ 1)
        banned = turning & np.isin(self._code(before, arcs), self._banned_pairs)
        ways_on = self._ways_on[before]
        for step, arc in self._ruled_out_by_long_bans(arcs):
            banned[step] |= arcs[step] == arc
            ways_on[step] -= self._is_way_on(before[step], arc)
        avoidable = u_turn & (ways_on > 0)
        found = Turns(
            banned=banned,
            through_barrier=turning & ~u_turn & roads.barrier[node],
            mid_street=u_turn & ~self._may_turn_round[before],
            u_turn=u_turn,
            avoidable=avoidable & (not roads.free_turns),
            across=turning & ~u_turn & self._bends_across(before, arcs),
        )
        return Turns(*(each[lead_in:] for each in found))

    @property
    def longest_ban(self) -> int:
        """The most arcs that can bear on whether a turn is legal."""
        return max(map(len, self._long_bans), default=2)

    def surely_within_reach(self, arcs: Ints) -> Bools:
        """Return the arcs that a vehicle can certainly drive to from these, and come back from."""
        return np.asarray(np.isin(self._circuit, self._circuit[arcs]) & self._roads.open)

    def _code(self, first: Ints, second: Ints) -> Ints:
        return first * self._n_arcs + second

    def _is_way_on(self, first: Ints, second: Ints | int) -> Bools:
        """Tell whether one arc may follow another, and is not simply its way back."""
        roads = self._roads
        allowed = ~np.isin(self._code(first, np.asarray(second)), self._banned_pairs)
        passable = roads.open[second] & ~roads.barrier[roads.target[first]]
        return np.asarray(allowed & passable & (second != first ^ 1))

    @cached_property
    def _onward(self) -> tuple[Ints, Ints]:
        """Every legal pair of arcs that is no U-turn."""
        roads = self._roads
        by_origin = np.argsort(roads.origin, kind="stable")
        degree = roads.graph.degree
        arriving = np.flatnonzero(roads.open)
        node = roads.target[arriving]
        first = np.repeat(arriving, degree[node])
        second = by_origin[ranges(offsets_of(degree)[node], degree[node])]
        legal = self._is_way_on(first, second)
        return first[legal], second[legal]

    @cached_property
    def _ways_on(self) -> Ints:
        return np.bincount(self._onward[0], minlength=self._n_arcs)

    @cached_property
    def _may_turn_round(self) -> Bools:
        """For each arc, whether it ends at a junction, at a barrier, or where no road leads on."""
        roads = self._roads
        ways_out = np.bincount(roads.origin[roads.open], minlength=roads.graph.n_nodes)
        return np.asarray((roads.turnable | roads.barrier | (ways_out <= 1))[roads.target])

    @cached_property
    def _circuit(self) -> Ints:
        """Label the arcs that can be driven round between.

        The last turn of a long ban counts as always banned here, so no label promises too much.
        """
        roads = self._roads
        two_way = roads.open & roads.open[np.arange(self._n_arcs) ^ 1]
        turning = np.flatnonzero(two_way & self._may_turn_round)
        first = np.r_[self._onward[0], turning]
        second = np.r_[self._onward[1], turning ^ 1]
        endings = [ban[-2] * self._n_arcs + ban[-1] for ban in self._long_bans]
        legal = ~np.isin(self._code(first, second), [*self._banned_pairs, *endings])
        ends = (first[legal].astype(np.int32), second[legal].astype(np.int32))
        turns = csr_array((np.ones(len(ends[0])), ends), shape=(self._n_arcs, self._n_arcs))
        return np.asarray(connected_components(turns, connection="strong")[1], dtype=np.int64)

    def _ruled_out_by_long_bans(self, arcs: Ints) -> set[tuple[int, int]]:
        """Return each step, with an arc that the steps before it forbid there."""
        driven = np.zeros(self._n_arcs, dtype=bool)
        driven[arcs] = True
        return {
            (int(step), ban[-1])
            for ban in self._long_bans
            if driven[ban[0]]
            for step in _steps_after(arcs, ban[:-1])
        }

    def _bends_across(self, before: Ints, arcs: Ints) -> Bools:
        roads = self._roads
        clockwise = (roads.start_bearing[arcs] - roads.end_bearing[before] + 180) % 360 - 180
        across = -clockwise if self._drive_on == "right" else clockwise
        return np.asarray((across > ACROSS_DEGREES) & (roads.graph.degree[roads.origin[arcs]] >= 3))


def _steps_after(arcs: Ints, sequence: Sequence[int]) -> Ints:
    """Return the steps that come straight after a sequence of arcs.

    >>> _steps_after(np.array([4, 6, 4, 6, 8, 4, 6]), (4, 6))
    array([2, 4])
    """
    steps = np.arange(len(sequence), len(arcs))
    for back, arc in enumerate(reversed(sequence), start=1):
        steps = steps[arcs[steps - back] == arc]
    return steps
