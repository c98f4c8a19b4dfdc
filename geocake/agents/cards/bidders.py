"""Pass over what stands among the bidders but is none: hidden rows, estimates and averages."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.agents.headings import is_rate_field
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted
from geocake.wording import fold, listing

if TYPE_CHECKING:
    from geocake.agents.layouts.entries import Entry
    from geocake.tables.table import Table

# What a bid tabulation lists beside the bidders. The whole name must match: Average Joe is a firm.
_NO_BIDDER = re.compile(
    r"(?:(?:the|engineer(?:s|ing)?|engr?s?|city|county|agency|owner|staff|our|internal|official|"
    r"independent|in house|pre tender|cost|dot|percent|over|under|above|below|vs)s? )*"
    r"(?:estimated?|est|budget|opinion of probable (?:construction )?costs?|"
    r"(?:weighted )?(?:average|avg|mean)|median|min(?:imum)?|max(?:imum)?|low(?:est)?|high(?:est)?|"
    r"(?:last|previous|prior) years? (?:price|rate|bid)s?|"
    r"std dev|standard deviation|variance|difference)"
    r"(?: (?:of|all|the|unit|bids?|bidders?|prices?|rates?|costs?|\d+))*"
)
_SURELY_NO_BIDDER = re.compile(r"est|average|avg|mean|median|budget|opinion|bid|price|deviation")


def without_hidden(entries: list[Entry], table: Table) -> list[Entry]:
    """Pass over the agents that a spreadsheet hides, and point out hidden cells of the others."""
    shown = [entry for entry in entries if not entry["name"].hidden]
    if not shown:
        raise InputError(f"Every agent in {table.title} is hidden. Show those that take part.")
    if len(shown) < len(entries):
        names = [entry["name"] for entry in entries if entry["name"].hidden]
        warn(
            "rows passed over",
            f"{names[0].place}: passed over {listing(cell.text for cell in names)}, hidden in the "
            "spreadsheet. Show a bidder to have it take part.",
            count=len(names),
        )
    if unseen := [cell for entry in shown for cell in entry.values() if cell.hidden and cell.text]:
        warn(
            "hidden cells",
            f"{unseen[0].place} is hidden in the spreadsheet, but it counts. "
            f"Delete the {counted(len(unseen), 'hidden cell')} if that is wrong.",
            count=len(unseen),
        )
    return shown


def without_summaries(entries: list[Entry], table: Table) -> list[Entry]:
    """Pass over the estimates and averages that stand among bids."""
    names = [" ".join(re.findall(r"\w+", _unpossessive(entry["name"].text))) for entry in entries]
    suspect = [
        bool(_NO_BIDDER.fullmatch(name))
        and any(cell.text for field, cell in entry.items() if is_rate_field(field))
        for name, entry in zip(names, entries, strict=True)
    ]
    # Max is a person and Low a crew, unless there is an average or the like beside them.
    sure = any(_SURELY_NO_BIDDER.search(name) for name, s in zip(names, suspect, strict=True) if s)
    if not sure or all(suspect):
        return entries
    passed = [entry["name"].text for entry, s in zip(entries, suspect, strict=True) if s]
    warn(
        "rows passed over",
        f"{table.title}: passed over {listing(passed)}, since an estimate or an average is no bid. "
        "If a firm has such a name, add a word to it, such as Ltd.",
        count=len(passed),
    )
    return [entry for entry, is_summary in zip(entries, suspect, strict=True) if not is_summary]


def _unpossessive(name: str) -> str:
    return re.sub("['’]", "", fold(name).replace("_", " "))
