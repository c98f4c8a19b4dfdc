"""The agents of a plan: who they are, what lines are worth to them, and what they ask for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Final, Literal, NamedTuple

from geocake.agents.tables.table import cell_text
from geocake.agents.wording import fold
from geocake.errors import InputError
from geocake.numerals import write_number

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_AGENTS = 1_000
BARRED: Final = "no"

# An amount per km, a bar, or None for an empty cell.
Rate = float | Literal["no"] | None


class LineClass(NamedTuple):
    """The lines on which an attribute has a value, as a header names them."""

    attribute: str
    value: str

    def __str__(self) -> str:
        return f"{self.attribute}={self.value}"


@dataclass(frozen=True)
class Agent:
    """One row of the agents file. A field is None where its cell is empty."""

    name: str
    rate: Rate = None
    class_rates: tuple[Rate, ...] = ()
    column: str | None = None
    formula: str | None = None
    point_rate: float | None = None
    share: float | None = None
    depot_lon: float | None = None
    depot_lat: float | None = None
    depot_x: float | None = None
    depot_y: float | None = None

    @property
    def has_depot(self) -> bool:
        """Whether the agent starts from a depot."""
        return self.depot_lon is not None or self.depot_x is not None


# The columns of an agents file, apart from those that name a class of lines.
COLUMNS = tuple(field for field in Agent.__dataclass_fields__ if field != "class_rates")


@dataclass(frozen=True, repr=False)
class Roster:
    """The agents, in the order given. Make one with `read_agents`.

    Attributes
    ----------
    agents
        One to a row.
    classes
        The classes of lines that have a column, from the left. Each agent has a rate for each.
    """

    agents: tuple[Agent, ...]
    classes: tuple[LineClass, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The agents' names."""
        return tuple(agent.name for agent in self.agents)

    @property
    def has_depots(self) -> bool:
        """Whether any agent has a depot."""
        return any(agent.has_depot for agent in self.agents)

    def __len__(self) -> int:
        return len(self.agents)

    def __repr__(self) -> str:
        return f"<Roster of {len(self)}: {', '.join(self.names[:5])}{', ...' * (len(self) > 5)}>"

    def repeated(self, count: int) -> Roster:
        """Return `count` agents like the first, named Zone 1, Zone 2 and so on."""
        check_count(count)
        zones = (replace(self.agents[0], name=f"Zone {number + 1}") for number in range(count))
        return Roster(tuple(zones), self.classes)

    def index_of(self, label: object) -> int | None:
        """Find the agent that a label in another file means, whatever its case and spacing."""
        text = cell_text(label)
        spellings = (text, fold(text), fold(f"Zone {text}"))
        return next((self._index[key] for key in spellings if key in self._index), None)

    @cached_property
    def _index(self) -> dict[str, int | None]:
        folded: dict[str, int | None] = {}
        for number, name in enumerate(self.names):
            folded[fold(name)] = None if fold(name) in folded else number
        return folded | {name: number for number, name in enumerate(self.names)}

    def to_frame(self) -> DataFrame:
        """Return the clean table, as text. Reading it gives this roster again."""
        import pandas as pd

        fields = {field: [getattr(agent, field) for agent in self.agents] for field in COLUMNS}
        used = [item for item in fields.items() if any(cell is not None for cell in item[1])]
        classes = [
            (str(line_class), [agent.class_rates[place] for agent in self.agents])
            for place, line_class in enumerate(self.classes)
        ]
        split = 2 if "rate" in dict(used) else 1
        columns = used[:split] + classes + used[split:]
        return pd.DataFrame({heading: list(map(_text, cells)) for heading, cells in columns})


def check_count(count: int) -> None:
    """Refuse a number of agents that is out of range."""
    if not 1 <= count <= MAX_AGENTS:
        raise InputError(f"The number of agents must be from 1 to {MAX_AGENTS:,}, not {count:,}.")


def _text(cell: str | float | None) -> str:
    return write_number(cell) if isinstance(cell, float) else cell or ""
