"""Point out the bids that a buyer should question before signing: too low, or not independent."""

from __future__ import annotations

import re
import unicodedata
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from geocake.notes import warn
from geocake.units import amount_text
from geocake.wording import in_a_row, is_slip, quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats, Ints

__all__ = ["are_near_names", "warn_of_low_bids", "warn_of_twins"]

# Parts of the others' middle bid. Firms differ more on one item than on a whole lot.
_LOW_LOT = 0.6
_LOW_ITEM = 1 / 3
_ANOTHER_SCALE = 100  # Two bids this far apart can't both be in the same money and unit.

_LEGAL_FORM = re.compile(
    "the|and|co|company|corp|corporation|inc|incorporated|ltda?|limited|ll[cp]|lp|plc|pty|gmbh|ag|"
    "kg|sas?|sa?rl|spa|sl|[bn]v|oy|ab|ap?s|group"
)


def warn_of_low_bids(
    names: Sequence[str], lots: Sequence[str], items: Sequence[str], bids: Floats, winner: Ints
) -> None:
    """Warn, once for each winner, if it asks far less than the others for a lot or an item in it.

    `bids` is by bidder, lot and item, and infinite in a lot that is not bid for. A lot whose
    `winner` is -1 is not looked at.
    """
    totals = bids.sum(axis=2)
    for bidder in np.unique(winner[winner >= 0]):
        found = []
        for lot in np.flatnonzero(winner == bidder).tolist():
            if _is_low(totals[:, lot], bidder, _LOW_LOT):
                found.append((lots[lot], totals[:, lot]))
                continue
            found += [
                (f"{quoted(item)} in {lots[lot]}", asked)
                for item, asked in zip(items, bids[:, lot].T, strict=True)
                if asked[bidder] > 0 and _is_low(asked, bidder, _LOW_ITEM)  # 0 has its own warning.
            ]
        if found:
            _warn_of_low_bid(names, int(bidder), found)


def _is_low(asked: Floats, bidder: int, part: float) -> bool:
    others = np.sort(np.delete(asked, bidder))
    others = others[np.isfinite(others)]
    if not len(others):
        return False
    middle = others[(len(others) - 1) // 2]
    return bool(asked[bidder] < max(part * middle, others[-1] / _ANOTHER_SCALE))


def _warn_of_low_bid(names: Sequence[str], bidder: int, found: list[tuple[str, Floats]]) -> None:
    """Set the low bids, added up, beside those of the nearest rival that is not low too."""
    asked = np.sum([each for _, each in found], axis=0)
    if np.count_nonzero(np.isfinite(asked)) == 1:  # No rival bids for all of these.
        found = found[:1]
        asked = found[0][1]
    above = np.where(asked * _LOW_LOT > asked[bidder], asked, np.inf)
    if np.isinf(above).all():
        above = np.where(np.arange(len(asked)) == bidder, np.inf, asked)
    rival = int(above.argmin())
    what = [label for label, _ in found]
    if len(what) > 4:
        what[3:] = [f"{len(what) - 3:,} more"]
    warn(
        "low bid",
        f"{names[bidder]} asks {amount_text(asked[bidder])} for {in_a_row(what)}, far below the "
        f"next bid: {amount_text(asked[rival])} from {names[rival]}. Have both confirm their "
        "prices and units before signing.",
        amount=float(asked[rival] - asked[bidder]),
    )


def warn_of_twins(names: Sequence[str], bids: Floats, won: Floats) -> None:
    """Warn of bidders that may be one firm, by their names or their prices.

    `bids` has a row for each bidder, infinite where it makes none. `won` is each one's amount.
    """
    words = [_words(name) for name in names]
    for first, second in combinations(np.argsort(names, kind="stable").tolist(), 2):
        if _are_near(words[first], words[second]):
            pair = f"{quoted(names[first])} and {quoted(names[second])}"
            _warn_of_one_firm(f"{pair} have nearly the same name", won[first] + won[second])
    _, same, counts = np.unique(bids, axis=0, return_inverse=True, return_counts=True)
    for group in np.flatnonzero(counts > 1):
        members = np.flatnonzero(same.ravel() == group).tolist()
        alike = in_a_row(sorted(quoted(names[member]) for member in members))
        _warn_of_one_firm(f"{alike} have the same prices", won[members].sum())


def _warn_of_one_firm(sign: str, won: float) -> None:
    warn(
        "related bids",
        f"{sign}, and win {amount_text(won)} between them. If they are one firm, keep one bid, so "
        "that the caps hold for it.",
        amount=float(won),
    )


def are_near_names(first: str, second: str) -> bool:
    """Tell whether two names may be one firm's.

    >>> are_near_names("Alder Paving", "ALDER PAVING, Inc."), are_near_names("Crew 1", "Crew 2")
    (True, False)
    """
    return _are_near(_words(first), _words(second))


def _words(name: str) -> list[str]:
    """Return the words of a name, without accents, punctuation or the firm's legal form."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace(".", "").replace("'", ""))
    words = re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    return [word for word in words if not _LEGAL_FORM.fullmatch(word)] or words or [name]


def _are_near(first: list[str], second: list[str]) -> bool:
    shorter, longer = sorted((first, second), key=len)
    return (
        "".join(first) == "".join(second)
        or sorted(first) == sorted(second)
        or longer[: len(shorter)] == shorter
        or is_slip("_".join(first), "_".join(second))
    )
