"""Read the cells of a rate card that hold numbers, settling its decimal mark once for them all."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.agents.roster import BARRED, LineClass, Rate
from geocake.agents.wording import fold, listing, quoted
from geocake.errors import InputError
from geocake.numerals import Numeral, likely_mark, parse_numeral, shown_mark, write_number
from geocake.progress import log

if TYPE_CHECKING:
    from geocake.agents.tables.table import Table

COORDINATES = ("depot_lon", "depot_lat", "depot_x", "depot_y")
# Wide enough for any currency, and narrow enough that sums and ratios stay finite.
SMALLEST, LARGEST = 1e-30, 1e30

Cell = tuple[int, int]  # a row's number and a column's place


def read_numbers(table: Table, fields: dict[int, str | LineClass]) -> dict[Cell, Rate]:
    """Return the value of each filled cell in the columns of `fields`."""
    values: dict[Cell, Rate] = {}
    numerals: dict[Cell, Numeral] = {}
    for number, cells in table.rows:
        for column, field in fields.items():
            text, is_rate = cells[column], field == "rate" or isinstance(field, LineClass)
            if not text:
                continue
            if field in COORDINATES:
                values[number, column] = _coordinate(text, str(field), table.cell(number, column))
            elif is_rate and fold(text) == BARRED:
                values[number, column] = BARRED
            elif numeral := parse_numeral(text):
                numerals[number, column] = numeral
            else:
                raise _not_a_number(text, table.cell(number, column), is_rate=is_rate)
    _check_units(table, fields, numerals)
    for cell, value in _settle(table, numerals).items():
        _check_range(value, table, cell, is_share=fields[cell[1]] == "share")
        values[cell] = value + 0.0  # no negative zero
    return values


def _not_a_number(text: str, place: str, *, is_rate: bool) -> InputError:
    remedy = "Write a number, or leave the cell empty."
    if text.startswith("="):
        remedy = "It is a formula with no result. Open the file in a spreadsheet and save it."
    elif re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
        remedy = "The spreadsheet took it for a date. Format the cell as a number and retype it."
    elif is_rate:
        remedy = "Write a rate per km, or 'no' to bar the agent, or leave the cell empty."
    return InputError(f"{place}: {quoted(text)} is not a number. {remedy}")


def _coordinate(text: str, field: str, place: str) -> float:
    """Read a coordinate, in which a single mark is always the decimal mark."""
    side = {"depot_lon": "EW", "depot_lat": "NS"}.get(field, "")
    southwest = bool(side) and text[-1].upper() == side[1]
    numeral = parse_numeral(text.rstrip(side + side.lower() + "° ") if side else text)
    if numeral is None or numeral.percent or not abs(numeral.value()) <= LARGEST:
        raise InputError(f"{place}: {quoted(text)} is not a coordinate. Write it like -71.25.")
    value = min(numeral.readings.values(), key=abs)
    return -abs(value) if southwest else value


def _check_units(
    table: Table, fields: dict[int, str | LineClass], numerals: dict[Cell, Numeral]
) -> None:
    shares = {cell: numeral for cell, numeral in numerals.items() if fields[cell[1]] == "share"}
    if any(numeral.percent for numeral in shares.values()):
        for cell, numeral in shares.items():
            if not numeral.percent:
                raise InputError(
                    f"{table.cell(*cell)}: {quoted(numeral.text)} stands among percentages. "
                    "Write every share with a % sign, or none."
                )
    currencies = sorted({numeral.currency.upper() for numeral in numerals.values()} - {""})
    if len(currencies) > 1:
        log.warning(
            "%s has rates in %s. They are taken as they stand, with no conversion.",
            *(table.title, listing(currencies)),
        )


def _settle(table: Table, numerals: dict[Cell, Numeral]) -> dict[Cell, float]:
    """Give each numeral its value, or refuse one like 1,200 that the table does not explain."""
    marks = shown_mark(list(numerals.values()))
    hundreds = any(re.fullmatch(r"\D*[1-9]\d\d\D*", n.text) for n in numerals.values())
    values, guessed = {}, []
    for cell, numeral in numerals.items():
        mark = next(iter(marks)) if len(marks) == 1 else None
        if numeral.ambiguous and not marks:
            mark = likely_mark(numeral, separator=table.separator, among_hundreds=hundreds)
            if mark == "," or "," in numeral.text:
                guessed.append(cell)
        if numeral.ambiguous and mark is None:
            small, large = map(write_number, sorted(numeral.readings.values()))
            raise InputError(
                f"{table.cell(*cell)}: {quoted(numeral.text)} may mean {large} or {small}. "
                "Write it in one of those two ways."
            )
        values[cell] = numeral.value(mark or ".")
    if guessed:
        first = guessed[0]
        log.warning(
            "%s: read %s as %g, and others like it in the same way.",
            *(table.cell(*first), quoted(numerals[first].text), values[first]),
        )
    return values


def _check_range(value: float, table: Table, cell: Cell, *, is_share: bool) -> None:
    if is_share and value <= 0:
        reason = f"a share must be above 0, not {value:g}. Delete the row to leave an agent out"
    elif value < 0:
        reason = f"the rate {value:g} is negative. Write 0 or more"
    elif value and not SMALLEST <= value <= LARGEST:
        reason = f"{value:g} is out of range. Use numbers from {SMALLEST:g} to {LARGEST:g}"
    else:
        return
    raise InputError(f"{table.cell(*cell)}: {reason}.")
