"""Read all the bids, and work out what each bidder asks for each lot."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents import build_problem, merge_rosters, read_agents
from geocake.agents.roster import COORDINATES
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.notes import note, record, warn
from geocake.tables.rate_units import KM, parse_rate_unit
from geocake.tendering.billing import settle
from geocake.tendering.forms import read_form
from geocake.wording import in_a_row, listing

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pandas import DataFrame

    from geocake.agents import Problem, RateUnit, Roster
    from geocake.model import Bools, Floats, Ints
    from geocake.model.tender import Price
    from geocake.tendering.billing import LotPrices
    from geocake.tendering.lots import Lots

__all__ = ["Bids", "read_bids"]


class Paper(NamedTuple):
    """What a bid came in: a file's name, or None for a table in memory, and its SHA-256."""

    file: str | None
    checksum: str


@dataclass(frozen=True, eq=False)
class Bids:
    """The bidders, and their prices.

    Attributes
    ----------
    roster, problem
        The bidders with their general rates, and the lots' pieces priced at those.
    prices
        By bidder and lot, the prices that a form or a contract gives.
    declined
        For each bidder and lot, whether it says no to the lot, or to any line in it.
    papers
        What each bidder's bid came in.
    pricing_single_lots
        The names of the bidders whose forms price or decline single lots.
    """

    lots: Lots
    roster: Roster
    problem: Problem
    prices: LotPrices
    declined: Bools
    papers: tuple[Paper, ...]
    pricing_single_lots: tuple[str, ...]

    def bill(self, winner: Ints) -> DataFrame:
        """Return the bill of quantities, without lump sums, if each lot goes to this bidder."""
        owner = winner[self.lots.lot]
        rows = self.problem.prices.itemise(Allocation.from_owners(owner))
        return settle(self.lots, rows, owner, self.roster, self.prices)

    def amounts(self) -> Floats:
        """Return what each bidder asks for each item in each lot, whether or not it may have it."""
        lots = self.lots
        amounts = np.zeros((len(self.roster), len(lots.names), len(lots.labels)))
        for bidder, own in enumerate(amounts):
            rows = self.bill(np.full(len(lots.names), bidder))
            np.add.at(own, (lots.lot[rows["piece"]], lots.labels_of(rows).codes), rows["amount"])
        return np.round(amounts, 2)


def read_bids(
    tables: Sequence[Any], lots: Lots, *, rate_unit: str | None = None, keep_depots: bool = False
) -> Bids:
    """Read filled forms and tables of rates, and price the lots by them.

    Raises
    ------
    InputError
        If a price is missing or doubtful. The message names its cell.
    """
    every_lot = range(len(lots.names))
    rosters: list[Roster] = []
    papers: list[Paper] = []
    prices: dict[tuple[int, int], list[Price]] = {}
    left_out: list[tuple[int, int]] = []
    pricing_single_lots: list[str] = []
    for table in tables:
        form = read_form(table, lots) if isinstance(table, Path) else None
        roster = form.roster if form else _read_table(table, lots, rate_unit)
        if form is not None:
            bidder = len(papers)
            prices |= {(bidder, lot): own for lot, own in form.prices.items()}
            left_out += [(bidder, lot) for lot in every_lot if lot not in form.prices]
            pricing_single_lots += roster.names if form.prices_single_lots else ()
        rosters.append(roster)
        papers += [_paper(table, roster)] * len(roster)
    roster = _without_shares(merge_rosters(rosters))
    homeless = _with_unset(roster, *COORDINATES)  # The lots were drawn before anyone bid.
    if roster.has_depots and not keep_depots:
        note("table", "The bidders' depots play no part in an award, unless it has --routes.")
        roster = homeless
    problem = build_problem(lots.network, homeless, point_weights=lots.points, strict=True)

    instance = problem.instance
    declined = np.zeros((len(roster), len(lots.names)), dtype=bool)
    if instance.barred is not None:
        barred = (kinds[instance.densities.kind] for kinds in instance.barred)
        declined = np.array([lots.sum_by_lot(lines) > 0 for lines in barred])
    for key in left_out:
        declined[key] = True
    return Bids(lots, roster, problem, prices, declined, (*papers,), (*pricing_single_lots,))


def _read_table(table: Any, lots: Lots, rate_unit: str | None) -> Roster:
    title = table.name if isinstance(table, Path) else "A table of --bids"
    roster = read_agents(table, rate_unit=rate_unit, tender_unit=lots.unit)
    if roster is table:  # It was read before this run began.
        record(roster.notes)
    units = {
        cell.unit or KM
        for agent in roster.agents
        for rate, cell in zip(agent.rates, agent.rate_cells, strict=True)
        if isinstance(rate, float)
    }
    if not (units or roster.priced):
        raise InputError(f"{title} has no prices for {listing(roster.names)}. Fill them in.")
    expected: set[RateUnit] = {lots.unit, parse_rate_unit(rate_unit) if rate_unit else lots.unit}
    if others := sorted(unit.label for unit in units - expected):
        warn(
            "rate unit",
            f"{title} has prices per {in_a_row(others)}, and the tender is per {lots.unit.label}. "
            f"The amounts of {listing(roster.names)} follow the table's units. Check that those "
            "were meant.",
        )
    return roster


def _paper(table: Any, roster: Roster) -> Paper:
    if isinstance(table, Path) and table.is_file():
        return Paper(table.name, hashlib.sha256(table.read_bytes()).hexdigest())
    text = roster.to_frame().to_csv(index=False, lineterminator="\n")
    return Paper(None, hashlib.sha256(text.encode(errors="replace")).hexdigest())


def _without_shares(roster: Roster) -> Roster:
    """Drop the shares, which mean something only where zones are being drawn."""
    if any(agent.share is not None for agent in roster.agents):
        warn(
            "table",
            "The column 'share' plays no part in an award. To limit what a bidder may win, use "
            "min_share and max_share.",
        )
    return _with_unset(roster, "share")


def _with_unset(roster: Roster, *fields: str) -> Roster:
    unset: dict[str, Any] = dict.fromkeys(fields)
    return replace(roster, agents=tuple(replace(agent, **unset) for agent in roster.agents))
