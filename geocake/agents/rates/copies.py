"""Warn where a line that is drawn twice would be priced otherwise by the copy that was left out.

That is what a join to a table of yearly surveys leaves behind: the first row wins, and it is
usually the oldest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.kinds import per_unit
from geocake.agents.rates.measures import Measure
from geocake.agents.rates.tariff import UNITS
from geocake.notes import warn
from geocake.units import amount_text, distance
from geocake.wording import in_a_row, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.tariff import Tariff
    from geocake.agents.roster import Roster
    from geocake.model import Floats, Ints

__all__ = ["check_copies"]

_SAME_PRICE = 1e-6


def check_copies(roster: Roster, tariff: Tariff, features: Features) -> None:
    """Price each merged stretch by both of its features, and warn if that matters to any agent."""
    network = features.network
    copies = network.road_facts.copies
    if not len(copies.opposed):
        return
    pairs = np.c_[copies.kept.row, copies.dropped.row]
    through = network.excluded["feature"][network.excluded["through"]]
    counts = features.used[pairs[:, 0]] & ~np.isin(pairs[:, 1], through)
    pairs = pairs[counts]
    metres = (copies.dropped.end - copies.dropped.start)[counts]

    differs = np.zeros(len(pairs), dtype=bool)
    at_stake = 0.0
    for number in range(len(roster)):
        kept, dropped = _per_metre(roster, number, tariff, features, pairs).T
        barred = tariff.barred[number, tariff.sort[pairs]]
        differs |= ~np.isclose(kept, dropped, rtol=_SAME_PRICE, atol=0)
        differs |= barred[:, 0] != barred[:, 1]
        at_stake = max(at_stake, float(np.nan_to_num(np.abs(kept - dropped), posinf=0) @ metres))
    columns = _differing_columns(features, pairs[differs])
    if not columns:
        return
    kept, dropped = pairs[differs][0]
    warn(
        "differing copies",
        f"{distance(metres[differs].sum())} is drawn twice, by copies that differ in "
        f"{in_a_row([quoted(name) for name in columns])}, which the rates depend on. The first "
        f"copy was priced: for example {features.describe(kept)}, and not "
        f"{features.describe(dropped)}. The others would change the amounts by up to "
        f"{amount_text(at_stake)}. Choose the right copies with --where, or delete the rest.",
        count=len(np.unique(pairs[differs, 1])),
        length_m=metres[differs].sum(),
        amount=at_stake,
    )


def _per_metre(
    roster: Roster, number: int, tariff: Tariff, features: Features, rows: Ints
) -> Floats:
    """Return what one agent asks for a metre of some features."""
    agent = roster.agents[number]
    if agent.has_line_totals:
        measure = Measure.of(agent, features)
        return per_unit(measure.formula.evaluate(measure), measure.metres)[rows]
    sort = tariff.sort[rows]
    unit = tariff.unit[number, sort]
    price = np.zeros(rows.shape)
    for place in np.unique(unit):
        chosen = unit == place
        breadth = tariff.breadths.of(UNITS[place].basis)[rows[chosen]]
        price[chosen] = tariff.rates[number, sort[chosen]] * breadth / UNITS[place].size
    return price


def _differing_columns(features: Features, pairs: Ints) -> list[str]:
    """Return those of the columns that the rates have looked up in which some copies differ."""
    return [
        column.name
        for column in features.looked_up
        if (column.codes[pairs[:, 0]] != column.codes[pairs[:, 1]]).any()
    ]
