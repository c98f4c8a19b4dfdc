"""Find the currencies that a table states, wherever it does so, and tell whether they agree."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.agents.layouts.form import particular_named
from geocake.numerals import CURRENCY
from geocake.tables.headings import heading_key

if TYPE_CHECKING:
    from collections.abc import Collection, Iterable, Iterator

    from geocake.numerals import Numeral
    from geocake.tables.table import Table

# The currencies that a sign or a word may stand for. Any other stands for itself.
_MEANINGS = {
    "EUR": "€ EURO EUROS",
    "GBP": "£ POUNDS STERLING",
    "USD": "US$",
    "CAD": "C$ CA$",
    "AUD": "A$ AU$",
    "NZD": "NZ$",
    "BRL": "R$",
    "USD CAD AUD NZD SGD HKD TWD MXN CLP COP ARS": "$ DOLLARS",
    "JPY CNY RMB": "¥",
    "SEK NOK DKK ISK": "KR",
    "CHF": "FR",
    "INR": "₹ RS",
    "PLN": "ZŁ",
    "CZK": "KČ",
}
_CODES_OF = {sign: {*codes.split()} for codes, signs in _MEANINGS.items() for sign in signs.split()}

_SIGN = r"(?:\b[A-Z]{1,2})?[$£¥₠-₿]"
_WORD = rf"(?:(?=[A-Z]{{3}}\b)(?i:{CURRENCY})|(?i:euros?|dollars|sterling))"
# Three capitals may as well be part of a name, so a code counts only where a currency would stand.
_BEFORE = r"(?:^|[(\[]|\b(?i:in|currency:?|prices?|rates?) )"
_AFTER = r"(?= ?(?:$|[)\]/,.;]|per ))"
_MENTION = re.compile(rf"({_SIGN})|{_BEFORE}({_WORD}){_AFTER}|\b({_WORD}) ?(?:/|per )")
_TELLING_COLUMNS = re.compile("currency|units?|uom|(?:rate|price)_unit")


def currencies_in(table: Table, numerals: Iterable[Numeral]) -> set[str]:
    """Return the currencies in a table's cells, its headings and its title."""
    found = [numeral.currency for numeral in numerals]
    found += ["".join(groups) for text in _labels(table) for groups in _MENTION.findall(text)]
    return {sign.upper().rstrip(".") for sign in found if sign}


def are_at_odds(currencies: Collection[str]) -> bool:
    """Tell whether some signs and codes can't all mean one currency.

    >>> are_at_odds({"€", "EUR"}), are_at_odds({"$", "CAD"}), are_at_odds({"€", "$"})
    (False, False, True)
    """
    meanings = [_CODES_OF.get(sign, {sign}) for sign in currencies]
    return bool(meanings) and not set.intersection(*meanings)


def _labels(table: Table) -> Iterator[str]:
    """Yield the texts that may name a currency. A bidder's name does not: it may be Euro."""
    for _, cells in table.rows_above:
        filled = list(filter(None, cells))
        if particular_named(filled[0].partition(":")[0]) != "name":
            yield " ".join(filled)
    yield from (text for text in (table.sheet_name, *table.header) if not text.isalpha())
    yield from table.units
    for column, heading in enumerate(table.header):
        if _TELLING_COLUMNS.fullmatch(heading_key(heading)):
            yield from (text.upper() for text in table.texts(column))
