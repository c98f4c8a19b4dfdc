"""Relieve bottlenecks: divide the most uneven zones anew, together with their neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from geocake.model import Allocation, Floats, Graph, Instance, Ints
from geocake.model.contraction import Contraction, contract
from geocake.zoning.balancing.regions import grow_groups, neighbours, redivide
from geocake.zoning.balancing.slide import slide
from geocake.zoning.effort import Effort
from geocake.zoning.trees.assignment import are_few
from geocake.zoning.trees.loops import LoopSearch
from geocake.zoning.trees.region import Region
from geocake.zoning.trees.sampling import TreeSearch, reassign
from geocake.zoning.trees.spread import Atlas

_DEADLINE = 0.9
"""The share of a time limit at which balancing ends. Checking and writing need the rest."""

_EVENER = 0.002
"""A plan with the same worst load is better if its loads' standard deviation is this much less."""

_ROUNDS = 16
_PATIENCE = 3
"""Small groups are drawn for at most this many rounds, and until this many in a row are idle."""

_ZONES_PER_GROUP = 20
"""Such a round takes a group for every this many zones, and two at least."""

_SMALL_GROUP = (2, 8)
"""The fewest and most zones in a small group. Every set of eight agents can still be tried."""

_WIDE_GROUPS = (16, 16, 32, 32, 64, 64)
"""The sizes of group that are tried, in turn, on a bottleneck that small ones did not open. What
is wasted at one junction can only be made up by a little more load on many zones behind it."""

_WIDE_ROUNDS = 24
_WIDE_AT_ONCE = 2
"""The most rounds of wide groups, and groups in each."""

_WIDE_GAP = 0.002
"""Wide groups cost shape, so they are for a worst load that is this far from the bound or more."""

_REAL_GAIN = 0.1
"""A group's new zones count if they close this share of the gap from its worst load to the mean."""

_REAL_NARROWING = 0.99
"""They count too if the worst load is no worse, and the loads' spread falls to this share."""

_MOVES_PER_ZONE = 300
_WORK_PER_ZONE = 200_000
"""The most moves in a group's search for openings, and the most that moves times edges come to."""

_TRAVEL_WEIGHT = 0.1
"""High enough that a group redivided for balance keeps a compact shape."""

_GROUP_STEPS = 20_000_000
_WHOLE_STEPS = 800_000_000
"""The budgets for agents that differ: a tenth of a second for a group, and a few for all."""

_MESH_LOOPS = 60
_MESH_GAIN = 0.002
"""That search pays no heed to shape. Where more loops than this leave zones a choice of shapes, it
must gain this much in worst load."""

_SLACK_TROUBLE = 3
"""A load on the good side of the median counts this many times less than one on the bad side."""

_BLIND_TOLERANCE = 5e-4
_FEW_EDGES = 200
"""Trees know nothing of street names, or of distance over through edges. Where a network of more
than a few edges has those, a smaller gain in worst load is not worth what a tree does to them."""

_MUCH_THROUGH = 0.02
"""With less distance on through edges than this share of the lines, trees keep zones together."""

_WORTH_OF_LOAD = 25
_WORTH_OF_EVENNESS = 5
_SAME_SPREAD = 0.01
"""Otherwise a gain of 1% in worst load may spread zones by the first figure in percent, and 1% less
deviation in the loads by the second. A change of the last is within the error of the estimate."""

HUB_DEGREE = 200
_HUB_TOLERANCE = 2e-4
"""The legs of a junction with more edges than this go whole to one zone, and so never balance
exactly. The last digits would take most of the time."""


def tolerance_for(instance: Instance, least: float) -> float:
    """Return the gain in worst load, `least` or more, that is too small to cut a tree for."""
    is_blind = instance.streets is not None or instance.graph.through.any()
    if is_blind and instance.graph.n_edges > _FEW_EDGES:
        least = max(least, _BLIND_TOLERANCE)
    if instance.graph.degree.max() > HUB_DEGREE:
        least = max(least, _HUB_TOLERANCE)
    return least


def leans_on_through_edges(graph: Graph) -> bool:
    """Tell whether zones that are cut from a tree may well come out scattered."""
    through = graph.distance[graph.through].sum()
    return bool(graph.n_edges > _FEW_EDGES and through > _MUCH_THROUGH * graph.length.sum())


@dataclass(frozen=True, eq=False)
class Relief:
    """Improves the balance of valid plans for one instance, where sliding borders cannot.

    Attributes
    ----------
    bound
        A worst load that no plan can beat.
    tolerance
        A gain in worst load that is too small to give up a better shape for.
    remoteness
        For each edge, how far it is from the middle of its zone. Loops are opened far out.
    greed
        As for `slide`.
    """

    instance: Instance
    effort: Effort
    bound: float
    tolerance: float
    remoteness: Floats
    greed: float = 1.0

    @cached_property
    def _contraction(self) -> Contraction:
        return contract(self.instance)

    @cached_property
    def _atlas(self) -> Atlas | None:
        graph = self.instance.graph
        return Atlas.of(graph) if leans_on_through_edges(graph) else None

    def shortfall(self, plan: Allocation) -> float:
        """Return how far the worst load is from the bound."""
        return abs(self.instance.worst(self.instance.loads(plan)) - self.bound)

    def settled(self, plan: Allocation) -> bool:
        """Tell whether no more balance is to be had, or no more time."""
        shortfall = self.shortfall(plan)
        # Agents with unlike rates are never at the bound. Even loads, and fair ones, will do.
        is_fair = shortfall < abs(1 - self.bound) + 1e-9
        is_done = shortfall < self.tolerance or (self._is_even(plan) and is_fair)
        return is_done or self.effort.past(_DEADLINE)

    def better(self, trial: Allocation, plan: Allocation) -> bool:
        """Tell whether a trial has a better worst load than the plan, or is evener at the same."""
        gain = self.shortfall(plan) - self.shortfall(trial)
        narrowing = self.instance.loads(plan).std() - self.instance.loads(trial).std()
        gains = gain > self.tolerance or (gain > -1e-9 and narrowing > _EVENER)
        return bool(gains and self._is_worth_it(trial, plan))

    def slid(self, plan: Allocation, rng: np.random.Generator) -> Allocation:
        """Slide the plan's borders as far toward balance as they will go."""
        return slide(self.instance, plan, rng, greed=self.greed, stop=self.effort.past)

    def in_small_groups(self, plan: Allocation) -> Allocation:
        """Redivide a few zones at a time and slide again, for as long as that helps."""
        n_groups = max(2, self.instance.n_agents // _ZONES_PER_GROUP)
        trial = plan
        idle = 0
        for _ in range(_ROUNDS):
            if self._is_even(trial) or idle == _PATIENCE or self.effort.past(_DEADLINE):
                break
            excess = self._excess(trial)
            trouble = np.maximum(excess, -excess / _SLACK_TROUBLE)
            relieved = self._round(trial, trouble, _SMALL_GROUP, n_groups)
            idle = 0 if relieved else idle + 1
            trial = relieved or trial
            if self.better(trial, plan):
                plan = trial
        return plan

    def in_wide_groups(self, plan: Allocation) -> Allocation:
        """Redivide ever more zones round the worst ones, until they are near the bound."""
        sizes = [size for size in _WIDE_GROUPS if size < self.instance.n_agents]
        # A wide group can be divided if none of its agents has a request, or if most have a place.
        tied = self.instance.tied
        left_alone = tied & (tied.mean() < 0.5)
        trial = plan
        idle = 0
        for _ in range(_WIDE_ROUNDS):
            excess = self._excess(trial)
            gap = min(self.shortfall(trial), excess.max())
            if gap < _WIDE_GAP or idle == len(sizes) or self.effort.past(_DEADLINE):
                break
            # The fourth power keeps to the worst zones, and yet sees one of several get better.
            trouble = excess.clip(0) ** 4
            open_to_change = np.where(left_alone, -np.inf, trouble)
            relieved = self._round(trial, open_to_change, (sizes[idle], sizes[idle]), _WIDE_AT_ONCE)
            left = (self._excess(relieved or trial).clip(0) ** 4).sum()
            if relieved is None or left > (1 - _REAL_GAIN) * trouble.sum():
                idle += 1
                continue
            trial = relieved
            if self.better(trial, plan):
                plan = trial
        return plan

    def all_at_once(self, plan: Allocation) -> Allocation:
        """Divide the whole network again, if it has a few agents that differ."""
        if not are_few(self.instance):
            return plan
        region = self._region(plan, np.arange(self.instance.n_agents))
        if region.interchangeable and self.instance.units is None:
            return plan
        remoteness = self.remoteness[self._contraction.edge]
        search = TreeSearch(self.bound, self._least_gain(region), _WHOLE_STEPS, self.effort.past)

        def attempt(_: int, rng: np.random.Generator) -> Allocation:
            trial = reassign(region, remoteness, search, rng)
            return plan if trial is None else self.slid(self._contraction.expand(trial), rng)

        # With no loops there is little left to chance, and so no use for a second attempt.
        trials = self.effort.map(attempt, range(2 if region.n_loops else 1))
        return min(
            [plan, *(each for each in trials if self.better(each, plan))], key=self.shortfall
        )

    def _is_worth_it(self, trial: Allocation, plan: Allocation) -> bool:
        """Tell whether the balance that some zones gain is worth how much further they spread."""
        if self._atlas is None:
            return True
        instance = self.instance
        agents = np.unique(plan.agent)
        before = instance.loads(plan)[agents]
        after = instance.loads(trial)[agents]
        gain = instance.sign * (instance.worst(before) - instance.worst(after))
        worth = _WORTH_OF_LOAD * gain + _WORTH_OF_EVENNESS * max(before.std() - after.std(), 0)
        return bool(
            self._atlas.spread(trial) <= self._atlas.spread(plan) * (1 + _SAME_SPREAD + worth)
        )

    def _least_gain(self, region: Region) -> float:
        return max(self.tolerance, _MESH_GAIN if region.n_loops > _MESH_LOOPS else 0.0)

    def _is_even(self, plan: Allocation) -> bool:
        return bool(np.ptp(self.instance.loads(plan)) < self.tolerance)

    def _excess(self, plan: Allocation) -> Floats:
        """Return how much worse than the median each load is."""
        loads = self.instance.loads(plan)
        return np.asarray((loads - np.median(loads)) * self.instance.sign)

    def _region(self, plan: Allocation, agents: Ints) -> Region:
        pieces = self._contraction.restrict(plan.take(np.isin(plan.agent, agents)))
        return Region.of(self._contraction.instance, pieces)

    def _round(
        self, plan: Allocation, trouble: Floats, sizes: tuple[int, int], n_groups: int
    ) -> Allocation | None:
        """Redivide groups round the most troubled zones, and slide. None if no group gains."""
        meets = neighbours(self.instance, self._contraction, plan, self._atlas)
        groups = grow_groups(meets, trouble, sizes, n_groups, self.effort.rng)
        trials = [trial for trial in self.effort.map(partial(self._redo, plan), groups) if trial]
        if not trials:
            return None
        redone = self._contraction.expand(Allocation.concatenate(trials))
        rest = plan.take(~np.isin(plan.agent, redone.agent))
        return self.slid(Allocation.concatenate([rest, redone]).tidy(), self.effort.rng)

    def _redo(self, plan: Allocation, agents: Ints, rng: np.random.Generator) -> Allocation | None:
        """Return better zones for a group, on the contracted graph, if any are found."""
        region = self._region(plan, agents)
        remoteness = self.remoteness[self._contraction.edge]
        moves = len(agents) * min(_MOVES_PER_ZONE, _WORK_PER_ZONE // len(region.pieces))
        loads = region.instance.loads(region.pieces)[region.agents]
        even = float(loads @ region.price)
        search = LoopSearch(even, moves, _TRAVEL_WEIGHT, self.effort.past)
        trial = redivide(region, remoteness, search, rng)
        if trial is not None and self._gains(region, trial):
            return trial
        sweep_is_exact = region.interchangeable and region.units.max() < 0
        if sweep_is_exact or not are_few(self.instance, agents, most_free=_SMALL_GROUP[1]):
            return None
        least_gain = max(
            self._least_gain(region), _REAL_GAIN * abs(self.instance.worst(loads) - even)
        )
        budget = TreeSearch(even, least_gain, _GROUP_STEPS, self.effort.past)
        trial = reassign(region, remoteness, budget, rng)
        return trial if trial is not None and self._gains(region, trial) else None

    def _gains(self, region: Region, trial: Allocation) -> bool:
        instance = region.instance
        before = instance.loads(region.pieces)[region.agents]
        after = instance.loads(trial)[region.agents]
        gain = instance.sign * (instance.worst(before) - instance.worst(after))
        gap = abs(instance.worst(before) - before.mean())
        is_evener = after.std() < _REAL_NARROWING * before.std()
        gains = gain > max(self.tolerance, _REAL_GAIN * gap) or (gain > -1e-12 and is_evener)
        expand = self._contraction.expand
        return bool(gains and self._is_worth_it(expand(trial), expand(region.pieces)))
