"""What a plan says of itself when its goal is the least total: an award, or cheapest zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.model.tender import CapCost, Lot, Tender
from geocake.numerals import counted
from geocake.units import amount_text
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report

__all__ = ["CapCost", "Lot", "Tender", "award_rule", "award_sentences", "tender_sentences"]

_SAME_TOTAL = 1e-7  # Totals this close, in relative terms, differ by rounding alone.
_NOTICEABLE = 5e-4  # Lots may pass a cap by this much of the length, and gain about as much by it.
_MOST_NAMED = 5  # A longer list of names is no longer read.


def tender_sentences(report: Report) -> list[str]:
    """Say how near the total is to the least possible, and what the caps cost."""
    if report.tender is None or report.total is None:
        return []
    if report.method == "check":  # The zones may have been edited since they were the cheapest.
        return list(_losers(report))
    describe = award_sentences if report.tender.lots else _zone_sentences
    return [*describe(report.tender, report.total), *_losers(report)]


def award_rule(tender: Tender) -> Iterator[str]:
    """State the rule that an award was made by."""
    within = "the bidders' limits"
    if tender.max_lots is not None:
        within = f"{counted(tender.max_lots, 'lot')} for each firm, and {within}"
    yield f"Each lot goes to one firm, for the least total within {within}."
    if any(lot.kept for lot in tender.lots):
        yield "A signed lot stays with its firm, at its signed prices, if that firm still bids."
    if tender.lump_sums:
        yield "A lump sum is paid once to a firm that wins anything."
    yield "Each amount is a quantity of the bid form times its unit price, rounded to cents."
    if tender.bidders:
        yield "A tie is broken by the firms' names, in the order of the alphabet."


def award_sentences(tender: Tender, total: float) -> Iterator[str]:
    """Say how an award compares with the least possible total."""
    n_kept = sum(lot.kept for lot in tender.lots)
    n_open = len(tender.lots) - n_kept
    lots = f"these {counted(n_open, 'lot')}" if n_open > 1 else "this lot"
    each = "each lot"
    if n_kept:
        keep = "lots keep their firms" if n_kept > 1 else "lot keeps its firm"
        yield f"{n_kept:,} signed {keep} and prices."
        lots = f"the other {counted(n_open, 'lot')}" if n_open > 1 else "the other lot"
        each = "each other lot"
    if paid := sum(lump for name, lump in tender.lump_sums.items() if tender.lots_of(name)):
        yield f"The total includes {amount_text(paid, total)} in lump sums."
    if not n_open:
        return
    are_lowest = not tender.lump_sums  # A lump sum can outweigh a lower bid.
    if tender.uncapped is None and are_lowest:
        yield f"{each.capitalize()} goes to its lowest bidder, so no award of {lots} costs less."
        return
    if tender.uncapped is None:
        if not _exceeds(total, tender.bound):
            yield f"With the lump sums counted, no award of {lots} costs less."
            return
    elif not _exceeds(total, tender.uncapped):
        reason = f"{each} goes to its lowest bidder" if are_lowest else "no award costs less"
        yield f"The caps cost nothing: {reason}."
        return
    else:
        free = f"with {each} going to its lowest bidder" if are_lowest else "without them"
        yield (
            f"The caps cost {_difference(total, tender.uncapped)}: {free}, the total would be "
            f"{amount_text(tender.uncapped, total)}."
        )
    if _exceeds(total, tender.bound):
        yield (
            "The search for the best award ran out of steps. None within the caps costs less than "
            f"{amount_text(tender.bound, total)}."
        )
    else:
        yield f"No award of {lots} within the caps costs less."
    for cap in tender.caps[:_MOST_NAMED]:
        if _exceeds(cap.without, tender.uncapped or 0.0) or len(tender.caps) > 1:
            saving = amount_text(total - cap.without, total)
            yield f"Lifting only {cap.cap} would save {saving}."


def _zone_sentences(tender: Tender, total: float) -> Iterator[str]:
    plans = "No plan" if tender.uncapped is None else "No plan within the caps"
    if _exceeds(total, tender.bound):
        yield (
            f"{plans} can cost less than {amount_text(tender.bound, total)}, even with each "
            f"agent's lines scattered. This one costs {_difference(total, tender.bound)} more."
        )
    else:
        yield f"{plans} can cost less."
    if tender.uncapped is not None and _exceeds(tender.bound, tender.uncapped):
        yield (
            f"The caps raise that limit by {_difference(tender.bound, tender.uncapped)}, from "
            f"{amount_text(tender.uncapped, total)}."
        )
    if tender.equal_lots:
        saving = 1 - total / tender.equal_lots
        lots = amount_text(tender.equal_lots, total)
        if saving > _NOTICEABLE:
            yield f"It saves {saving:.1%} on equal lots, whose best award would cost {lots}."
        elif saving < -_NOTICEABLE:
            yield f"Equal lots, where a winner's lots need not touch, could be awarded for {lots}."


def _losers(report: Report) -> Iterator[str]:
    names = [agent.name for agent in report.agents if not agent.length_m]
    if len(names) > _MOST_NAMED:
        yield f"{len(names):,} bidders win nothing."
    elif len(names) > 1:
        yield f"{in_a_row(names)} win nothing."
    elif names:
        yield f"{names[0]} wins nothing."


def _exceeds(amount: float, other: float) -> bool:
    return amount - other > _SAME_TOTAL * abs(amount)


def _difference(amount: float, lower: float) -> str:
    """Write by how much one total is above another, also as a percentage of the lower one."""
    text = amount_text(amount - lower, amount)
    return f"{text} ({amount / lower - 1:.2%})" if lower > 0 else text
