"""The agents of a plan: who they are, what lines are worth to them, and what they ask for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Final, Literal, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.numerals import write_number
from geocake.tables.rate_units import KM, RateUnit
from geocake.tables.table import cell_text
from geocake.wording import fold

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.model import Floats
    from geocake.notes import Note

MAX_AGENTS = 1_000

BARRED: Final = "no"
"""In place of a rate: the agent may not get such lines."""

DEFAULT_RATE = 1.0
"""The rate per km, or per point, where none is given. Amounts are then lengths, or counts."""

CLASS_PREFIX = "class:"
"""Marks a heading as a value of the network's class column, whatever else it might mean."""

COORDINATES = ("depot_lon", "depot_lat", "depot_x", "depot_y")
SHARE_LIMITS = ("min_share", "max_share", "min_share_if_any")
SPEEDS = ("work_speed", "drive_speed")

COLUMNS = (
    "name",
    "rate",
    "column",
    "formula",
    "point_rate",
    "lump_sum",
    "share",
    *SHARE_LIMITS,
    *COORDINATES,
    *SPEEDS,
    "capacity",
)
"""The columns of an agents file, apart from those that name a class of lines."""

Rate = float | Literal["no"] | None
"""An amount per unit, a bar, or None for an empty cell."""


class LineClass(NamedTuple):
    """The lines on which an attribute has a value. With no attribute, it is the class column."""

    attribute: str
    value: str

    def __str__(self) -> str:
        if self.attribute:
            return f"{self.attribute}={self.value}"
        return f"{CLASS_PREFIX} {self.value}"


@dataclass(frozen=True)
class RateCell:
    """How a rate was written.

    Attributes
    ----------
    unit
        What the rate is per. None stands for km, where nothing says so or need say so.
    percent
        Whether it was a percentage, which is no price.
    place
        Where it stands, for messages. Empty if the table has no such cell.
    asked
        Whether a form asked this bidder for it, so that a blank is an omission.
    """

    unit: RateUnit | None = None
    percent: bool = False
    place: str = field(default="", compare=False)
    asked: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Agent:
    """One agent, with a field for each column of the agents file. An empty cell gives None.

    `class_rates` has a rate for each of the roster's classes. `cells` says how each of `rates` was
    written, and may be left empty for plain rates per km. The limits on shares are in percent,
    and speeds in km/h.
    """

    name: str
    rate: Rate = None
    class_rates: tuple[Rate, ...] = ()
    column: str | None = None
    formula: str | None = None
    point_rate: float | None = None
    lump_sum: float | None = None
    share: float | None = None
    min_share: float | None = None
    max_share: float | None = None
    min_share_if_any: float | None = None
    depot_lon: float | None = None
    depot_lat: float | None = None
    depot_x: float | None = None
    depot_y: float | None = None
    work_speed: float | None = None
    drive_speed: float | None = None
    capacity: float | None = None
    cells: tuple[RateCell, ...] = ()

    @property
    def rates(self) -> tuple[Rate, ...]:
        """The rate for all other lines, followed by the rate for each class."""
        return (self.rate, *self.class_rates)

    @property
    def rate_cells(self) -> tuple[RateCell, ...]:
        """How each of `rates` was written."""
        return self.cells or (RateCell(),) * len(self.rates)

    @property
    def has_line_totals(self) -> bool:
        """Whether a column or a formula gives each line's amount, in place of rates."""
        return bool(self.column or self.formula)

    @property
    def has_depot(self) -> bool:
        """Whether the agent starts from a depot."""
        return self.depot_lon is not None or self.depot_x is not None


@dataclass(frozen=True, repr=False)
class Roster:
    """The agents, in the order given. Make one with `read_agents`.

    Attributes
    ----------
    agents
        The agents.
    classes
        The classes of lines that have their own rates, in the order in which they apply.
    notes
        How the table was read. Those that are warnings have been logged.
    objections
        Why the table can't be taken as a set of bids, though it will do for a fair division.
    currencies
        The signs and codes of currencies that the table has.
    """

    agents: tuple[Agent, ...]
    classes: tuple[LineClass, ...] = ()
    notes: tuple[Note, ...] = field(default=(), compare=False)
    objections: tuple[str, ...] = field(default=(), compare=False)
    currencies: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The agents' names."""
        return tuple(agent.name for agent in self.agents)

    @property
    def has_depots(self) -> bool:
        """Whether any agent has a depot."""
        return any(agent.has_depot for agent in self.agents)

    @cached_property
    def priced(self) -> bool:
        """Whether amounts are money or the like, and not merely lengths or counts of points."""
        return any(map(_has_prices, self.agents))

    @property
    def has_share_limits(self) -> bool:
        """Whether any agent has a limit on its share."""
        limits = (getattr(agent, limit) for agent in self.agents for limit in SHARE_LIMITS)
        return any(limit is not None for limit in limits)

    @property
    def lump_sums(self) -> Floats:
        """What each agent is paid once, if it wins anything."""
        return np.array([agent.lump_sum or 0.0 for agent in self.agents])

    @property
    def min_shares_if_any(self) -> Floats:
        """The smallest fraction of the length that each agent will take, if it takes any."""
        return np.array([(agent.min_share_if_any or 0.0) / 100 for agent in self.agents])

    @property
    def min_shares(self) -> Floats:
        """The smallest fraction of the length that each agent may get."""
        return np.array([(agent.min_share or 0.0) / 100 for agent in self.agents])

    @property
    def max_shares(self) -> Floats:
        """The largest fraction of the length that each agent may get."""
        limits = [100.0 if agent.max_share is None else agent.max_share for agent in self.agents]
        return np.array([limit / 100 for limit in limits])

    @property
    def point_rates(self) -> Floats:
        """Each agent's amount for a point of weight 1."""
        rates = [agent.point_rate for agent in self.agents]
        return np.array([DEFAULT_RATE if rate is None else rate for rate in rates])

    def __len__(self) -> int:
        return len(self.agents)

    def __repr__(self) -> str:
        names = self.names if len(self) <= 5 else (*self.names[:5], "...")
        return f"<Roster of {len(self)}: {', '.join(names)}>"

    def repeated(self, count: int) -> Roster:
        """Return `count` agents like the first, named Zone 1, Zone 2 and so on."""
        check_count(count)
        zones = (replace(self.agents[0], name=f"Zone {number + 1}") for number in range(count))
        return replace(self, agents=tuple(zones))

    def index_of(self, label: object) -> int | None:
        """Find the agent that a label in another file means, whatever its case and spacing."""
        text = cell_text(label)
        spellings = (text, fold(text), fold(f"Zone {text}"))
        return next((self._index[key] for key in spellings if key in self._index), None)

    @cached_property
    def _index(self) -> dict[str, int | None]:
        """Each agent by its exact and its folded name. A folded name that two share finds none."""
        folded: dict[str, int | None] = {}
        for number, name in enumerate(self.names):
            folded[fold(name)] = None if fold(name) in folded else number
        return folded | {name: number for number, name in enumerate(self.names)}

    def to_frame(self) -> DataFrame:
        """Return the clean table, as text. Reading it gives this roster again."""
        import pandas as pd

        columns = {"name": list(self.names)}
        rates = zip(*(agent.rates for agent in self.agents), strict=True)
        cells = zip(*(agent.rate_cells for agent in self.agents), strict=True)
        for heading, values, written in zip(("rate", *self.classes), rates, cells, strict=True):
            if heading != "rate" or any(value is not None for value in values):
                columns |= _rate_column(str(heading), values, written)
        for column in COLUMNS:
            texts = [_text(getattr(agent, column)) for agent in self.agents]
            if column not in {"name", "rate"} and any(texts):
                columns[column] = texts
        return pd.DataFrame(columns)


def check_count(count: int) -> None:
    """Refuse a number of agents that is out of range."""
    if not 1 <= count <= MAX_AGENTS:
        raise InputError(f"The number of agents must be from 1 to {MAX_AGENTS:,}, not {count:,}.")


def _has_prices(agent: Agent) -> bool:
    if agent.has_line_totals or agent.point_rate not in {None, 0.0, DEFAULT_RATE}:
        return True
    return any(
        rate != DEFAULT_RATE or cell.unit not in {None, KM}
        for rate, cell in zip(agent.rates, agent.rate_cells, strict=True)
        if rate and rate != BARRED
    )


def _rate_column(
    heading: str, rates: tuple[Rate, ...], cells: tuple[RateCell, ...]
) -> dict[str, list[str]]:
    """Write one column of rates, with its unit in the heading if all its cells have the same."""
    written = list(zip(rates, cells, strict=True))
    units = {cell.unit for rate, cell in written if isinstance(rate, float)}
    common = units.pop() if len(units) == 1 else None
    texts = []
    for rate, cell in written:
        text = _text(rate)
        if isinstance(rate, float) and cell.percent:
            text = write_number(float(f"{rate * 100:.15g}")) + "%"
        if isinstance(rate, float) and cell.unit and not common:
            text += f" per {cell.unit.name}"
        texts.append(text)
    return {f"{heading} (per {common.name})" if common else heading: texts}


def _text(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return write_number(value)
