"""Each agent's length, amount and load, kept up to date as lines change hands. It needs no QGIS."""

from __future__ import annotations

from typing import Any, NamedTuple

NOBODY = -1
"""In place of an agent, for a line that has none of the plan's."""


class Agent(NamedTuple):
    """One of a plan's agents.

    Attributes
    ----------
    rates
        Its rate for each kind of line.
    fair_amount
        The amount at which its load is 1.
    """

    name: str
    colour: str
    rates: list[float]
    fair_amount: float


class Holding(NamedTuple):
    """What one feature of the working layer is, and who has it.

    Attributes
    ----------
    line, start, end
        The engine's number for the line, and which part of it this is, as fractions.
    planned
        The agent that the engine gave it to. With any other agent, it has been moved by hand.
    """

    line: int
    start: float
    end: float
    agent: int
    planned: int

    @property
    def by_hand(self) -> bool:
        """Whether the planner chose its agent."""
        return self.agent not in (self.planned, NOBODY)


class Fingerprint(NamedTuple):
    """A value that is equal for equal edits, even after QGIS renumbers new features."""

    holdings: frozenset[Holding]
    names: tuple[str, ...]


class Tally:
    """The totals of a plan that is being edited. A change costs the same however large the plan.

    Parameters
    ----------
    prices
        The answer of ``geocake edit price-lines``. An agent's price for a line is its rate for the
        line's kind, times the line's weight.

    Attributes
    ----------
    metres, amounts
        Each agent's totals.
    names
        What the agents are called now. The layer keeps the names in `agents`, as codes for these.
    moved_by_hand
        The number of features that the planner has given to another agent.
    """

    def __init__(self, prices: dict[str, Any]) -> None:
        self.agents = [Agent(**agent) for agent in prices["agents"]]
        self.metres = [0.0] * len(self.agents)
        self.amounts = [0.0] * len(self.agents)
        self.names = [agent.name for agent in self.agents]
        self.moved_by_hand = 0
        self._workloads = prices["workloads"]
        self._workload_amounts = [[0.0] * len(self.agents) for _ in self._workloads]
        self._lines = prices["lines"]
        self._numbers = {agent.name: number for number, agent in enumerate(self.agents)}
        # The features that are no longer as they were opened. None is one that has gone.
        self._changed: dict[int, Holding | None] = {}
        for feature in range(1, len(self._lines["agent"]) + 1):
            self._count(self._as_opened(feature), 1)

    @property
    def loads(self) -> list[float]:
        """Each agent's amount, as a multiple of its fair part."""
        return [amount / agent.fair_amount for amount, agent in zip(self.amounts, self.agents)]

    @property
    def further_loads(self) -> dict[str, list[float]]:
        """Each agent's load of each further workload, by the workload's name."""
        return {
            workload["name"]: [own / fair for own, fair in zip(amounts, workload["fair_amounts"])]
            for workload, amounts in zip(self._workloads, self._workload_amounts)
        }

    def length_of(self, holding: Holding) -> float:
        """Return the metres of a feature."""
        return float((holding.end - holding.start) * self._lines["length_m"][holding.line])

    def number_of(self, name: Any) -> int:
        """Return the agent that a field's value names, or `NOBODY`."""
        return self._numbers.get(name, NOBODY) if isinstance(name, str) else NOBODY

    def holding(self, feature: int) -> Holding | None:
        """Return what a feature is now, or None if there is none with this id."""
        return self._changed[feature] if feature in self._changed else self._as_opened(feature)

    def put(self, feature: int, holding: Holding | None) -> None:
        """Record that a feature has changed, come or gone."""
        self._count(self.holding(feature), -1)
        self._count(holding, 1)
        if holding == self._as_opened(feature):
            self._changed.pop(feature, None)
        else:
            self._changed[feature] = holding

    def changed_features(self) -> list[int]:
        """Return the features that have changed, come or gone since the plan was opened."""
        return list(self._changed)

    def zone_changes(self) -> list[frozenset[tuple[int, float, float]]]:
        """Return for each agent the stretches that it has gained or lost since the opening."""
        changes: list[set[tuple[int, float, float]]] = [set() for _ in self.agents]
        for feature, now in self._changed.items():
            for held in (self._as_opened(feature), now):
                if held is not None and held.agent != NOBODY:
                    changes[held.agent] ^= {(held.line, held.start, held.end)}
        return [frozenset(each) for each in changes]

    def edits(self) -> dict[str, Any]:
        """Return, for the engine, the ``names`` and the ``lines`` that differ from the opening."""
        present = {feature: now for feature, now in self._changed.items() if now is not None}
        lines_present = {now.line for now in present.values()}
        for feature in self._changed.keys() - present.keys():
            before = self._as_opened(feature)
            if before is not None and before.line not in lines_present:
                # Deleted outright, and not replaced by its parts. The audit will find the gap.
                present[feature] = before._replace(agent=NOBODY)
        lines = [
            {
                "feature": feature,
                "line": now.line,
                "start": now.start,
                "end": now.end,
                "agent": now.agent,
                "by_hand": now.by_hand,
            }
            for feature, now in present.items()
        ]
        return {"lines": lines, "names": list(self.names)}

    def fingerprint(self) -> Fingerprint:
        """Return the state of the edits."""
        kept = [now for now in self._changed.values() if now is not None]
        gone = [self._as_opened(feature) for feature, now in self._changed.items() if now is None]
        emptied = [line._replace(end=0.0) for line in gone if line is not None]
        return Fingerprint(frozenset([*kept, *emptied]), tuple(self.names))

    def _as_opened(self, feature: int) -> Holding | None:
        line = feature - 1  # A GeoPackage numbers its features from 1.
        if not 0 <= line < len(self._lines["agent"]):
            return None
        return Holding(line, 0.0, 1.0, self._lines["agent"][line], self._lines["planned"][line])

    def _count(self, holding: Holding | None, sign: int) -> None:
        if holding is None or holding.agent == NOBODY:
            return
        line = holding.line
        part = sign * (holding.end - holding.start)
        rate = self.agents[holding.agent].rates[self._lines["kind"][line]]
        self.metres[holding.agent] += part * self._lines["length_m"][line]
        self.amounts[holding.agent] += part * self._lines["weight"][line] * rate
        for workload, amounts in zip(self._workloads, self._workload_amounts):
            amounts[holding.agent] += part * workload["amounts"][line]
        if holding.by_hand:
            self.moved_by_hand += sign
