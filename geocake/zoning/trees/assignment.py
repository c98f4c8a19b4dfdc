"""Find the best worst load on a tree for agents with their own shares, rates and requests."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geocake.model import Allocation, Bools, Floats, Instance, Ints
from geocake.zoning.trees.region import Region
from geocake.zoning.trees.rooting import Rooted, root
from geocake.zoning.trees.subsets import (
    GAVE_UP,
    MOST_AGENTS,
    MOST_FREE_AGENTS,
    NO_FIT,
    States,
    Terms,
    fit,
)

_ROUNDING = 1e-9
"""Sums of loads may be off by this much, so a state gets the benefit of that doubt."""

_STEPS_PER_LOAD = 3
"""Rooting a tree costs about this many steps for each edge and agent."""

_STEPS_PER_CALL = 20_000
"""What calling the kernels from Python costs, in steps."""

_THOROUGH_EDGES = 200
"""On a larger tree, an agent that a chore does not need nearly always finds a place anyway."""


class OutOfStepsError(Exception):
    """A search has used up its steps or its memory before it knew the answer."""


def are_anchored(instance: Instance) -> Bools:
    """Mark the agents that are tied to a place, by a depot or a fixed line."""
    return replace(instance, barred=None).tied


def are_few(
    instance: Instance, agents: Ints | None = None, most_free: int = MOST_FREE_AGENTS
) -> bool:
    """Tell whether some agents, by default all, are few enough for a `TreeDivider`."""
    is_free = ~are_anchored(instance)
    if agents is not None:
        is_free = is_free[agents]
    return len(is_free) <= MOST_AGENTS and int(is_free.sum()) <= most_free


class TreeDivider:
    """Divides a region as one tree after another, within a budget of `steps` for them all.

    A step takes a few nanoseconds. Counting steps, not seconds, keeps results repeatable. Unless
    `everyone` must have a zone, a chore's agent with no depot or fixed line may go without.
    """

    def __init__(self, region: Region, steps: int, *, everyone: bool) -> None:
        n = len(region.agents)
        self.region = region
        self.steps = steps
        self._everyone = everyone
        self._tree = Rooted.for_edges(region.measure, n)
        self._states = States.for_tree(region.graph.n_edges)
        self._tie = np.repeat(region.units, 2)
        self._price = np.r_[region.price, 0]
        bits = np.arange(256) >> np.arange(8)[:, None] & 1
        self._price_of_byte = np.pad(region.price, (0, -n % 8)).reshape(-1, 8) @ bits
        self._ideal = float(region.measure.sum())

    def take_tree(self, node_of_end: Ints, tie: Ints | None = None) -> None:
        """Go on with this splitting of the region, and these ties in place of the units'."""
        self._tree.node_of_end[:] = node_of_end
        self._tie = np.repeat(self.region.units, 2) if tie is None else tie

    def meets(self, cap: float) -> bool:
        """Tell whether the tree has a division with this worst load."""
        return self._solve(cap, everyone=self._everyone) != NO_FIT

    def best_cap(self, met: float, goal: float, precision: float) -> float:
        """Return the best cap that is met, by bisection between one that is and a goal."""
        sign = self.region.instance.sign
        missed = sign * max(sign * goal, sign * self._ideal)
        if self.meets(missed * (1 + sign * _ROUNDING)):
            return missed * (1 + sign * _ROUNDING)
        while abs(met - missed) > precision * max(met, missed):
            cap = (met + missed) / 2
            if self.meets(cap):
                met = cap
            else:
                missed = cap
        return met

    def divide(self, cap: float) -> Allocation | None:
        """Return a division that meets the cap and gives every agent a zone, if there is one."""
        state = self._solve(cap, everyone=True)
        return None if state == NO_FIT else self.region.lay(*self._pieces(state))

    def _solve(self, cap: float, *, everyone: bool) -> int:
        state = self._fit(cap, thorough=False)
        if not everyone or state == NO_FIT or self._seats_everyone(state):
            return state
        if self.region.graph.n_edges > _THOROUGH_EDGES:
            return NO_FIT
        state = self._fit(cap, thorough=True)
        return state if state != NO_FIT and self._seats_everyone(state) else NO_FIT

    def _seats_everyone(self, state: int) -> bool:
        return int(self._states.closed[state]).bit_count() == len(self.region.agents)

    def _fit(self, cap: float, *, thorough: bool) -> int:
        region = self.region
        sign = region.instance.sign
        self.steps -= _STEPS_PER_CALL + _STEPS_PER_LOAD * region.load.size
        light_below = 0.0 if thorough else min(cap, self._ideal)
        root(self._tree, region.load, region.fixed, region.units, float(light_below))
        terms = Terms(
            load=region.load,
            cuttable=region.cuttable,
            tie=self._tie,
            price=self._price,
            price_of_byte=self._price_of_byte,
            slack=sign * (cap - self._ideal) + _ROUNDING * max(cap, self._ideal),
            cap=float(cap),
            sign=float(sign),
            thorough=thorough,
        )
        # No one pass may use all that is left, so that an easier tree can still be tried.
        allowed = self.steps // 2
        if allowed <= 0:
            raise OutOfStepsError
        state = fit(terms, self._tree, self._states, allowed)
        self.steps -= allowed - max(int(self._states.used[1]), 0)
        if state == GAVE_UP:
            raise OutOfStepsError
        return state

    def _pieces(self, last: int) -> tuple[Ints, Ints, Floats]:
        """Return the edge, agent and part of each piece in a state, in order from each tail."""
        states = self._states
        tree = self._tree
        rows = []
        pending = [last]
        while pending:
            row = pending.pop()
            rows.append(row)
            pending += [int(made) for made in (states.first[row], states.second[row]) if made >= 0]
        steps = np.sort(rows)  # On each edge, that is from the lower end up.
        steps = steps[states.edge[steps] >= 0]
        edge = states.edge[steps].astype(np.int64)
        agent = states.agent[steps].astype(np.int64)

        closes = agent == len(self.region.agents)
        newly_closed = states.closed[steps[closes]] ^ states.closed[states.first[steps[closes]]]
        agent[closes] = np.log2(newly_closed)
        left = np.where(closes, np.abs(states.value[steps]), 0.0)
        part = np.where(np.roll(closes, 1), np.roll(left, 1), 1.0) - left

        holder = np.zeros(self.region.graph.n_edges, np.int64)
        holder[edge] = agent
        light = np.flatnonzero(tree.light)
        beyond = light[tree.light_edge[light] != tree.up[light] >> 1]
        from_head = np.isin(2 * edge + 1, tree.up)
        order = np.argsort(np.where(from_head, -steps, steps))
        return (
            np.r_[edge[order], tree.up[beyond] >> 1],
            np.r_[agent[order], holder[tree.light_edge[beyond]]],
            np.r_[part[order], np.ones(len(beyond))],
        )
