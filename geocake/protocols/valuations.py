"""How protocols learn what the agents want: by evaluate and cut queries, asked in bulk."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np

from geocake.errors import InputError
from geocake.model import Densities

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats, Graph, Ints
    from geocake.protocols.tree import Arcs, Tree

_BATCH_CELLS = 2**15  # A table of answers this size stays in the processor's cache.
_CUT_TOLERANCE = 1e-6  # Users' own arithmetic may put a cut a little outside its interval.


class Valuation(Protocol):
    """One agent's values or costs, as the two queries of the Robertson–Webb model.

    Positions run from 0 at the tail of an edge to 1 at its head. Amounts may be in any unit. They
    must be additive and not negative, and no single point may be worth anything.
    """

    def evaluate(self, edge: int, start: float, end: float) -> float:
        """Return the amount between two positions, where ``start <= end``."""

    def cut(self, edge: int, start: float, amount: float) -> float:
        """Return a position `end` for which ``evaluate(edge, start, end)`` is `amount`."""


Valuations: TypeAlias = "Densities | Sequence[Valuation]"


class Respondents:
    """The agents that a protocol questions. This class answers for even densities, from arrays.

    Every answer is a fraction of that agent's total for the whole graph.
    """

    def __init__(self, densities: Densities) -> None:
        self.densities = densities
        self.everyone = np.arange(len(densities.rates))

    def __len__(self) -> int:
        return len(self.everyone)

    @cached_property
    def twin(self) -> Ints:
        """For each agent, the first agent known to have the same fractions."""
        if self.densities.alike:
            return np.zeros_like(self.everyone)
        seen: dict[bytes, int] = {}
        rows = enumerate(self.densities.rates)
        return np.array([seen.setdefault(row.tobytes(), agent) for agent, row in rows])

    @property
    def identical(self) -> bool:
        """Whether all agents are known to have the same fractions."""
        return not self.twin.any()

    def of_edges(self, asked: Ints, edges: Ints) -> Floats:
        """Return fractions for whole edges, with one row per agent and one column per edge."""
        amounts = self.densities
        rates = amounts.rates[asked[:, None], amounts.kind[edges]]
        return np.asarray(rates * amounts.weight[edges] / amounts.totals[asked, None])

    def evaluate(self, asked: Ints, arcs: Arcs) -> Floats:
        """Return fractions, with one row per agent and one column per arc."""
        return self.of_edges(asked, arcs.edge) * np.abs(arcs.top - arcs.bottom)

    def mark(self, agent: int, edge: int, start: float, end: float, fraction: float) -> float:
        """Return where a knife going from `start` to `end` has passed over `fraction`."""
        step = fraction / self.of_edges(np.array([agent]), np.array([edge])).item()
        return min(start + step, end) if start < end else max(start - step, end)

    def worth(self, asked: Ints, arcs: Arcs) -> Floats:
        """Return each given agent's fraction for all the arcs together."""
        distinct, place = np.unique(self.twin[asked], return_inverse=True)
        batches = np.array_split(distinct, math.ceil(len(distinct) / batch_size(len(arcs))))
        sums = [self.evaluate(batch, arcs).sum(axis=1) for batch in batches]
        return np.concatenate(sums)[place]

    def worth_to(self, agent: int, trees: Sequence[Tree]) -> float:
        """Return one agent's fraction for some pieces together."""
        return sum(float(self.evaluate(np.array([agent]), tree.arcs).sum()) for tree in trees)


def batch_size(arcs: int) -> int:
    """Return how many agents to ask at once about so many arcs, to keep the table small."""
    return 1 + _BATCH_CELLS // (1 + arcs)


class _Queried(Respondents):
    """Agents who answer for themselves. Each is asked about each whole edge once."""

    def __init__(self, graph: Graph, valuations: Sequence[Valuation]) -> None:
        edges = range(graph.n_edges)
        table = [[agent.evaluate(edge, 0.0, 1.0) for edge in edges] for agent in valuations]
        super().__init__(Densities.from_table(np.reshape(table, (len(table), len(edges)))))
        self.valuations = valuations

    @cached_property
    def twin(self) -> Ints:
        # Agreeing on every whole edge says nothing about what lies within an edge.
        seen: dict[int, int] = {}
        return np.array([seen.setdefault(id(v), agent) for agent, v in enumerate(self.valuations)])

    def evaluate(self, asked: Ints, arcs: Arcs) -> Floats:
        fractions = self.of_edges(asked, arcs.edge)
        for column in np.flatnonzero(np.abs(arcs.top - arcs.bottom) != 1):
            edge = int(arcs.edge[column])
            span = sorted((float(arcs.bottom[column]), float(arcs.top[column])))
            amounts = [self.valuations[agent].evaluate(edge, *span) for agent in asked.tolist()]
            fractions[:, column] = amounts / self.densities.totals[asked]
        return fractions

    def mark(self, agent: int, edge: int, start: float, end: float, fraction: float) -> float:
        valuation = self.valuations[agent]
        amount = float(fraction * self.densities.totals[agent])
        low, high = sorted((start, end))
        if start > end:  # A cut query only goes forwards, so ask for what stays uncut.
            amount = max(valuation.evaluate(edge, low, high) - amount, 0.0)
        position = float(valuation.cut(edge, low, amount))
        if not low - _CUT_TOLERANCE <= position <= high + _CUT_TOLERANCE:
            raise InputError(
                f"Agent {agent + 1} answered a cut query on edge {edge} with {position}, which is "
                f"not between {low} and {high}. Make cut the inverse of evaluate."
            )
        return min(max(position, low), high)


def convene(graph: Graph, valuations: Valuations) -> Respondents:
    """Check the valuations of a graph, and put them behind one interface."""
    if isinstance(valuations, Densities):
        agents = Respondents(valuations)
    elif all(hasattr(agent, "evaluate") and hasattr(agent, "cut") for agent in valuations):
        agents = _Queried(graph, valuations)
    else:
        raise InputError(
            "A valuation needs the methods evaluate and cut. For a table of amounts, with one row "
            "per agent and one column per edge, pass geocake.model.Densities.from_table(table)."
        )
    amounts = agents.densities
    if not len(agents):
        raise InputError("There are no agents. Give at least one valuation.")
    if len(amounts.kind) != graph.n_edges:
        raise InputError(
            f"The densities cover {len(amounts.kind)} edges and the graph has {graph.n_edges}. "
            "Give one amount per edge."
        )
    if not all(np.all(np.isfinite(a) & (a >= 0)) for a in (amounts.rates, amounts.weight)):
        raise InputError("An amount is negative or not a finite number. Give amounts of 0 or more.")
    if not amounts.totals.all():
        raise InputError(
            f"Agent {amounts.totals.argmin() + 1} has a total of zero, so no fraction of it can be "
            "promised. Give that agent a positive amount somewhere, or leave it out."
        )
    return agents
