"""Compact plans for the search to start from, and the equal lots that it must beat."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake import zoning
from geocake.audit import audit
from geocake.certificate import certify
from geocake.errors import InputError
from geocake.model import Allocation, Densities, Instance
from geocake.tendering.assignment import Auction, find_award
from geocake.tendering.relaxation import prices_of
from geocake.zoning.exact import close_gap

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.tendering.relaxation import Market
    from geocake.tendering.shares import ShareLimits

__all__ = ["AwardedLots", "award_equal_lots", "cheapest_of_whole_lines", "draft_with_shares"]

_LEAST_SHARE = 1e-9  # A smaller share is the solver's rounding.

# Trying every way stays within about a second.
_MOST_WAYS = 100_000
_MOST_AUDITS = 1_000


class AwardedLots(NamedTuple):
    """Equal lots as a plan of their winners, whose zones need not be connected, and its total."""

    plan: Allocation
    total: float


def draft_with_shares(
    instance: Instance, shares: Floats, *, seed: int, time_limit: float | None, exact: bool = False
) -> Allocation:
    """Draw compact zones with these shares of the length, which honour all the requests.

    With `exact`, an exhaustive search takes over where the shares are missed, if it can.

    Raises
    ------
    InputError
        If the requests rule out every such plan that was tried.
    """
    graph = instance.graph
    winners = np.flatnonzero(shares > _LEAST_SHARE)
    place = np.full(instance.n_agents + 1, -1)  # The last entry turns "nobody" into itself.
    place[winners] = np.arange(len(winners))

    def of_winners(nodes: Ints | None) -> Ints | None:
        return nodes[winners] if nodes is not None and (nodes[winners] >= 0).any() else None

    # Every rate becomes 1, but each line keeps its kind, because bidders are barred by kind.
    n_kinds = instance.densities.rates.shape[1]
    by_length = Densities(np.ones((len(winners), n_kinds)), instance.densities.kind, graph.length)
    barred = None if instance.barred is None else instance.barred[winners]
    problem = replace(
        instance,
        densities=by_length,
        names=tuple(instance.names[agent] for agent in winners),
        targets=shares[winners] / shares[winners].sum(),
        depots=of_winners(instance.depots),
        yards=of_winners(instance.yards),
        fixed=None if instance.fixed is None else place[instance.fixed],
        barred=barred if barred is not None and barred.any() else None,
    )
    plan = _search(problem, seed, time_limit)
    if exact:
        plan = close_gap(problem, plan, certify(problem).bound, time_limit=time_limit).allocation
        plan = plan.take(~graph.through[plan.edge]).tidy()
    return replace(plan, agent=winners[plan.agent])


def award_equal_lots(
    instance: Instance, count: int, limits: ShareLimits, *, seed: int, time_limit: float | None
) -> AwardedLots | None:
    """Draw equal lots as ``divide`` would, and award them. Return None if the caps rule it out."""
    graph = instance.graph
    problem = replace(
        Instance.plain(graph, count),
        whole=instance.whole,
        units=instance.units,
        streets=instance.streets,
    )
    try:
        lots = _search(problem, seed, time_limit)
    except InputError:
        return None  # There are too few lines that may be given out separately.
    prices = prices_of(instance, lots)
    metres = graph.length[lots.edge] * (lots.end - lots.start)
    auction = Auction(
        bidders=instance.names,
        lots=problem.names,
        bids=np.array([np.bincount(lots.agent, column, count) for column in prices.T]),
        shares=np.bincount(lots.agent, metres, count) / metres.sum(),
        limits=limits,
    )
    award = find_award(auction)
    if award is None:
        return None
    return AwardedLots(replace(lots, agent=award.winner[lots.agent]).tidy(), award.total)


def cheapest_of_whole_lines(
    instance: Instance, market: Market, limits: ShareLimits
) -> Allocation | None:
    """On a tiny network, try the ways to hand out whole lines, from the cheapest up.

    A few large lines that may not be cut leave annealing no small steps to take.
    """
    n_lines, n_agents = market.prices.shape
    if n_lines * math.log(max(n_agents, 2)) > math.log(_MOST_WAYS):
        return None
    owners = np.indices((n_agents,) * n_lines).reshape(n_lines, -1).T
    totals = market.prices[np.arange(n_lines), owners].sum(axis=1)
    fits = np.isfinite(totals)
    for agent, (least, most) in enumerate(zip(*limits.tolerated, strict=True)):
        share = (owners == agent) @ market.shares
        fits &= (least <= share) & (share <= most)
    lines = np.flatnonzero(~instance.graph.through)
    for owner in owners[fits][np.argsort(totals[fits], kind="stable")[:_MOST_AUDITS]]:
        plan = replace(Allocation.from_owners(owner), edge=lines)
        if not audit(instance, plan, optional=True):
            return plan
    return None


def _search(problem: Instance, seed: int, time_limit: float | None) -> Allocation:
    plan = zoning.search(problem, seed=seed, time_limit=time_limit)
    return plan.take(~problem.graph.through[plan.edge]).tidy()
