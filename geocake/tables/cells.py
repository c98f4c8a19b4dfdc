"""Read the cells of a table that hold numbers, settling its decimal mark once for them all."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import MarkSigns, Stored, parse_numeral, shown_marks, write_number
from geocake.tables.rate_units import split_unit
from geocake.wording import fold, quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.numerals import Numeral
    from geocake.tables.rate_units import RateUnit

# Wide enough for any currency, and narrow enough that sums and ratios stay finite.
SMALLEST = 1e-30
LARGEST = 1e30

_BARS = {"no", "no_bid", "no-bid", "not_bid", "declined"}
_HEMISPHERES = {"lon": "EW", "lat": "NS"}
_SEXAGESIMAL = re.compile(
    r"(?P<sign>-?)(?P<degrees>\d+) ?[°º] ?(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['\u2032’]"
    r"""(?: ?(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:["″”]|''))?"""
)


class Cell(NamedTuple):
    """A cell's text and its place, with what its row and column say of it.

    Attributes
    ----------
    unit
        What a price in it is per.
    percent
        Whether a number in it is a percentage, even with no sign.
    hidden
        Whether the spreadsheet hides it.
    """

    text: str
    place: str
    unit: RateUnit | None = None
    percent: bool = False
    hidden: bool = False

    def refusal(self, reason: str) -> InputError:
        """Return an error that names this cell."""
        return InputError(f"{self.place}: {reason}")


def is_bar(text: str) -> bool:
    """Tell whether a cell says that the agent won't take such lines."""
    return fold(text) in _BARS


def holds_rate(text: str) -> bool:
    """Tell whether a cell holds a number, with or without a unit, or a bar."""
    return is_bar(text) or parse_numeral(re.split("/| per ", text)[0].strip()) is not None


def read_numeral(cell: Cell, *, is_rate: bool = False) -> tuple[Numeral, RateUnit | None]:
    """Return the number in a filled cell, and for a rate the unit that the cell gives it."""
    text = cell.text
    unit = None
    if is_rate and not isinstance(text, Stored):
        text, unit = split_unit(text, cell.place)
    numeral = parse_numeral(text)
    if numeral and cell.percent and not numeral.percent:
        numeral = parse_numeral(type(text)(f"{text}%"))
    if numeral is not None:
        return numeral, unit

    remedy = "Write a number, or leave the cell empty."
    if text.startswith("="):
        remedy = "It is a formula with no result. Open the file in a spreadsheet and save it."
    elif re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
        remedy = "The spreadsheet took it for a date. Format the cell as a number and retype it."
    elif is_rate:
        remedy = "Write a rate, or 'no' to bar the agent from those lines, or leave the cell empty."
    raise cell.refusal(f"{quoted(cell.text)} is not a number. {remedy}")


def settle_numbers(
    written: Sequence[tuple[Cell, Numeral]],
    separator: str | None,
    *,
    witnesses: Sequence[Numeral] = (),
) -> list[float]:
    """Give each numeral its value, or refuse one like 1,200 that the table does not explain.

    `witnesses` are the table's coordinates. Decimal commas there show the table's mark. Decimal
    points are a weak sign, since coordinates are often pasted in from a map.
    """
    numerals = [numeral for _, numeral in written]
    marks = shown_marks(numerals)
    witnessed = shown_marks(witnesses)
    if not marks and witnessed == {","} and separator != ",":
        marks = witnessed
    signs = MarkSigns(numerals, separator)
    values = []
    guesses = []
    for cell, numeral in written:
        mark = next(iter(marks)) if len(marks) == 1 else None
        if numeral.ambiguous and not marks:
            mark = signs.likely_mark(numeral)
            if mark is None and witnessed == {"."} and "," in numeral.text:
                mark = "."
        if numeral.ambiguous and mark is None:
            small, large = map(write_number, sorted(numeral.readings.values()))
            raise cell.refusal(
                f"{quoted(numeral.text)} may mean {large} or {small}. "
                "Write it in one of those two ways."
            )
        value = numeral.value(mark or ".") + 0.0  # Adding zero turns -0 into 0.
        # A point that is taken as a decimal point surprises nobody, except among round thousands.
        if (
            numeral.ambiguous
            and not marks
            and (mark == "," or "," in numeral.text or signs.are_round)
        ):
            guesses.append(f"{cell.place}: read {quoted(numeral.text)} as {value:g}")
        values.append(value)
    if guesses:
        warn("decimal mark", f"{guesses[0]}, and others like it in the same way.")
    return values


def read_coordinate(cell: Cell, axis: str, mark: str | None = None) -> float:
    """Read a coordinate on the axis lon, lat, x or y.

    A single mark is the decimal mark, unless other coordinates have shown which `mark` is.

    >>> [read_coordinate(Cell(text, ""), "lon") for text in ("71,250 W", "9° 30' 36'' E")]
    [-71.25, 9.51]
    """
    text = cell.text
    is_negative = False
    if sides := _HEMISPHERES.get(axis):
        is_negative = sides[1] in {text[:1].upper(), text[-1:].upper()}
        text = text.strip(sides + sides.lower() + "° ")
    if sides and (angle := _SEXAGESIMAL.fullmatch(text)):
        minutes = float(angle["minutes"].replace(",", "."))
        seconds = float((angle["seconds"] or "0").replace(",", "."))
        value = int(angle["degrees"]) + minutes / 60 + seconds / 3600
        return -value if is_negative or angle["sign"] else value
    numeral = parse_numeral(text)
    if numeral is None or numeral.percent or not abs(numeral.value()) <= LARGEST:
        raise cell.refusal(f"{quoted(cell.text)} is not a coordinate. Write it like -71.25.")
    value = numeral.value(mark) if mark else min(numeral.readings.values(), key=abs)
    return -abs(value) if is_negative else value
