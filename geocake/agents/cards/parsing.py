"""Turn the cells of an agents table into a roster, and say whatever may have been misread."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from geocake.agents.cards.checks import check_agent, check_names, check_not_totals, check_shares
from geocake.agents.layouts.detecting import arrange
from geocake.agents.rate_units import KM, units_in_title
from geocake.agents.roster import (
    BARRED,
    COORDINATES,
    MAX_AGENTS,
    SHARE_LIMITS,
    Agent,
    LineClass,
    RateCell,
    Roster,
)
from geocake.agents.tables.cells import (
    LARGEST,
    SMALLEST,
    is_bar,
    read_coordinate,
    read_numeral,
    settle_numbers,
)
from geocake.agents.wording import Notes, fold, listing
from geocake.errors import InputError
from geocake.numerals import counted, parse_numeral

if TYPE_CHECKING:
    from geocake.agents.layouts.entries import Entry, Layout
    from geocake.agents.rate_units import RateUnit
    from geocake.agents.tables.cells import Cell
    from geocake.agents.tables.headings import Field
    from geocake.agents.tables.table import Table
    from geocake.numerals import Numeral

MAX_CLASSES = 500

_TEXT_FIELDS = {"name", "column", "formula"}
# What a bid tabulation lists beside the bidders. The whole name must match: Average Joe is a firm.
_NO_BIDDER = re.compile(
    r"(?:(?:the|engineer(?:s|ing)?|engr?s?|city|county|agency|owner|staff|our|internal|official|"
    r"independent|in house|pre tender|cost|dot)s? )*"
    r"(?:estimated?|est|budget|opinion of probable (?:construction )?costs?|"
    r"(?:weighted )?(?:average|avg|mean)|median|min(?:imum)?|max(?:imum)?|low(?:est)?|high(?:est)?|"
    r"std dev|standard deviation|variance|difference)"
    r"(?: (?:of|all|the|unit|bids?|bidders?|prices?|rates?|costs?|\d+))*"
)
_SURELY_NO_BIDDER = re.compile(r"est|average|avg|mean|median|budget|opinion|bid|price|deviation")


def parse_agents(table: Table, unit: RateUnit | None, *, all_are_agents: bool = False) -> Roster:
    """Read the agents in a table.

    Parameters
    ----------
    table
        The table, in any of the layouts.
    unit
        What rates are per where neither their headings nor their cells say.
    all_are_agents
        Whether to keep rows with names like "Average", which are otherwise passed over.
    """
    notes = Notes()
    layout = arrange(table, notes)
    classes = tuple(field for field in layout.fields if isinstance(field, LineClass))
    _check_size(table, len(layout.entries), len(classes))
    entries = _without_hidden(layout.entries, table, notes)
    if not all_are_agents:
        entries = _without_summaries(entries, table, notes)

    reader = _Reader(table, entries, unit, notes)
    agents = [reader.agent(number, classes) for number in range(len(entries))]
    for agent, entry in zip(agents, entries, strict=True):
        check_agent(agent, entry, notes)
    check_names(agents, entries)
    check_not_totals(agents, entries)
    check_shares(agents, entries, reader.numerals, table.title, notes)
    if unit in {None, KM} and all(cell.unit in {None, KM} for a in agents for cell in a.cells):
        agents = [_with_unit_unsaid(agent) for agent in agents]
    _describe(table, layout, agents, notes)
    return Roster(tuple(agents), classes, tuple(notes), tuple(reader.objections))


def _check_size(table: Table, n_agents: int, n_classes: int) -> None:
    if not 1 <= n_agents <= MAX_AGENTS:
        raise InputError(
            f"{table.title} has {counted(n_agents, 'row')} of agents under its header. "
            f"It needs one for each agent, from 1 to {MAX_AGENTS:,}."
        )
    if n_classes > MAX_CLASSES:
        raise InputError(
            f"{table.title} has more than the limit of {MAX_CLASSES:,} classes of lines. "
            "Put each line's cost in a column of the network, and name that under 'column'."
        )


def _without_hidden(entries: list[Entry], table: Table, notes: Notes) -> list[Entry]:
    """Pass over the agents that a spreadsheet hides, and point out hidden cells of the others."""
    shown = [entry for entry in entries if not entry["name"].hidden]
    if not shown:
        raise InputError(f"Every agent in {table.title} is hidden. Show those that take part.")
    if len(shown) < len(entries):
        names = [entry["name"] for entry in entries if entry["name"].hidden]
        notes.warn(
            "rows passed over",
            f"{names[0].place}: passed over {listing(cell.text for cell in names)}, hidden in the "
            "spreadsheet. Show a bidder to have it take part.",
            count=len(names),
        )
    if unseen := [cell for entry in shown for cell in entry.values() if cell.hidden and cell.text]:
        notes.warn(
            "hidden cells",
            f"{unseen[0].place} is hidden in the spreadsheet, but it counts. "
            f"Delete the {counted(len(unseen), 'hidden cell')} if that is wrong.",
            count=len(unseen),
        )
    return shown


def _without_summaries(entries: list[Entry], table: Table, notes: Notes) -> list[Entry]:
    """Pass over the estimates and averages that stand among bids."""
    names = [" ".join(re.findall(r"\w+", _unpossessive(entry["name"].text))) for entry in entries]
    suspect = [
        bool(_NO_BIDDER.fullmatch(name))
        and any(cell.text for field, cell in entry.items() if _is_rate(field))
        for name, entry in zip(names, entries, strict=True)
    ]
    # Max is a person and Low a crew, unless there is an average or the like beside them.
    sure = any(_SURELY_NO_BIDDER.search(name) for name, s in zip(names, suspect, strict=True) if s)
    if not sure or all(suspect):
        return entries
    passed = [entry["name"].text for entry, s in zip(entries, suspect, strict=True) if s]
    notes.warn(
        "rows passed over",
        f"{table.title}: passed over {listing(passed)}, since an estimate or an average is no bid. "
        "If a firm has such a name, add a word to it, such as Ltd.",
        count=len(passed),
    )
    return [entry for entry, is_summary in zip(entries, suspect, strict=True) if not is_summary]


def _unpossessive(name: str) -> str:
    return re.sub("['’]", "", fold(name).replace("_", " "))


def _is_rate(field: Field) -> bool:
    return field == "rate" or isinstance(field, LineClass)


def _default_unit(table: Table, given: RateUnit | None, notes: Notes) -> RateUnit | None:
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
            notes.warn(
                "rate unit",
                f"The title of {table.title} speaks of prices per {other.label}, but they are "
                f"taken per {given.label}, as --rate-unit says.",
            )
    return given


class _Reader:
    """The numbers of a table, which are read all together since they share a decimal mark.

    Attributes
    ----------
    numerals
        The number in each filled cell, by the agent's place among the entries and by field.
    objections
        Why the table can't be taken as a set of bids.
    """

    def __init__(
        self, table: Table, entries: list[Entry], unit: RateUnit | None, notes: Notes
    ) -> None:
        self.entries = entries
        self.numerals: dict[tuple[int, Field], Numeral] = {}
        self.objections: list[str] = []
        self._units: dict[tuple[int, Field], RateUnit | None] = {}
        for number, entry in enumerate(entries):
            for field, cell in entry.items():
                is_number = cell.text and field not in _TEXT_FIELDS and field not in COORDINATES
                if is_number and not (_is_rate(field) and is_bar(cell.text)):
                    numeral, own_unit = read_numeral(cell, is_rate=_is_rate(field))
                    self.numerals[number, field] = numeral
                    if _is_rate(field):
                        self._units[number, field] = own_unit or cell.unit

        written = [(entries[number][field], n) for (number, field), n in self.numerals.items()]
        places = [entry[field] for entry in entries for field in COORDINATES if field in entry]
        witnesses = list(filter(None, (parse_numeral(cell.text) for cell in places)))
        values = settle_numbers(written, table.separator, notes, witnesses=witnesses)
        self._values = dict(zip(self.numerals, values, strict=True))
        if not all(self._units.values()):
            unit = _default_unit(table, unit, notes)
        self._fill_units(unit, notes)
        self._note_currencies(table.title, notes)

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

    def _fill_units(self, default: RateUnit | None, notes: Notes) -> None:
        """Give a unit to the rates that have none, and point out where units are at odds."""
        stated = {key: unit for key, unit in self._units.items() if unit}
        unsaid = [key for key in self._units if key not in stated]
        odd = next((key for key, unit in stated.items() if unit != (default or KM)), None)
        if odd is not None and (unsaid or default):
            message = f"{self._place(odd)} is taken per {stated[odd].label}, as the table says"
            if unsaid:
                message += f", but {self._place(unsaid[0])} names no unit, and is taken"
            else:
                message += ", and not"
            message += f" per {(default or KM).label}."
            if default is None:
                message += " Put its unit in its heading, or give --rate-unit."
                self.objections.append(message)
            notes.warn("rate unit", message)
        self._units |= dict.fromkeys(unsaid, default)

    def _place(self, key: tuple[int, Field]) -> str:
        number, field = key
        return self.entries[number][field].place

    def _note_currencies(self, title: str, notes: Notes) -> None:
        currencies = sorted({numeral.currency.upper() for numeral in self.numerals.values()} - {""})
        if len(currencies) > 1:
            mixture = f"{title} has rates in {listing(currencies)}."
            notes.warn("currency", f"{mixture} They are taken as they stand, with no conversion.")
            self.objections.append(f"{mixture} Write them all in one currency.")


def _check_range(value: float, cell: Cell, field: Field) -> None:
    if field == "share" and value <= 0:
        raise cell.refusal(
            f"a share must be above 0, not {value:g}. Delete the row to leave an agent out."
        )
    if field in SHARE_LIMITS and not 0 <= value <= 100:
        raise cell.refusal(f"{value:g} is no percentage of the length. Write 0 to 100.")
    if value < 0:
        raise cell.refusal(f"the rate {value:g} is negative. Write 0 or more.")
    if value and not SMALLEST <= value <= LARGEST:
        raise cell.refusal(
            f"{value:g} is out of range. Use numbers from {SMALLEST:g} to {LARGEST:g}."
        )


def _with_unit_unsaid(agent: Agent) -> Agent:
    """Drop "per km", which goes without saying where no other unit is in play."""
    return replace(agent, cells=tuple(replace(cell, unit=None) for cell in agent.cells))


def _describe(table: Table, layout: Layout, agents: list[Agent], notes: Notes) -> None:
    """Say how the table was read, unless it is a plain agents file with rates per km."""
    units = {
        cell.unit or KM
        for agent in agents
        for rate, cell in zip(agent.rates, agent.cells, strict=True)
        if isinstance(rate, float)
    }
    if layout.description is None and units <= {KM}:
        return
    message = (
        f"{table.title} is read as {layout.description or 'one row per agent'}. "
        f"It has {counted(len(agents), 'agent')}: {listing(agent.name for agent in agents)}."
    )
    if units:
        message += f" Rates are per {' and per '.join(sorted(unit.label for unit in units))}."
    notes.add("table", message, count=len(agents))
