"""Each line's total from a column of the network or from a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.agents.rates.formula import LENGTHS, Formula, Instruction, parse_formula
from geocake.agents.rates.kinds import per_unit
from geocake.errors import InputError
from geocake.notes import warn
from geocake.tables.cells import LARGEST
from geocake.tables.headings import find_column
from geocake.wording import listing, nearest, quoted

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.agents.rates.attributes import Column
    from geocake.agents.roster import Agent
    from geocake.model import Bools, Floats, Network


def line_totals(network: Network, text: str, flag: str) -> Floats:
    """Return each edge's part of its line's total, from the column or formula of an option."""
    features = Features(network)
    is_column = find_column(text, features.names) is not None and text not in LENGTHS
    try:
        measure = Measure(features, text, is_formula=not is_column, owner=flag)
    except InputError as error:
        raise InputError(f"{flag} {quoted(text)} is no column, and {error}") from None
    measure.check(None)
    return measure.of_edges()


class Measure:
    """A column or a formula, worked out on a network's features. `owner` names it in messages."""

    def __init__(self, features: Features, text: str, *, is_formula: bool, owner: str) -> None:
        self.features = features
        self.metres = features.network.feature_length
        self._is_formula = is_formula
        self._owner = owner
        if is_formula:
            self.formula = parse_formula(text)
        else:
            self.formula = Formula((Instruction("column", text),))
        self._subject = f"The {'formula' if is_formula else 'column'} {quoted(text)} of {owner}"

    @classmethod
    def of(cls, agent: Agent, features: Features) -> Measure:
        """Take an agent's column or formula."""
        text = agent.formula or agent.column or ""
        return cls(features, text, is_formula=bool(agent.formula), owner=quoted(agent.name))

    def numbers(self, column: str) -> Floats:
        """Return a column as numbers."""
        return self._column(column).numbers

    def matches(self, column: str, value: str) -> Bools:
        """Return where a column has a value."""
        return self._column(column).matches(value)

    def of_edges(self) -> Floats:
        """Spread each feature's total over its edges by length. Through edges get nothing."""
        network = self.features.network
        totals = np.where(self.features.used, self.formula.evaluate(self), 0.0)
        per_metre = per_unit(totals, self.metres)
        return per_metre[np.maximum(network.feature, 0)] * network.graph.length

    def check(self, told: set[bytes] | None) -> None:
        """Refuse a result that is missing, negative or infinite, and warn of what was doubtful.

        `told` holds the sets of free lines that other agents' measures have warned of. It is None
        where the totals are no prices, so that 0 is nothing to warn of.
        """
        totals = self.formula.evaluate(self)
        used = self.features.used
        for name in self.formula.names("column"):
            self._check_filled(name, used & np.isnan(totals))
        infinite = ~(np.abs(totals) <= LARGEST)
        self._refuse(used & infinite, "has no finite value, as after a division by zero,")
        self._refuse(used & (totals < 0), "is negative")
        if told is not None:
            self._note_free_lines(used & (totals == 0), told)
        if self._is_formula:
            for doubt in self._doubts():
                warn("formula", doubt)

    def _column(self, name: str) -> Column:
        lengths = LENGTHS if self._is_formula else ()
        wanted_by = self._owner if self._owner.startswith("--") else f"The agent {self._owner}"
        return self.features.column(name, wanted_by, lengths)

    def _refuse(self, lines: Bools, fault: str) -> None:
        if lines.any():
            raise InputError(
                f"{self._subject} {fault} on {self.features.summarise(lines)}. "
                "Every line needs an amount of 0 or more."
            )

    def _check_filled(self, name: str, failed: Bools) -> None:
        column = self._column(name)
        missing = failed & np.isnan(column.numbers)
        if not missing.any():
            return
        unreadable = column.unreadable(missing)
        state = f"is empty or no number ({listing(unreadable, 3)})" if unreadable else "is empty"
        raise InputError(
            f"{self._subject} gives no amount on {self.features.summarise(missing)}, where "
            f"{quoted(column.name)} {state}. Fill in those values, or give a default in "
            f"a formula, as in coalesce({column.in_formula}, 1)."
        )

    def _note_free_lines(self, free: Bools, told: set[bytes]) -> None:
        """Warn of lines that count for nothing, once for all the agents with those same lines."""
        metres = float(self.features.metres[free].sum())
        is_told = free.tobytes() in told
        told.add(free.tobytes())
        is_by_points = (free == self.features.used).all()  # Or else it is refused later.
        if is_told or is_by_points or not free.any():
            return
        message = f"{self._subject} gives 0 on {self.features.summarise(free)}, so they are free."
        for column in map(self._column, self.formula.names("column")):
            if (column.numbers[free] == 0).any():
                name = column.in_formula
                message += (
                    f" If 0 under {quoted(column.name)} stands for unknown, fill it in, or give a "
                    f"default in the 'formula' column, as in if({name} > 0, {name}, 1)."
                )
                break
        warn("free lines", message, count=int(free.sum()), length_m=metres)

    def _doubts(self) -> Iterator[str]:
        used = self.features.used
        for action, name, value in self.formula.steps:
            if action == "column" and (unreadable := self._column(name).unreadable(used)):
                yield (
                    f"The column {quoted(name)} holds {listing(unreadable)}, which formulas "
                    "take as missing, since that is no number."
                )
            if action == "length" and (own := find_column(name, self.features.names)):
                yield (
                    f"In a formula, {name} is the length that geocake measures. For the "
                    f'network\'s own column, write "{own}" in double quotes.'
                )
            if action == "match" and not (self.matches(name, value) & used).any():
                known = self._column(name).values(used).values()
                yield (
                    f"A formula tests for {quoted(f'{name}={value}')}, which matches no line. "
                    f"{nearest(value, known)}"
                )
