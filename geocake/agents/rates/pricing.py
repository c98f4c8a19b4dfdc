"""Work out each agent's amount on each edge, in as few kinds of edge as the rates allow."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.kinds import first_of_each, group_by_ratios, per_unit, refine
from geocake.agents.rates.measures import Measure
from geocake.errors import InputError
from geocake.model import Densities
from geocake.tables.rate_units import BASES, KM
from geocake.wording import listing

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable, Iterator

    from geocake.agents.rates.bill import PriceList
    from geocake.model import Bools, Floats, Ints
    from geocake.tables.rate_units import Basis

    Measures = dict[Hashable, Callable[[], Floats]]
    """Each way of measuring the edges. They are worked out on demand, as there may be hundreds."""
    Terms = list[tuple[Hashable, Floats]]
    """The measures that one agent prices, each with its rate for each sort of line."""

MAX_TABLE_CELLS = 100_000_000

# Loads are fractions of an agent's total, which therefore can't be 0. No bill shows this rate.
NEXT_TO_NOTHING = 1e-30


def price_edges(prices: PriceList, *, may_be_free: bool = False) -> tuple[Densities, Bools | None]:
    """Return the densities, and which agents are barred from which of their kinds, if any are.

    An agent's amount on an edge is its rate times its measure of the edge, plus its point rate
    times the weight of the points there. Edges are first bundled by sort and by the ratios of the
    distinct measures, so that the agents are compared on one sample edge of each bundle.
    """
    network = prices.features.network
    tariff = prices.tariff
    measures, terms = _measures_and_terms(prices)

    # Through edges are of a sort of their own, the last, from which nobody is barred.
    line_sort = tariff.sort[np.maximum(network.feature, 0)]
    edge_sort = np.where(network.graph.through, tariff.rates.shape[1], line_sort)
    barred = np.pad(tariff.barred, ((0, 0), (0, 1)))

    measured = chain((measure() for measure in measures.values()), [prices.points])
    bundle, size = group_by_ratios(edge_sort, measured)
    sample = first_of_each(bundle)
    _check_size(len(measures), len(sample))
    sort = edge_sort[sample]
    unit = {key: per_unit(measure()[sample], size[sample]) for key, measure in measures.items()}
    unit_points = per_unit(prices.points[sample], size[sample])

    def amounts(bundles: Ints) -> Iterator[Floats]:
        """Yield each agent's amounts for a unit of size of some bundles."""
        for own_terms, point_rate in zip(terms, prices.roster.point_rates, strict=True):
            lines = sum(rates[sort[bundles]] * unit[key][bundles] for key, rates in own_terms)
            yield lines + point_rate * unit_points[bundles]

    bars = np.unique(barred, axis=1, return_inverse=True)[1].ravel()[sort]
    kind, scale = group_by_ratios(bars, amounts(np.arange(len(sample))))
    kind, chosen = _absorb_weightless(kind, scale, bars)
    _check_size(len(prices.roster), len(chosen))
    table = np.array([per_unit(amount, scale[chosen]) for amount in amounts(chosen)])
    densities = Densities(table, kind[bundle], size * scale[bundle])
    if may_be_free:
        table = np.where(densities.totals[:, None] > 0, table, NEXT_TO_NOTHING)
        densities = replace(densities, rates=table)
    _check_totals(densities, prices.roster.names)
    barred = barred[:, sort[chosen]]
    return densities, barred if barred.any() else None


def _measures_and_terms(prices: PriceList) -> tuple[Measures, list[Terms]]:
    tariff = prices.tariff
    rates = {basis: np.pad(tariff.rates_on(basis), ((0, 0), (0, 1))) for basis in BASES}

    def in_thousands(basis: Basis) -> Floats:
        return tariff.breadths.of_edges(basis) / KM.size

    measures: Measures = {}
    terms: list[Terms] = []
    told: set[bytes] = set()
    for number, agent in enumerate(prices.roster.agents):
        if agent.has_line_totals:
            key = (agent.column, agent.formula)
            if key not in measures:
                measure = Measure.of(agent, prices.features)
                measure.check(told)
                measures[key] = measure.of_edges
            terms.append([(key, rates["length"][number])])
            continue
        used = [basis for basis in BASES if rates[basis][number].any()] or [BASES[0]]
        for basis in used:
            measures.setdefault(basis, partial(in_thousands, basis))
        terms.append([(basis, rates[basis][number]) for basis in used])
    return measures, terms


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


def _check_totals(densities: Densities, names: tuple[str, ...]) -> None:
    totals = zip(names, densities.totals, strict=True)
    if idle := [name for name, total in totals if not total > 0]:
        raise InputError(
            f"The total of the whole network is zero for {listing(idle)}, so no part of it can be "
            "fair. Give a rate above 0 for some of these lines, or delete the row."
        )
