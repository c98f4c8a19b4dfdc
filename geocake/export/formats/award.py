"""``award.csv``, with every bid for every lot, and ``award-record.html``, a page for the file."""

from __future__ import annotations

import math
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

from geocake.export.tables import write_csv
from geocake.numerals import counted
from geocake.report.tender import award_rule, award_sentences
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.model.tender import Tender
    from geocake.report import Report

__all__ = ["write"]

_MOST_LOTS_LISTED = 12  # More would not fit the page, and are listed by their winners.
_MOST_LOTS_NAMED = 8


def write(layers: Layers, folder: Path) -> None:
    """Write the award as it was made. A check or an edit changes neither file."""
    tender = layers.report.tender
    assert tender is not None
    write_csv(tender.award_rows(), folder / "award.csv")
    page = _record(layers.report, tender)
    (folder / "award-record.html").write_bytes(page.encode(errors="replace"))


def _record(report: Report, tender: Tender) -> str:
    style = files(__package__).joinpath("award.css").read_text(encoding="utf-8")
    firms = list(tender.lots[0].bids)
    total = math.fsum(map(tender.signed_with, firms))
    length = distance(math.fsum(lot.length_m for lot in tender.lots), report.units)
    facts = f"{counted(len(tender.lots), 'lot')} · {length} · {counted(len(firms), 'bidder')}"
    sections = {
        "Result": _result(report, tender, total) + _paragraph(award_sentences(tender, total)),
        "Rule": _paragraph(award_rule(tender)),
        "Who bid": _bidders(tender),
        "Passed over": _items(_passed_over(tender), "No lower bid was passed over."),
        "Remarks on the bids": _items(tender.remarks, "None."),
    }
    body = "".join(f"<h2>{heading}</h2>\n{content}\n" for heading, content in sections.items())
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>Record of the award: {escape(report.title)}</title>\n<style>\n{style}</style>\n"
        f"<h1>Record of the award: <bdi>{escape(report.title)}</bdi></h1>\n"
        f'<p class="facts">{facts} · award.csv has every bid for every lot</p>\n{body}'
        "<footer><span>Approved by</span><span>Date</span></footer>\n</html>\n"
    )


def _result(report: Report, tender: Tender, total: float) -> str:
    rows = []
    for firm in sorted({lot.winner for lot in tender.lots}):
        won = [lot for lot in tender.lots if lot.winner == firm]
        for lots in [[lot] for lot in won] if len(tender.lots) <= _MOST_LOTS_LISTED else [won]:
            names = _named([lot.name + (" (signed earlier)" if lot.kept else "") for lot in lots])
            length = distance(math.fsum(lot.length_m for lot in lots), report.units)
            rows.append([firm, names, length, _money(sum(lot.bids[firm] or 0 for lot in lots))])
        if lump_sum := tender.lump_sums.get(firm):
            rows.append([firm, "Lump sum", "", _money(lump_sum)])
    rows.append(["Total", "", "", _money(total)])
    return _table("result", ["Firm", "Lot", "Length", "Amount"], rows)


def _bidders(tender: Tender) -> str:
    if not tender.bidders:  # An older award did not record its files.
        return _items(tender.lots[0].bids, "")
    rows = []
    for bidder in sorted(tender.bidders, key=lambda each: each.name):
        n_lots = sum(lot.bids[bidder.name] is not None for lot in tender.lots)
        terms = [counted(n_lots, "lot"), *bidder.limits]
        if bidder.lump_sum:
            terms.append(f"lump sum {_money(bidder.lump_sum)}")
        rows.append([bidder.name, "; ".join(terms), bidder.file or "(a table)", bidder.checksum])
    return _table("bidders", ["Firm", "Bids for", "File", "SHA-256"], rows)


def _passed_over(tender: Tender) -> Iterator[str]:
    """Yield a sentence for each firm and reason."""
    cases: dict[tuple[str, str], dict[str, float]] = {}
    for lot in tender.lots:
        paid = lot.bids[lot.winner] or 0.0
        for firm, bid in lot.bids.items():
            if bid is not None and (bid < paid or firm in lot.passed_over):
                reason = lot.passed_over.get(firm, "the caps")
                cases.setdefault((firm, reason), {})[lot.name] = paid - bid
    for (firm, reason), savings in sorted(cases.items()):
        saving = round(sum(savings.values()), 2)
        asked = f"{_money(saving)} less" if saving else "the same"
        yield f"{firm} asked {asked} for {_named(list(savings))}: passed over because of {reason}."


def _named(lots: list[str]) -> str:
    more = len(lots) - _MOST_LOTS_NAMED
    return ", ".join(lots[:_MOST_LOTS_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _money(amount: float) -> str:
    return f"{amount:,.2f}"


def _paragraph(sentences: Iterable[str]) -> str:
    return f"<p>{escape(' '.join(sentences))}</p>"


def _items(texts: Iterable[str], otherwise: str) -> str:
    items = "".join(f"<li>{escape(text)}</li>\n" for text in texts)
    return f"<ul>{items}</ul>" if items else _paragraph([otherwise])


def _table(kind: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = ("".join(f"<td><bdi>{escape(cell)}</bdi></td>" for cell in row) for row in rows)
    lines = "".join(f"<tr>{row}</tr>\n" for row in (head, *body))
    return f'<table class="{kind}">{lines}</table>'
