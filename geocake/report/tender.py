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

__all__ = ["CapCost", "Lot", "Tender", "tender_sentences"]

_SAME_TOTAL = 1e-7  # Totals this close, in relative terms, differ by rounding alone.
_NOTICEABLE = 5e-4  # Lots may pass a cap by this much of the length, and gain about as much by it.
_MOST_NAMED = 5  # A longer list of names is no longer read.


def tender_sentences(report: Report) -> list[str]:
    """Say how near the total is to the least possible, and what the caps cost."""
    if report.tender is None or report.total is None:
        return []
    if report.method == "check":  # The zones may have been edited since they were the cheapest.
        return list(_losers(report))
    describe = _award_sentences if report.tender.lots else _zone_sentences
    return [*describe(report.tender, report.total), *_losers(report)]


def _award_sentences(tender: Tender, total: float) -> Iterator[str]:
    lots = f"these {counted(len(tender.lots), 'lot')}" if len(tender.lots) > 1 else "this lot"
    if tender.uncapped is None:
        yield f"Each lot goes to its lowest bidder, so no award of {lots} costs less."
        return
    if not _exceeds(total, tender.uncapped):
        yield "The caps cost nothing: each lot goes to its lowest bidder."
        return
    yield (
        f"The caps cost {_difference(total, tender.uncapped)}: with each lot going to its lowest "
        f"bidder, the total would be {amount_text(tender.uncapped, total)}."
    )
    if _exceeds(total, tender.bound):
        yield (
            "The search for the best award ran out of steps. None within the caps costs less than "
            f"{amount_text(tender.bound, total)}."
        )
    else:
        yield f"No award of {lots} within the caps costs less."
    for cap in tender.caps[:_MOST_NAMED]:
        if _exceeds(cap.without, tender.uncapped) or len(tender.caps) > 1:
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
