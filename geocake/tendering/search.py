"""The stages of the search for cheap zones: drafts, annealing, and the choice among the results."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit import audit
from geocake.errors import InputError
from geocake.progress import stage
from geocake.tendering.descent import MELT, POLISH, descend
from geocake.tendering.drafts import award_equal_lots, cheapest_of_whole_lines, draft_with_shares
from geocake.tendering.far_reach import weave
from geocake.tendering.items import handovers, lay_out
from geocake.tendering.shares import SHARE_TOLERANCE
from geocake.tendering.sliding import shares_of, slide_borders

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Allocation, Floats, Instance
    from geocake.tendering.descent import Schedule
    from geocake.tendering.relaxation import Market, Relaxed
    from geocake.tendering.shares import ShareLimits
    from geocake.zoning.effort import Effort

__all__ = ["Candidate", "Search"]

_COMPACT_BORDER = 0.036
"""At a compactness of 1, a border right across the network counts as this part of the total."""

# Below that, a handover counts as a part of the mean cost per junction. Giving one line to a
# specialist adds about one handover, so at 0.5 it is done where that saves a twentieth of the mean.
_HALFWAY_HANDOVER = 0.05
_LOOSEST_HANDOVER = 0.003

_RELAXATIONS = 5  # While equal lots are cheaper, handovers count for a quarter as much again.
_RELAXING = 0.25

_EFFORT_EDGES = 6_000  # Starts are annealed once more for each time the network fits in this,
_MOST_REPEATS = 4  # but no more often than this.

# Woven drafts are quick, and differ widely, mostly by who chooses routes first.
_WEAVES = 12
_WEAVES_ANNEALED = 2

# One more contract is not worth signing for less than this part of the total. The plan is tried
# without the winners who have less than each of these shares.
_CONTRACT_COST = 1e-3
_TOKEN_SHARES = (0.004, 0.02)

# More than one lot per agent is tried only up to as many lots as a tender would have.
_LOTS_PER_AGENT = (1, 2, 3)
_MOST_LOTS = 12

_CLEARANCE = 0.05
"""Other equal lots may be a little cheaper, so they are beaten by this part of their gap."""

_LOTS_TIME = 0.5  # The part of a time limit after which no further draft is begun.
_ROUNDING = 1e-9


class Candidate(NamedTuple):
    """A valid plan, apart from its shares, and the figures that it is judged by."""

    plan: Allocation
    total: float
    shares: Floats
    handovers: float


class Search:
    """One run of the search. Afterwards, `equal_lots` is the least total of the lots it tried."""

    def __init__(
        self,
        instance: Instance,
        market: Market,
        limits: ShareLimits,
        effort: Effort,
        seed: int,
        time_limit: float | None,
    ) -> None:
        self.instance = instance
        self.market = market
        self.limits = limits
        self.seed = seed
        self.effort = effort
        self.time_limit = time_limit
        self.equal_lots: float | None = None
        self.to_beat = math.inf

    def run(self, relaxed: Relaxed, compactness: float) -> Candidate:
        """Return the best plan that is found."""
        stage("Drawing zones")
        starts = [self._judge(plan) for plan in self._drafts(relaxed)]
        for start in starts:
            if start.total <= relaxed.bound * (1 + _ROUNDING) and self._excess(start) == 0:
                return start
        stage("Awarding equal lots, to compare with")
        starts += [self._judge(plan) for plan in self._connected_awards(relaxed)]

        stage("Lowering the total")
        handover = _handover_cost(self.instance, compactness) * (relaxed.bound or starts[0].total)
        best = self._improve(starts, handover, relaxed)
        if not self.limits.allow(best.shares):
            # Tight limits on a branching network leave few plans, which annealing seldom hits.
            exact = [self._judge(plan) for plan in self._drafts(relaxed, exact=True)]
            best = self._improve([best, *exact], handover, relaxed)
        for _ in range(_RELAXATIONS):
            if self.limits.allow(best.shares) and best.total <= self.to_beat:
                break
            handover *= _RELAXING
            best = self._improve([best], handover, relaxed)
        return best

    def _drafts(self, relaxed: Relaxed, *, exact: bool = False) -> list[Allocation]:
        """Draw zones with the shares that suit compact zones, and those that suit scattered."""
        compact = self.market.at_mean_rates().relax(self.limits) or relaxed
        wanted = [compact.shares]
        if not np.allclose(compact.shares, relaxed.shares, atol=0.01):
            wanted.append(relaxed.shares)
        # An agent that the programme leaves out may be needed to keep the others connected.
        room = self.limits.most - self.limits.least
        spare = (1 - self.limits.least.sum()) / (room.sum() or 1)
        last_resort = self.limits.least + spare * room

        whole = cheapest_of_whole_lines(self.instance, self.market, self.limits)
        drafts: list[Allocation] = []
        for shares in (*wanted, last_resort):
            if drafts and (shares is last_resort or self.effort.past(_LOTS_TIME)):
                break
            try:
                drafts.append(
                    draft_with_shares(
                        self.instance, shares, seed=self.seed, time_limit=self._slot(), exact=exact
                    )
                )
            except InputError:
                if shares is last_resort and whole is None:
                    raise
        return drafts if whole is None else [*drafts, whole]

    def _connected_awards(self, relaxed: Relaxed) -> Iterator[Allocation]:
        """Note the total of equal lots, and yield their awards where those are valid as zones."""
        n_agents = self.instance.n_agents
        for count in (n_agents * each for each in _LOTS_PER_AGENT):
            if count > n_agents and (count > _MOST_LOTS or self.effort.past(_LOTS_TIME)):
                break
            lots = award_equal_lots(
                self.instance, count, self.limits, seed=self.seed, time_limit=self._slot()
            )
            if lots is None:
                continue
            if self.instance.depots is None:  # Lots hold no depots, so they are no rival there.
                self.equal_lots = min(lots.total, self.equal_lots or math.inf)
                shares = shares_of(self.instance, lots.plan)
                total = lots.total + relaxed.saving_beyond(self.limits, shares)
                total -= _CLEARANCE * (total - relaxed.bound)
                self.to_beat = min(self.to_beat, total * (1 + _ROUNDING))
            if not audit(self.instance, lots.plan, optional=True):
                yield lots.plan

    def _improve(self, starts: list[Candidate], handover: float, relaxed: Relaxed) -> Candidate:
        """Anneal each start and some woven drafts, and then polish the best result once more."""

        # First come the limits, then beating equal lots, then meeting the limits to the metre.
        def rank(candidate: Candidate) -> tuple[float, float, bool, float]:
            excess = self._excess(candidate)
            over_lots = max(candidate.total - self.to_beat, 0.0)
            energy = candidate.total + handover * candidate.handovers
            energy += _CONTRACT_COST * relaxed.bound * np.count_nonzero(candidate.shares)
            return max(excess, SHARE_TOLERANCE), over_lots, excess > 0, energy

        # The drafts put zones near their yards, and melting would undo that.
        yards = self.instance.yards
        stays = yards is not None and len(np.unique(yards[yards >= 0])) > 1
        repeats = int(np.clip(_EFFORT_EDGES // self.instance.graph.n_edges, 1, _MOST_REPEATS))
        schedules = [POLISH if stays else MELT] * repeats
        found = list(starts)
        for start in sorted(starts, key=rank):
            found += [self._anneal(start, handover, schedule) for schedule in schedules]
        found.append(self._anneal(min(starts, key=rank), handover, POLISH))
        found += [
            self._anneal(draft, handover, POLISH) for draft in self._woven(relaxed, starts[0])
        ]
        for _ in range(repeats):
            found.append(self._anneal(min(found, key=rank), handover, POLISH))
        best = min(found, key=rank)
        for token_share in _TOKEN_SHARES:
            token = (best.shares < token_share) & (self.limits.least == 0)
            without = replace(self.limits, most=np.where(token, 0.0, self.limits.most))
            if best.shares[token].any() and without.most.sum() >= 1 - _ROUNDING:
                best = min(best, self._anneal(best, handover, POLISH, without), key=rank)
        return best

    def _woven(self, relaxed: Relaxed, start: Candidate) -> list[Candidate]:
        """Return the woven drafts that promise most, once their shares are brought into line."""
        layout = lay_out(self.instance, start.plan)
        rng = self.effort.rng
        drafts = []
        for _ in range(_WEAVES):
            zone = None if self.effort.past() else weave(layout.items, relaxed, rng)
            if zone is not None:
                plan = layout.stretches.allocation(zone)
                correction = relaxed.saving_beyond(self.limits, shares_of(self.instance, plan))
                drafts.append((self.instance.densities.of_pieces(plan).sum() + correction, plan))
        drafts.sort(key=lambda draft: draft[0])
        return [self._judge(plan) for _, plan in drafts[:_WEAVES_ANNEALED]]

    def _anneal(
        self,
        start: Candidate,
        handover: float,
        schedule: Schedule,
        limits: ShareLimits | None = None,
    ) -> Candidate:
        if self.effort.past():
            return start
        layout = lay_out(self.instance, start.plan)
        limits = limits or self.limits
        zone = descend(layout.items, layout.zone, limits, handover, schedule, self.effort)
        plan = layout.stretches.allocation(zone)
        # The levels thin out a junction of hundreds of lines, and may not see a zone break there.
        if audit(self.instance, plan, optional=True):
            return start
        return self._judge(plan)

    def _judge(self, plan: Allocation) -> Candidate:
        """Make a plan's shares exact, and measure it."""
        plan = slide_borders(self.instance, plan, self.limits)
        layout = lay_out(self.instance, plan)
        return Candidate(
            plan=plan,
            total=float(self.instance.densities.of_pieces(plan).sum()),
            shares=shares_of(self.instance, plan),
            handovers=handovers(layout.items, layout.zone),
        )

    def _excess(self, candidate: Candidate) -> float:
        excess = float(self.limits.excess(candidate.shares).max())
        return excess if excess > _ROUNDING else 0.0

    def _slot(self) -> float | None:
        """Return the seconds for one draft. There are up to five."""
        return None if self.time_limit is None else self.time_limit * _LOTS_TIME / 5


def _handover_cost(instance: Instance, compactness: float) -> float:
    """Return what one handover counts as, as a fraction of the total."""
    junctions = max(int(np.count_nonzero(instance.graph.degree != 2)), 2)
    compact = _COMPACT_BORDER / math.sqrt(junctions)
    halfway = min(_HALFWAY_HANDOVER / junctions, compact * _RELAXING)
    loosest = _LOOSEST_HANDOVER / junctions
    return float(np.exp(np.interp(compactness, [0, 0.5, 1], np.log([loosest, halfway, compact]))))
