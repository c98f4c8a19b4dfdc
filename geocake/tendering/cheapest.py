"""Draw connected zones for the least total cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake import zoning
from geocake.errors import CheckError, InputError
from geocake.progress import log
from geocake.report.tender import Tender
from geocake.tendering.relaxation import Market
from geocake.tendering.shares import ShareLimits, share_text

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.model import Allocation, Instance
    from geocake.options.table import SearchSettings, WorkSettings

__all__ = ["check_goal", "divide_cheapest"]

_MOST_PRICES = 30_000_000  # The search holds a few tables of this many floats.
_ROUNDING = 1e-9

_SHARE_UNUSED = (
    "The column 'share' plays no part in --goal cheapest. To limit what an agent may get, use "
    "min_share and max_share."
)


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
        log.warning("%s", _SHARE_UNUSED)
    limits = ShareLimits.of(roster)
    market = Market.of(instance)
    relaxed = market.relax(limits)
    if relaxed is None:
        raise InputError(
            "No plan meets min_share and max_share, given the lines that agents are barred from "
            "or must have. Loosen those limits, or replace a 'no' by a rate."
        )
    zoning.prepare()  # Compiling does not count against the time limit.
    with Effort(seed, time_limit) as effort:
        search = Search(instance, market, limits, effort, seed, time_limit)
        best = search.run(relaxed, compactness)
    if not limits.allow(best.shares):
        worst = int(limits.excess(best.shares).argmax())
        raise InputError(
            "No plan with connected zones was found within min_share and max_share. The nearest "
            f"gives {instance.names[worst]} {share_text(best.shares[worst])} of the length. Loosen "
            "the limits or the requests, or draw lots and run geocake award, where a winner's lots "
            "need not touch."
        )
    # The bound must also cover this plan, if it used the tolerance on its shares.
    bound = relaxed.bound - relaxed.saving_beyond(limits, best.shares)
    if best.total < bound * (1 - _ROUNDING):
        raise CheckError("The plan costs less than its bound. This is a fault in geocake.")
    tender = Tender(
        bound=bound,
        uncapped=float(market.prices.min(axis=1).sum()) if limits.any else None,
        equal_lots=search.equal_lots,
    )
    return best.plan, tender


def _check_size(instance: Instance, roster: Roster) -> None:
    if not roster.priced:
        raise InputError("--goal cheapest needs prices. Give --agents a table of rates.")
    if instance.n_agents * instance.graph.n_edges > _MOST_PRICES:
        raise InputError(
            f"--goal cheapest would compare {instance.n_agents:,} agents on each of "
            f"{instance.graph.n_edges:,} lines, which is over the limit of {_MOST_PRICES:,} "
            "prices. Leave out the dearest agents, or draw lots and run geocake award."
        )
