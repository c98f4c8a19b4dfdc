"""Read the numbers of an agents table, with their units, and make an agent of each entry."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.agents.cards.currencies import are_at_odds, currencies_in
from geocake.agents.headings import is_rate_field
from geocake.agents.roster import (
    BARRED,
    COORDINATES,
    SHARE_LIMITS,
    SPEEDS,
    Agent,
    LineClass,
    RateCell,
)
from geocake.agents.timing import parse_speed
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import parse_numeral
from geocake.tables.cells import (
    LARGEST,
    SMALLEST,
    is_bar,
    read_coordinate,
    read_numeral,
    settle_numbers,
)
from geocake.tables.rate_units import KM, units_in_title
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.agents.headings import Field
    from geocake.agents.layouts.entries import Entry
    from geocake.numerals import Numeral
    from geocake.tables.cells import Cell
    from geocake.tables.rate_units import RateUnit
    from geocake.tables.table import Table

_TEXT_FIELDS = {"name", "column", "formula"}
_OTHER_PRICES = {"point_rate", "lump_sum"}


class CardReader:
    """The numbers of a table, which are read all together since they share a decimal mark.

    Attributes
    ----------
    numerals
        The number in each filled cell, by the agent's place among the entries and by field.
    objections
        Why the table can't be taken as a set of bids.
    currencies
        The signs and codes of currencies that the table has.
    states_no_unit
        Whether there are rates, and nothing says what any of them is per.
    """

    def __init__(
        self, table: Table, entries: list[Entry], unit: RateUnit | None, expected: RateUnit = KM
    ) -> None:
        """Read the cells. Rates are per `expected` where neither the table nor `unit` says."""
        self.entries = entries
        self.numerals: dict[tuple[int, Field], Numeral] = {}
        self.objections: list[str] = []
        self._units: dict[tuple[int, Field], RateUnit | None] = {}
        for number, entry in enumerate(entries):
            for field, cell in entry.items():
                is_number = cell.text and field not in {*_TEXT_FIELDS, *COORDINATES, *SPEEDS}
                if is_number and not (is_rate_field(field) and is_bar(cell.text)):
                    numeral, own_unit = read_numeral(cell, is_rate=is_rate_field(field))
                    self.numerals[number, field] = numeral
                    if is_rate_field(field):
                        self._units[number, field] = own_unit or cell.unit

        written = [(entries[number][field], n) for (number, field), n in self.numerals.items()]
        places = [entry[field] for entry in entries for field in COORDINATES if field in entry]
        witnesses = list(filter(None, (parse_numeral(cell.text) for cell in places)))
        values = settle_numbers(written, table.separator, witnesses=witnesses)
        self._values = dict(zip(self.numerals, values, strict=True))
        if not all(self._units.values()):
            unit = _default_unit(table, unit)
        self.states_no_unit = bool(self._units) and not (unit or any(self._units.values()))
        self._fill_units(unit, expected)
        self.currencies = frozenset(currencies_in(table, self.numerals.values()))
        self._note_currencies(table.title)
        self._note_surcharges()

    def agent(self, number: int, classes: tuple[LineClass, ...]) -> Agent:
        """Return the agent of one entry."""
        entry = self.entries[number]
        row: dict[Any, Any] = {field: self._value(number, field) for field in entry}
        class_rates = tuple(row.pop(line_class) for line_class in classes)
        rate_fields: list[Field] = ["rate", *classes]
        cells = tuple(self._rate_cell(number, field) for field in rate_fields)
        row["name"] = entry["name"].text
        return Agent(**row, class_rates=class_rates, cells=cells)

    def _value(self, number: int, field: Field) -> str | float | None:
        cell = self.entries[number][field]
        if not cell.text or field in _TEXT_FIELDS:
            return cell.text or None
        if field in COORDINATES:
            return read_coordinate(cell, str(field).removeprefix("depot_"))
        if field in SPEEDS:
            return parse_speed(cell.text, cell.place)
        if (number, field) not in self._values:
            return BARRED
        value = self._values[number, field]
        if field in SHARE_LIMITS and self.numerals[number, field].percent:
            value = float(f"{value * 100:.15g}")
        _check_range(value, cell, field)
        return value

    def _rate_cell(self, number: int, field: Field) -> RateCell:
        cell = self.entries[number].get(field)
        numeral = self.numerals.get((number, field))
        return RateCell(
            unit=self._units.get((number, field)),
            percent=bool(numeral and numeral.percent),
            place=cell.place if cell else "",
        )

    def _fill_units(self, default: RateUnit | None, expected: RateUnit) -> None:
        """Give a unit to the rates that have none, and point out where units are at odds."""
        stated = {key: unit for key, unit in self._units.items() if unit}
        unsaid = [key for key in self._units if key not in stated]
        odd = next((key for key, unit in stated.items() if unit != (default or expected)), None)
        if odd is not None and default is not None:
            warn(
                "rate unit",
                f"{self._place(odd)} is taken per {stated[odd].label}, as the table says there, "
                f"and not per {default.label}.",
            )
        elif odd is not None and unsaid:
            # Where every other price is per mile, so is this one, most likely.
            is_general = len(set(stated.values())) == 1 and stated[odd].basis == "length"
            default = stated[odd] if is_general else None
            doubt = f"{self._place(unsaid[0])} names no unit, but other prices do."
            remedy = "Put the unit in its heading, or give --rate-unit."
            warn("rate unit", f"{doubt} It is taken per {(default or expected).label}. {remedy}")
            self.objections.append(f"{doubt} {remedy}")
        self._units |= dict.fromkeys(unsaid, default or (None if expected == KM else expected))

    def _place(self, key: tuple[int, Field]) -> str:
        number, field = key
        return self.entries[number][field].place

    def _note_surcharges(self) -> None:
        """Point out a price like +500, which may be meant on top of another.

        A rate that is a percentage is judged later, by the lines that it prices.
        """
        for key, numeral in self.numerals.items():
            if key[1] in _OTHER_PRICES and numeral.percent:
                doubt = f"{self._place(key)} holds a percentage, and not a price"
                warn("percentage", f"{doubt}. It counts as {self._values[key]:g}.")
                self.objections.append(f"{doubt}. Write the price itself.")
            is_price = key in self._units or key[1] in _OTHER_PRICES
            if is_price and "+" in numeral.text.lower().replace("e+", "") and not numeral.percent:
                doubt = (
                    f"{self._place(key)} holds {quoted(numeral.text)}, which reads as a surcharge"
                )
                warn("surcharge", f"{doubt}. It is taken as the whole price.")
                self.objections.append(f"{doubt}. Write the whole price, with no sign.")
                return

    def _note_currencies(self, title: str) -> None:
        if are_at_odds(self.currencies):
            mixture = f"{title} has rates in {listing(sorted(self.currencies))}."
            warn("currency", f"{mixture} They are taken as they stand, with no conversion.")
            self.objections.append(f"{mixture} Write them all in one currency.")


def _default_unit(table: Table, given: RateUnit | None) -> RateUnit | None:
    """Return the unit that was given, or else the one that the table's title names."""
    if given is None:
        titled = {unit for text in table.above for unit in units_in_title(text, table.title)}
        if len(titled) > 1:
            raise InputError(
                f"The title of {table.title} speaks of prices per "
                f"{' and per '.join(sorted(unit.label for unit in titled))}. "
                "Say which is meant with --rate-unit."
            )
        return next(iter(titled), None)
    for text in table.above:
        for other in sorted(units_in_title(text, table.title) - {given}):
            warn(
                "rate unit",
                f"The title of {table.title} speaks of prices per {other.label}, but they are "
                f"taken per {given.label}, as --rate-unit says.",
            )
    return given


def _check_range(value: float, cell: Cell, field: Field) -> None:
    if field == "share" and value <= 0:
        raise cell.refusal(
            f"a share must be above 0, not {value:g}. Delete the row to leave an agent out."
        )
    if field == "capacity" and value <= 0:
        raise cell.refusal(f"a capacity must be above 0, not {value:g}. Leave it empty for none.")
    if field == "capacity" and cell.unit not in {None, KM}:
        raise cell.refusal("a capacity is in km, or in the units of --demand. Convert it.")
    if field in SHARE_LIMITS and not 0 <= value <= 100:
        raise cell.refusal(f"{value:g} is no percentage of the length. Write 0 to 100.")
    if value < 0 and "%" in cell.text:
        raise cell.refusal(f"{quoted(cell.text)} is a discount. Write the price itself.")
    if value < 0:
        raise cell.refusal(f"the rate {value:g} is negative. Write 0 or more.")
    if value and not SMALLEST <= value <= LARGEST:
        raise cell.refusal(
            f"{value:g} is out of range. Use numbers from {SMALLEST:g} to {LARGEST:g}."
        )
