"""Read the agents: a count, a list, a data frame, or a table in a file."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.agents.cards.parsing import parse_agents
from geocake.agents.headings import heading_score
from geocake.agents.requests.depot_layer import agents_at_depots, read_depots, with_depots
from geocake.agents.roster import Agent, Roster
from geocake.errors import InputError
from geocake.notes import collecting
from geocake.options.stored import AGENTS_FILE
from geocake.tables.files import read_table
from geocake.tables.rate_units import parse_rate_unit
from geocake.tables.table import frame_table
from geocake.wording import fold, quoted

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.tables.rate_units import RateUnit

_TITLE = "The agents table"


def read_agents(
    agents: Any,
    *,
    rate_unit: str | None = None,
    depots: Any = None,
    tender_unit: RateUnit | None = None,
) -> Roster:
    """Read and check the agents of a plan.

    Parameters
    ----------
    agents
        A count; the path of a CSV, TSV or xlsx file; a data frame; a list of names, or of
        dictionaries with the file's columns as keys; or a roster. With `depots`, None stands for
        one agent at each.
    rate_unit
        What rates are per, such as ``"mi"`` or ``"lane-km"``, where their headings don't say.
    depots
        A layer or a table of points: a path or a frame. A count of agents is spread evenly over
        them. Named agents get the points that carry their names, or all get the only point.
    tender_unit
        For bids, the unit of the lots. A table that states none is read in it.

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
    unit = None if rate_unit is None else parse_rate_unit(rate_unit)
    count = _as_count(agents)
    if depots is None:
        return (
            _read(agents, unit, tender_unit)
            if count is None
            else Roster((Agent(""),)).repeated(count)
        )
    with collecting() as notes:
        if agents is None or count is not None:
            roster = agents_at_depots(read_depots(depots), count)
        else:
            roster = with_depots(_read(agents, unit, tender_unit), read_depots(depots))
    return replace(roster, notes=tuple(dict.fromkeys((*roster.notes, *notes))))


def _as_count(agents: Any) -> int | None:
    if isinstance(agents, str) and re.fullmatch(r"\s*[+-]?\d{1,30}\s*", agents):
        return int(agents)
    if isinstance(agents, numbers.Integral) and not isinstance(agents, bool):
        return int(agents)
    return None


def _read(agents: Any, unit: RateUnit | None, tender_unit: RateUnit | None) -> Roster:
    """Read a table. Every row is an agent in a list, and in the table that a plan has saved."""
    import pandas as pd

    parse = partial(parse_agents, unit=unit, tender_unit=tender_unit)
    if isinstance(agents, Roster):
        return agents
    if isinstance(agents, pd.DataFrame):
        return parse(frame_table(_with_names(agents), _TITLE))
    is_fraction = isinstance(agents, str) and re.fullmatch(r"[+-]?\d*[.,]\d+", agents)
    if isinstance(agents, str | os.PathLike) and not is_fraction:
        path = Path(agents).expanduser()
        table = read_table(path, heading_score)
        return parse(table, all_are_agents=path.name == AGENTS_FILE)
    is_unordered = isinstance(agents, Mapping | set | frozenset)
    if isinstance(agents, Iterable) and not (is_unordered or isinstance(agents, str | bytes)):
        rows = [row if isinstance(row, Mapping) else {"name": row} for row in agents]
        frame = pd.DataFrame(rows or {"name": []}, dtype=object)
        return parse(frame_table(frame, _TITLE), all_are_agents=True)
    raise InputError(
        "--agents takes a whole number, a CSV, TSV or xlsx file, a data frame, or a list of names "
        f"or dictionaries, not {quoted(agents)}."
    )


def _with_names(frame: DataFrame) -> DataFrame:
    """Make a column of an index that holds the names of agents or of classes."""
    label = frame.index.name
    is_telling = label is not None and heading_score(fold(str(label))) > 1
    return frame.reset_index() if is_telling and label not in frame else frame
