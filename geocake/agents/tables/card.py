"""Read the agents: a count, a list, a data frame, or a rate card in a file."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from geocake.agents.rates.attributes import value_key
from geocake.agents.rates.formula import parse_formula
from geocake.agents.roster import BARRED, COLUMNS, MAX_AGENTS, Agent, LineClass, Roster
from geocake.agents.tables.cells import COORDINATES, read_numbers
from geocake.agents.tables.table import Table, frame_table, read_table
from geocake.agents.wording import fold, nearest, quoted
from geocake.errors import InputError
from geocake.progress import log

MAX_CLASSES = 500
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_TEXT = {"name", "column", "formula"}
_FOOTNOTE = re.compile(r"[*†]|#(?!\d)|(?:notes?|nb|source):", re.IGNORECASE)
_TITLE = "The agents table"


def read_agents(agents: Any) -> Roster:
    """Read and check the agents of a plan.

    Parameters
    ----------
    agents
        A count; the path of a CSV, TSV or xlsx file; a data frame; a list of names, or of
        dictionaries with the file's columns as keys; or a roster, which is returned as it is.

    Raises
    ------
    InputError
        If a heading or a cell can't be understood. The message names it.

    Examples
    --------
    >>> read_agents([{"name": "North", "rate": "1.250,50 €"}, {"name": "South", "rate": 900}]
    ...             ).to_frame()
        name    rate
    0  North  1250.5
    1  South     900
    """
    if isinstance(agents, Roster):
        return agents
    if isinstance(agents, str) and re.fullmatch(r"\s*[+-]?\d{1,30}\s*", agents):
        agents = int(agents)
    if isinstance(agents, numbers.Integral) and not isinstance(agents, bool):
        return Roster((Agent(""),)).repeated(int(agents))
    is_fraction = isinstance(agents, str) and re.fullmatch(r"[+-]?\d*[.,]\d+", agents)
    if isinstance(agents, str | os.PathLike) and not is_fraction:
        return _parse(read_table(Path(agents).expanduser(), _heading_score))
    return _parse(frame_table(_as_frame(agents), _TITLE))


def _as_frame(agents: Any) -> Any:
    import pandas as pd

    if isinstance(agents, pd.DataFrame):
        by_name = fold(str(agents.index.name)) == "name" and agents.index.name not in agents
        return agents.reset_index() if by_name else agents
    if isinstance(agents, Iterable) and not isinstance(
        agents, Mapping | str | bytes | set | frozenset
    ):
        rows = [row if isinstance(row, Mapping) else {"name": row} for row in agents]
        return pd.DataFrame(rows or {"name": []}, dtype=object)
    raise InputError(
        "--agents takes a whole number, a CSV, TSV or xlsx file, a data frame, or a list of names "
        f"or dictionaries, not {quoted(agents)}."
    )


def _heading_score(cell: str) -> int:
    key = fold(cell)
    return 3 if key == "name" else int(key in COLUMNS or bool(re.match(r"[^=]+=", cell)))


def _parse(table: Table) -> Roster:
    fields = _read_header(table)
    if not 1 <= len(table.rows) <= MAX_AGENTS:
        raise InputError(
            f"{table.title} has {len(table.rows):,} rows under its header. "
            f"It needs one for each agent, from 1 to {MAX_AGENTS:,}."
        )
    _check_no_footnote(table, fields["name"])
    numeric = {column: field for field, column in fields.items() if field not in _TEXT}
    values = read_numbers(table, numeric)
    classes = tuple(field for field in fields if isinstance(field, LineClass))
    agents = []
    for number, cells in table.rows:
        row: dict[Any, Any] = {
            field: values.get((number, column), cells[column] or None)
            for field, column in fields.items()
        }
        class_rates = tuple(row.pop(line_class) for line_class in classes)
        agents.append(Agent(class_rates=class_rates, **row))
        _check_agent(agents[-1], table, number, fields)
    _check_together(agents, table, fields)
    return Roster(tuple(agents), classes)


def _read_header(table: Table) -> dict[str | LineClass, int]:
    """Return the place of each column that means something."""
    fields: dict[str | LineClass, int] = {}
    seen: dict[object, str] = {}
    for column, heading in enumerate(table.header):
        key = fold(heading).replace("-", "_")
        if not heading or key in _REMARKS or heading.startswith("#"):
            continue
        attribute, equals, value = (part.strip() for part in heading.partition("="))
        if not (attribute and equals) and key not in COLUMNS:
            raise InputError(
                f"{table.title} has an unknown column {quoted(heading)}. "
                f"{nearest(heading, (*COLUMNS, 'notes'))} A class of lines is headed like "
                "highway=primary, and a heading that starts with # is ignored."
            )
        meaning = (fold(attribute), value_key(value)) if equals else key
        if meaning in seen:
            raise InputError(
                f"{table.title} has two columns for the same thing, {quoted(seen[meaning])} and "
                f"{quoted(heading)}. Delete one."
            )
        seen[meaning] = heading
        fields[LineClass(attribute, value) if equals else key] = column
    if "name" not in fields:
        raise InputError(f"{table.title} has no column 'name'. Add one, with each agent's name.")
    if sum(isinstance(field, LineClass) for field in fields) > MAX_CLASSES:
        raise InputError(
            f"{table.title} has more than the limit of {MAX_CLASSES} classes of lines. "
            "Put each line's cost in a column of the network, and name that under 'column'."
        )
    return fields


def _check_no_footnote(table: Table, name: int) -> None:
    """Refuse a remark under or among the agents, which would otherwise be given a zone.

    That is a row with only a name, among fuller ones, that opens with a footnote's mark or stands
    apart after an empty row.
    """
    full = [number for number, cells in table.rows if any(cells[:name] + cells[name + 1 :])]
    apart = False
    for place, (number, cells) in enumerate(table.rows):
        if not full or number in full:
            continue
        apart |= number > full[-1] and number > table.rows[place - 1][0] + 1
        if apart or _FOOTNOTE.match(cells[name]):
            raise InputError(
                f"{table.cell(number, name)}: {quoted(cells[name])} looks like a remark, and not "
                "an agent. Delete the row or, if it is an agent, fill in another of its cells."
            )


def _check_agent(
    agent: Agent, table: Table, number: int, fields: dict[str | LineClass, int]
) -> None:
    def refuse(field: str, reason: str) -> InputError:
        return InputError(f"{table.cell(number, fields[field])}: {reason}")

    if not agent.name:
        raise refuse("name", "this agent has no name. Give it one, or delete the row.")
    if agent.column and agent.formula:
        raise refuse("formula", "this agent has both a column and a formula. Keep one.")
    if agent.formula:
        try:
            parse_formula(agent.formula)
        except InputError as error:
            raise refuse("formula", str(error)) from None
    given = [field for field in COORDINATES if getattr(agent, field) is not None]
    if given not in ([], ["depot_lon", "depot_lat"], ["depot_x", "depot_y"]):
        raise refuse(given[-1], "a depot takes depot_lon and depot_lat, or depot_x and depot_y.")
    if agent.depot_lon is not None and agent.depot_lat is not None:
        lon, lat = abs(agent.depot_lon), abs(agent.depot_lat)
        if lon > 180 or lat > 90:
            hint = "For the network's own coordinates, head the columns depot_x and depot_y."
            if lon <= 90 and lat <= 180:
                hint = "Longitude and latitude look swapped: exchange them."
            field = "depot_lon" if lon > 180 else "depot_lat"
            raise refuse(field, f"{getattr(agent, field):g} is out of range for degrees. {hint}")
    rates = (agent.rate, *agent.class_rates)
    if (agent.column or agent.formula) and any(rate not in {None, BARRED} for rate in rates):
        source = "column" if agent.column else "formula"
        log.warning("%s has a %s, so its rates per km are not used.", quoted(agent.name), source)


def _check_together(agents: list[Agent], table: Table, fields: dict[str | LineClass, int]) -> None:
    first_row: dict[str, int] = {}
    with_shares = any(agent.share is not None for agent in agents)
    for agent, (number, _) in zip(agents, table.rows, strict=True):
        if first_row.setdefault(agent.name, number) != number:
            raise InputError(
                f"{table.cell(number, fields['name'])}: the name {quoted(agent.name)} is also in "
                f"row {first_row[agent.name]}. Give each agent its own name."
            )
        if with_shares and agent.share is None:
            raise InputError(
                f"{table.cell(number, fields['share'])}: {quoted(agent.name)} has no share, "
                "though others have. Give every agent a share, or none."
            )
    if len(agents) > 2 and fold(agents[-1].name).rstrip(":") in {"total", "totals", "sum"}:
        _check_not_totals(agents, table.cell(table.rows[-1][0], fields["name"]))


def _check_not_totals(agents: list[Agent], place: str) -> None:
    """Refuse a last row that adds up those above it. A firm may well be called Total."""
    columns = zip(*((agent.rate, agent.share, *agent.class_rates) for agent in agents), strict=True)
    for *above, last in columns:
        total = sum(cell for cell in above if isinstance(cell, float))
        if isinstance(last, float) and last > 0 and abs(last - total) <= 1e-3 * last:
            raise InputError(f"{place}: this row adds up the others and is no agent. Delete it.")
