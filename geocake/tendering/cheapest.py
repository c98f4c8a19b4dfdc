"""Draw connected zones for the least total cost."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake import zoning
from geocake.errors import CheckError, InputError
from geocake.model.tender import Tender
from geocake.notes import warn
from geocake.tendering.caps import warn_of_guarantees
from geocake.tendering.relaxation import Market, prices_of
from geocake.tendering.screening import warn_of_low_bids, warn_of_twins
from geocake.tendering.shares import ShareLimits, share_text
from geocake.tendering.shortlists import shortlists

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from geocake.agents import Roster
    from geocake.model import Allocation, Floats, Instance
    from geocake.options.table import SearchSettings, WorkSettings
    from geocake.tendering.search import Candidate, Search
    from geocake.tendering.shortlists import Shortlist

__all__ = ["check_goal", "divide_cheapest"]

_MOST_PRICES = 30_000_000  # The search holds a few tables of this many floats.
_MOST_SHORTLISTS = 4  # Each choice of firms takes a whole search.
_MOST_UNDECIDED = 12  # The choices double with each firm that has a lump sum or a minimum.
_ROUNDING = 1e-9
_DECIMALS = 12  # With these, a firm that asks nothing is shown to ask 0.

_SHARE_UNUSED = (
    "The column 'share' plays no part in --goal cheapest. To limit what an agent may get, use "
    "min_share and max_share."
)


class _Found(NamedTuple):
    """A plan, its total with the lump sums, its own bound, and the total of equal lots."""

    best: Candidate
    total: float
    bound: float
    equal_lots: float | None


def check_goal(search: SearchSettings, work: WorkSettings) -> None:
    """Refuse options that ``--goal cheapest`` would have to ignore."""
    if search.goal != "cheapest":
        return
    conflicts = {
        "--mode cake": work.mode == "cake",
        "--balance amount": work.balance == "amount",
        f"--method {search.method}": search.method != "auto",
        "--zone-size": search.zone_size is not None,
        "--previous": work.previous is not None,
    }
    for option, given in conflicts.items():
        if given:
            raise InputError(
                f"{option} is for fair zones, and can't be combined with --goal cheapest. "
                "Leave one of them out."
            )


def divide_cheapest(
    instance: Instance,
    roster: Roster,
    seed: int = 0,
    compactness: float = 1.0,
    time_limit: float | None = None,
) -> tuple[Allocation, Tender]:
    """Divide into connected zones for the least total, within the agents' limits on shares.

    Parameters
    ----------
    instance
        The problem, whose amounts are costs. Its targets are passed over. An agent may win nothing
        unless it has a ``min_share`` or fixed lines.
    roster
        The agents, for their ``min_share`` and ``max_share``.
    seed
        The same seed gives the same plan, unless the time limit cuts the search short.
    compactness
        From 1, where a longer border must save much to be worth it, to 0, where it need not.
    time_limit
        Seconds after which the best plan so far is completed and returned.

    Raises
    ------
    InputError
        If there are no prices, or no plan within the limits exists or was found.
    """
    from geocake.tendering.search import Search
    from geocake.zoning.effort import Effort

    _check_size(instance, roster)
    if any(agent.share is not None for agent in roster.agents):
        warn("shares", _SHARE_UNUSED)
    limits = ShareLimits.of(roster)
    market = Market.of(instance)
    lump_sums = roster.lump_sums
    choices = shortlists(market, limits, lump_sums, roster.min_shares_if_any)
    first = next(choices, None)
    if first is None:
        raise InputError(
            "No plan meets min_share and max_share, given the lines that agents are barred from "
            "or must have. Loosen those limits, or replace a 'no' by a rate."
        )
    zoning.prepare()  # Compiling does not count against the time limit.
    with Effort(seed, time_limit) as effort:
        search = partial(Search, instance, market, effort=effort, seed=seed, time_limit=time_limit)
        best, total, bound, equal_lots = _best_of(
            chain([first], islice(choices, _MOST_SHORTLISTS - 1)), search, compactness, lump_sums
        )
    bound = min(bound, first.bound)
    if total < bound * (1 - _ROUNDING):
        raise CheckError("The plan costs less than its bound. This is a fault in geocake.")
    _screen(instance, roster, market, best, bound)
    uncapped = None
    if limits.any or roster.min_shares_if_any.any():
        uncapped = _least_total(market, ShareLimits.none(len(roster)), lump_sums, 0 * lump_sums)
    return best.plan, Tender(bound=bound, uncapped=uncapped, equal_lots=equal_lots)


def _best_of(
    choices: Iterable[Shortlist],
    new_search: Callable[[ShareLimits], Search],
    compactness: float,
    lump_sums: Floats,
) -> _Found:
    """Search with each choice of firms that could still be the cheapest."""
    found: _Found | None = None
    refusals = []
    for choice in choices:
        if found is not None and choice.bound >= found.total:
            break
        search = new_search(choice.limits)
        try:
            best = _within_limits(search, search.run(choice.relaxed, compactness))
        except InputError as refusal:
            refusals.append(refusal)
            continue
        total = best.total + float(lump_sums[best.shares > 0].sum())
        # The bound must also cover this plan, if it used the tolerance on its shares.
        bound = choice.bound - choice.relaxed.saving_beyond(choice.limits, best.shares)
        if found is None or total < found.total:
            # The search awards its equal lots without lump sums, so they are no rival then.
            equal_lots = None if lump_sums.any() else search.equal_lots
            found = _Found(best, total, bound, equal_lots)
    if found is None:
        raise refusals[0]
    return found


def _within_limits(search: Search, best: Candidate) -> Candidate:
    if search.limits.allow(best.shares):
        return best
    worst = int(search.limits.excess(best.shares).argmax())
    raise InputError(
        "No plan with connected zones was found within min_share and max_share. The nearest gives "
        f"{search.instance.names[worst]} {share_text(best.shares[worst])} of the length. Loosen "
        "the limits or the requests, or draw lots and run geocake award, where a winner's lots "
        "need not touch."
    )


def _least_total(
    market: Market, limits: ShareLimits, lump_sums: Floats, least_if_any: Floats
) -> float:
    """Return the bound within limits that are no tighter than some that can be met."""
    return next(shortlists(market, limits, lump_sums, least_if_any)).bound


def _screen(
    instance: Instance, roster: Roster, market: Market, best: Candidate, bound: float
) -> None:
    """Warn as an award does, with each winner's zone as its lot."""
    names = instance.names
    prices = prices_of(replace(instance, fixed=None), best.plan)
    winners = np.unique(best.plan.agent)
    bids = np.array([prices[best.plan.agent == winner].sum(axis=0) for winner in winners]).T
    bids = bids.round(_DECIMALS)
    warn_of_low_bids(names, ["its zone"] * len(winners), ["all"], bids[:, :, None], winners)
    won = np.bincount(best.plan.agent, instance.densities.of_pieces(best.plan), len(names))
    warn_of_twins(names, instance.densities.rates, won.astype(np.float64))
    limits = ShareLimits.of(roster)
    if limits.least.any():
        free = replace(limits, least=np.zeros(len(names)))
        without = _least_total(market, free, roster.lump_sums, roster.min_shares_if_any)
        warn_of_guarantees(names, limits.least, bound, without, "the least possible total")


def _check_size(instance: Instance, roster: Roster) -> None:
    if not roster.priced:
        raise InputError("--goal cheapest needs prices. Give --agents a table of rates.")
    if np.count_nonzero(roster.lump_sums + roster.min_shares_if_any) > _MOST_UNDECIDED:
        raise InputError(
            f"--goal cheapest can weigh the lump sums and own minimums of {_MOST_UNDECIDED} firms. "
            "Leave out the dearest, or draw lots and run geocake award."
        )
    if instance.n_agents * instance.graph.n_edges > _MOST_PRICES:
        raise InputError(
            f"--goal cheapest would compare {instance.n_agents:,} agents on each of "
            f"{instance.graph.n_edges:,} lines, which is over the limit of {_MOST_PRICES:,} "
            "prices. Leave out the dearest agents, or draw lots and run geocake award."
        )
