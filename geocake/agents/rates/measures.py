"""Each line's total from a column of the network or from a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.attributes import find_column
from geocake.agents.rates.formula import LENGTHS, Formula, Step, parse_formula
from geocake.agents.tables.cells import LARGEST
from geocake.agents.wording import listing, nearest, quoted
from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Features
    from geocake.agents.roster import Agent
    from geocake.agents.wording import Notes
    from geocake.model import Bools, Floats

_BY_LENGTH = Formula((Step("length", "length_km"),))


def formula_of(agent: Agent) -> Formula:
    """Return what an agent measures lines by. For an agent with rates, that is kilometres."""
    if agent.formula:
        return parse_formula(agent.formula)
    return Formula((Step("column", agent.column),)) if agent.column else _BY_LENGTH


class Measure:
    """An agent's column or formula, worked out on a network's features."""

    def __init__(self, agent: Agent, features: Features) -> None:
        self.agent = agent
        self.features = features
        self.formula = formula_of(agent)
        self.metres = features.network.feature_length

    def numbers(self, column: str) -> Floats:
        """Return a column as numbers."""
        lengths = LENGTHS if self.agent.formula else ()
        return self.features.column(column, f"The agent {quoted(self.agent.name)}", lengths).numbers

    def matches(self, column: str, value: str) -> Bools:
        """Return where a column has a value."""
        return self.features.column(column, f"The agent {quoted(self.agent.name)}").matches(value)

    def of_edges(self) -> Floats:
        """Spread each feature's total over its edges by length. Links get nothing."""
        network = self.features.network
        if self.formula == _BY_LENGTH:
            return network.graph.length / 1000
        totals = np.where(self.features.used, self.formula.evaluate(self), 0.0)
        per_metre = np.divide(totals, self.metres, out=np.zeros(len(totals)), where=self.metres > 0)
        return per_metre[network.feature] * network.graph.length

    def check(self, notes: Notes) -> None:
        """Refuse a result that is missing, negative or endless, and note what was doubtful."""
        if not (self.agent.column or self.agent.formula):
            return
        totals, used = self.formula.evaluate(self), self.features.used
        source = "column" if self.agent.column else "formula"
        text = quoted(self.agent.column or self.agent.formula)
        subject = f"The {source} {text} of {quoted(self.agent.name)}"
        for name in self.formula.names("column"):
            self._check_filled(name, used & np.isnan(totals), subject)
        for faulty, fault in (
            (~(np.abs(totals) <= LARGEST), "has no finite value, as after a division by zero,"),
            (totals < 0, "is negative"),
        ):
            if (faulty & used).any():
                raise InputError(
                    f"{subject} {fault} on {self.features.summarise(faulty & used)}. "
                    "Every line needs an amount of 0 or more."
                )
        if self.agent.formula:
            self._note_doubts(subject, notes)

    def _check_filled(self, name: str, failed: Bools, subject: str) -> None:
        column = self.features.column(name, subject)
        missing = failed & np.isnan(column.numbers)
        if not missing.any():
            return
        unreadable = column.unreadable(missing)
        state = f"is empty or no number ({listing(unreadable, 3)})" if unreadable else "is empty"
        written = name if name.isidentifier() else f'"{name}"'
        raise InputError(
            f"{subject} gives no amount on {self.features.summarise(missing)}, where "
            f"{quoted(column.name)} {state}. Fill in those values, or give a default in the "
            f"'formula' column, as in coalesce({written}, 1)."
        )

    def _note_doubts(self, subject: str, notes: Notes) -> None:
        features, doubts = self.features, []
        for action, name, value in self.formula.steps:
            if action == "column" and (
                unreadable := features.column(name, subject).unreadable(features.used)
            ):
                doubts.append(
                    f"The column {quoted(name)} holds {listing(unreadable)}, which formulas "
                    "take as missing, since that is no number."
                )
            if action == "length" and (own := find_column(name, features.names)):
                doubts.append(
                    f"In a formula, {name} is the length that geocake measures. For the "
                    f'network\'s own column, write "{own}" in double quotes.'
                )
            if action == "match" and not (self.matches(name, value) & features.used).any():
                known = filter(None, features.column(name, subject).texts)
                doubts.append(
                    f"A formula tests for {quoted(f'{name}={value}')}, which matches no line. "
                    f"{nearest(value, known)}"
                )
        for doubt in doubts:
            if all(note.message != doubt for note in notes):
                notes.warn("formula", doubt)
