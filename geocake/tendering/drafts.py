"""Compact plans for the search to start from, and the equal lots that it must beat."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake import zoning
from geocake.certificate import certify
from geocake.errors import InputError
from geocake.model import Densities, Instance
from geocake.tendering.assignment import Auction, find_award
from geocake.tendering.relaxation import prices_of
from geocake.zoning.exact import close_gap

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Ints
    from geocake.tendering.shares import ShareLimits

__all__ = ["AwardedLots", "award_equal_lots", "draft_with_shares"]

_LEAST_SHARE = 1e-9  # A smaller share is the solver's rounding.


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

    # The kinds stay, because the bars go by them.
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


def _search(problem: Instance, seed: int, time_limit: float | None) -> Allocation:
    plan = zoning.search(problem, seed=seed, time_limit=time_limit)
    return plan.take(~problem.graph.through[plan.edge]).tidy()
