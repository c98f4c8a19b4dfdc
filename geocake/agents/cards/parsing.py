"""Turn the cells of an agents table into a roster, and say how it was read."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from geocake.agents.cards.bidders import without_hidden, without_summaries
from geocake.agents.cards.checks import check_agent, check_names, check_not_totals, check_shares
from geocake.agents.cards.values import CardReader
from geocake.agents.layouts.detecting import arrange
from geocake.agents.roster import (
    MAX_AGENTS,
    Agent,
    LineClass,
    Roster,
)
from geocake.errors import InputError
from geocake.notes import collecting, note, warn
from geocake.numerals import counted
from geocake.tables.rate_units import KM
from geocake.wording import listing

if TYPE_CHECKING:
    from geocake.agents.layouts.entries import Arrangement, Entry
    from geocake.tables.rate_units import RateUnit
    from geocake.tables.table import Table

MAX_CLASSES = 500
_IN_THOUSANDS = re.compile(r"\bin thousands\b|[$€£(] ?'?000s?\b", re.IGNORECASE)


def parse_agents(
    table: Table,
    unit: RateUnit | None,
    *,
    all_are_agents: bool = False,
    tender_unit: RateUnit | None = None,
    further_prices: Entry | None = None,
) -> Roster:
    """Read the agents in a table.

    Parameters
    ----------
    table
        The table, in any of the layouts.
    unit
        What rates are per where neither their headings nor their cells say.
    all_are_agents
        Whether to keep rows with names like "Average", which are otherwise passed over.
    tender_unit
        The unit of the lots that the table bids for. It holds where nothing else gives one.
    further_prices
        Cells from another sheet of one bidder's form. They are read as its last classes.
    """
    with collecting() as notes:
        layout = arrange(table)
        if further_prices:
            entries = [entry | further_prices for entry in layout.entries]
            layout = replace(layout, entries=entries)
        roster = _roster(table, layout, unit, tender_unit, all_are_agents=all_are_agents)
    return replace(roster, notes=tuple(notes))


def _roster(
    table: Table,
    layout: Arrangement,
    unit: RateUnit | None,
    tender_unit: RateUnit | None,
    *,
    all_are_agents: bool,
) -> Roster:
    _check_size(table, len(layout.entries), sum(isinstance(f, LineClass) for f in layout.fields))
    fields = dict.fromkeys([*layout.fields, *layout.entries[0]])
    classes = tuple(field for field in fields if isinstance(field, LineClass))
    entries = without_hidden(layout.entries, table)
    if not all_are_agents:
        entries = without_summaries(entries, table)

    reader = CardReader(table, entries, unit, tender_unit or KM)
    agents = [reader.agent(number, classes) for number in range(len(entries))]
    for agent, entry in zip(agents, entries, strict=True):
        check_agent(agent, entry)
    check_names(agents, entries)
    check_not_totals(agents, entries)
    check_shares(agents, entries, reader.numerals, table.title)
    if layout.is_form:
        agents = [_with_cells(agent, asked=True) for agent in agents]
    # A table in geocake's own headings is per km by definition.
    if tender_unit and reader.states_no_unit and (layout.description or tender_unit != KM):
        warn(
            "rate unit",
            f"{table.title} states no unit, so all its prices are taken per {tender_unit.label}, "
            f"the unit of the lots. If that is right, give --rate-unit {tender_unit.name}.",
        )
    if unit in {None, KM} and all(cell.unit in {None, KM} for a in agents for cell in a.cells):
        # Per km goes without saying where no other unit is in play.
        agents = [_with_cells(agent, unit=None) for agent in agents]
    if any(map(_IN_THOUSANDS.search, table.above)):
        message = f"The title of {table.title} speaks of thousands, but rates are taken as written."
        warn("rate unit", message)
        reader.objections.append(f"{message} Write them out in full, and correct the title.")
    _describe(table, layout, agents)
    return Roster(
        tuple(agents), classes, objections=tuple(reader.objections), currencies=reader.currencies
    )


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


def _with_cells(agent: Agent, **changes: Any) -> Agent:
    return replace(agent, cells=tuple(replace(cell, **changes) for cell in agent.cells))


def _describe(table: Table, layout: Arrangement, agents: list[Agent]) -> None:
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
    note("table", message, count=len(agents))
