"""Work out each agent's amount on each edge, in as few kinds of edge as the rates allow."""

from __future__ import annotations

from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.kinds import first_of_each, group_by_ratios, per_unit, refine
from geocake.agents.rates.measures import Measure
from geocake.agents.wording import listing
from geocake.errors import InputError
from geocake.model import Densities

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.classes import Tariff
    from geocake.agents.roster import Roster
    from geocake.agents.wording import Notes
    from geocake.model import Bools, Floats, Ints

MAX_TABLE_CELLS = 100_000_000


def price_edges(
    roster: Roster, features: Features, tariff: Tariff, points: Floats, notes: Notes
) -> tuple[Densities, Bools | None]:
    """Return the densities, and which agents are barred from which of their kinds, if any are.

    An agent's amount on an edge is its rate times its measure of the edge, plus its point rate
    times the weight of the `points` there. Edges are first bundled by sort and by the ratios of the
    distinct measures, so that the agents are compared on one sample edge to a bundle.
    """
    network = features.network
    measures = {}
    for agent in roster.agents:
        if (agent.column, agent.formula) not in measures:
            measures[agent.column, agent.formula] = measure = Measure(agent, features)
            measure.check(notes)

    # Links are of a sort of their own, the last, from which nobody is barred.
    sort = np.where(network.graph.through, tariff.rates.shape[1], tariff.sort[network.feature])
    rates = np.pad(tariff.rates, ((0, 0), (0, 1)))
    barred = np.pad(tariff.barred, ((0, 0), (0, 1)))
    measured = chain((measure.of_edges() for measure in measures.values()), [points])
    bundle, size = group_by_ratios(sort, measured)
    sample = first_of_each(bundle)
    _check_size(len(measures), len(sample))
    unit = {key: per_unit(m.of_edges()[sample], size[sample]) for key, m in measures.items()}
    unit_points, sort = per_unit(points[sample], size[sample]), sort[sample]

    def amounts(bundles: Ints) -> Iterator[Floats]:
        """Yield each agent's amounts for a unit of size of some bundles."""
        for agent, own_rates in zip(roster.agents, rates, strict=True):
            point_rate = 1.0 if agent.point_rate is None else agent.point_rate
            lines = own_rates[sort[bundles]] * unit[agent.column, agent.formula][bundles]
            yield lines + point_rate * unit_points[bundles]

    bars = np.unique(barred, axis=1, return_inverse=True)[1].ravel()[sort]
    kind, scale = group_by_ratios(bars, amounts(np.arange(len(sample))))
    kind, chosen = _absorb_weightless(kind, scale, bars)
    _check_size(len(roster), len(chosen))
    table = np.array([per_unit(amount, scale[chosen]) for amount in amounts(chosen)])
    densities = Densities(table, kind[bundle], size * scale[bundle])
    _check_totals(densities, roster)
    barred = barred[:, sort[chosen]]
    return densities, barred if barred.any() else None


def _absorb_weightless(kind: Ints, scale: Floats, bars: Ints) -> tuple[Ints, Ints]:
    """Put bundles that count for nothing in any kind with the same bars.

    Returns each bundle's kind, and for each kind a bundle that shows its ratios.
    """
    weighty = np.flatnonzero(scale > 0)
    host = np.full(bars.max() + 1, -1)
    np.maximum.at(host, bars[weighty], weighty)
    model = np.where((scale == 0) & (host[bars] >= 0), host[bars], np.arange(len(kind)))
    kind = refine(np.zeros_like(kind), kind[model])
    return kind, model[first_of_each(kind)]


def _check_size(agents: int, kinds: int) -> None:
    if agents * kinds > MAX_TABLE_CELLS:
        raise InputError(
            f"{agents:,} agents disagree in {kinds:,} ways about what lines are worth, which is "
            f"over the limit of {MAX_TABLE_CELLS:,} separate rates. Let the agents share one "
            "column or formula, or price lines by class."
        )


def _check_totals(densities: Densities, roster: Roster) -> None:
    totals = zip(roster.names, densities.totals, strict=True)
    if idle := [name for name, total in totals if not total > 0]:
        raise InputError(
            f"The total of the whole network is zero for {listing(idle)}, so no part of it can be "
            "fair. Give a rate above 0 for some of these lines, or delete the row."
        )
