"""Numbers as spreadsheets and OpenStreetMap write them: with marks, currency signs and units."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING

from geocake.units import METRES_IN, length_unit

if TYPE_CHECKING:
    from collections.abc import Sequence


class Stored(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


class StoredMoney(Stored):
    """A stored number that its cell's format shows in a currency."""

    __slots__ = ("currency",)
    currency: str


_CODES = (
    "aed ars aud bgn brl cad chf clp cny cop czk dkk egp eur gbp hkd huf idr ils inr isk jpy kes "
    "krw mad mxn myr ngn nok nzd pen php pln rmb ron rub sar sek sgd thb try twd uah usd vnd xaf "
    "xof zar euro euros fr ft kč kr lei r rp rs tl zł руб грн лв 円 元"  # noqa: RUF001
)
CURRENCY = rf"(?:[a-z]{{0,3}}[$¢£¤¥฿\u20a0-\u20c0]|(?:{_CODES.replace(' ', '|')})\.?)"
_NUMERAL = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{CURRENCY})? ?(?P<inner_sign>[+-]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-{0,2})??(?P<power>e[+-]?\d+)?"
    rf" ?(?P<percent>%)?(?P<after>{CURRENCY})?(?: ?(?:/|per) ?km)?",
)
_PLAIN_SIGNS = str.maketrans("−–’", "--'")
_GROUPED = r"[1-9]\d{0,2}(?P<group>[MARKS])(?:\d{2}(?P=group))*\d{3}(?:(?P=group)\d{3})*"
_WITH_DECIMAL = {
    mark: re.compile(rf"(?:\d*|{_GROUPED.replace('MARKS', others)})(?:[{mark}]\d+)?")
    for mark, others in ((".", ",' "), (",", ".' "))
}
# OpenStreetMap's default units are metres, km/h, tonnes and volts.
_OTHER_UNITS = {
    "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852,
    "t": 1.0, "kg": 0.001, "v": 1.0, "kv": 1e3,
}  # fmt: skip
_HUNDREDS = re.compile(r"\D*[1-9]\d\d\D*")
_ENDS_IN_ZERO = re.compile(r"[.,]\d\d0")
_FEWEST_ROUND = 3  # One or two decimals may end in 0 by chance.
_FEET_AND_INCHES = re.compile(r"(?=.)(?:(\d+(?:\.\d+)?) ?')? ?(?:(\d+(?:\.\d+)?) ?\")?")


@dataclass(frozen=True)
class Numeral:
    """A written number, with its value under each decimal mark that it can be read with."""

    text: str
    readings: dict[str, float]
    currency: str
    percent: bool

    @property
    def ambiguous(self) -> bool:
        """Whether the two decimal marks give different values, as for 1,200."""
        return len(set(self.readings.values())) > 1

    def value(self, mark: str = ".") -> float:
        """Return the value, taking `mark` as the decimal mark if the numeral leaves it open."""
        return self.readings.get(mark, next(iter(self.readings.values())))


def parse_numeral(text: str) -> Numeral | None:
    """Read a written number, or return None if the text is not one.

    >>> parse_numeral("1.234,50 €").value(), parse_numeral("$1,234.50").value()
    (1234.5, 1234.5)
    >>> parse_numeral("1,200").readings
    {'.': 1200.0, ',': 1.2}
    """
    plain = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS).lower()
    plain = " ".join(plain.split()).removeprefix("'")
    found = _NUMERAL.fullmatch(plain) if len(plain) <= 64 else None
    if found is None or (found["sign"] and found["inner_sign"]):
        return None
    readings = {}
    for mark in "." if isinstance(text, Stored) else ".,":
        if _WITH_DECIMAL[mark].fullmatch(found["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(mark, ".")
            value = float(found["sign"] + found["inner_sign"] + digits + (found["power"] or ""))
            readings[mark] = value / 100 if found["percent"] else value
    currency = found["before"] or found["after"] or getattr(text, "currency", "")
    return Numeral(text, readings, currency, bool(found["percent"])) if readings else None


def shown_marks(numerals: Sequence[Numeral]) -> set[str]:
    """Return the decimal marks that a table's numerals give away, as 0,5 and 1,200.00 do."""
    telling = (n for n in numerals if len(n.readings) == 1 and not isinstance(n.text, Stored))
    return {mark for numeral in telling for mark in numeral.readings}


class MarkSigns:
    """What speaks for one decimal mark or the other, in a table whose numerals give none away.

    Spreadsheets separate with commas where the decimal mark is a point, and with semicolons where
    it is a comma. A currency sign, whole hundreds in other cells, or numerals that all end in 0, as
    9.000, 11.700 and 3.650 do, speak for thousands.
    """

    def __init__(self, numerals: Sequence[Numeral], separator: str | None) -> None:
        doubtful = {numeral.text for numeral in numerals if numeral.ambiguous}
        self.end_in_zero = all(map(_ENDS_IN_ZERO.search, doubtful))
        self.are_round = self.end_in_zero and len(doubtful) >= _FEWEST_ROUND
        self._among_hundreds = any(_HUNDREDS.fullmatch(numeral.text) for numeral in numerals)
        self._separator = separator

    def likely_mark(self, numeral: Numeral) -> str | None:
        """Choose the mark for a numeral like 1,200, or None if the signs are absent or disagree."""
        mark = self._by_separator(numeral)
        if mark is None and self.are_round:
            return max(numeral.readings, key=lambda each: abs(numeral.readings[each]))
        return mark

    def _by_separator(self, numeral: Numeral) -> str | None:
        separator = self._separator
        thousands = self._among_hundreds or bool(numeral.currency)
        if re.search(r"\d,\d", numeral.text):
            if separator == ";":
                return None if thousands else ","
            return "." if thousands or separator == "," else None
        if separator == ";":
            return "," if thousands else None
        if thousands and _ENDS_IN_ZERO.search(numeral.text):  # 1.2 is seldom written 1.200
            return None if separator == "," else ","
        return "."


def write_number(value: float) -> str:
    """Write a number so that it reads back exactly, whatever stands around it.

    >>> write_number(1200.0), write_number(1.125)
    ('1200', '1.1250')
    """
    text = repr(float(value)).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def members(text: str) -> list[str]:
    """Split a value that lists several, in the manner of OpenStreetMap, JSON or Python.

    >>> members("2;3"), members("['primary', 'trunk']")
    (['2', '3'], ['primary', 'trunk'])
    """
    if text.startswith("[") and text.endswith("]"):
        items = re.findall(r"""'([^']*)'|"([^"]*)"|([^\s,'"][^,]*)""", text[1:-1])
        text = ";".join("".join(item) for item in items)
    return [part.strip() for part in text.split(";") if part.strip()]


def osm_number(text: str, column: str = "") -> float:
    """Read a number as it is tagged: a list or a range gives its mean, and units are converted.

    Lengths are in metres, but in millimetres if the `column` is named diameter. Returns NaN for
    text that holds no number.

    >>> osm_number("2;3"), osm_number("3.5 m"), osm_number("10 ft"), osm_number("wide")
    (2.5, 3.5, 3.048, nan)
    """
    metre = 1000.0 if column.strip().lower() == "diameter" else 1.0
    values = [_quantity(part.lower(), metre) for part in members(text)]
    return sum(values) / len(values) if values else math.nan


def _quantity(text: str, metre: float) -> float:
    if imperial := _FEET_AND_INCHES.fullmatch(text):
        return (float(imperial[1] or 0) * 12 + float(imperial[2] or 0)) * METRES_IN["in"] * metre
    factor = 1.0
    if unit := re.search(r"(?<=[\d ])[a-z/]+$", text):
        length = length_unit(unit[0])
        if length or unit[0] in _OTHER_UNITS:
            text = text[: unit.start()]
            factor = METRES_IN[length] * metre if length else _OTHER_UNITS[unit[0]]
    ends = [parse_numeral(end) for end in re.split(r"(?<=\d) ?[-–] ?(?=\d)", text, maxsplit=1)]
    values = [math.nan if n is None or (n.ambiguous and "," in n.text) else n.value() for n in ends]
    return factor * sum(values) / len(values)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun.

    >>> counted(1, "line"), counted(1200, "line")
    ('1 line', '1,200 lines')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
