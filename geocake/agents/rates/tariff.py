"""Sort a network's lines by the classes of a rate card, and find the agents' rates for each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.classes import place_classes
from geocake.agents.rates.kinds import first_of_each, refine
from geocake.agents.rates.quantities import Breadths
from geocake.agents.roster import BARRED, DEFAULT_RATE
from geocake.errors import InputError
from geocake.tables.rate_units import BASES, KM, RATE_UNITS
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.classes import PlacedClass
    from geocake.agents.roster import Agent, Roster
    from geocake.model import Bools, Floats, Ints
    from geocake.tables.rate_units import Basis

UNITS = tuple(RATE_UNITS.values())
"""The units of rates, by the numbers that a tariff gives them."""


@dataclass(frozen=True, eq=False)
class Tariff:
    """The rate card, laid over a network. Features that are in the same classes are of one sort.

    Attributes
    ----------
    sort
        For each feature, its sort.
    classes, member
        The card's classes, and for each class and sort whether the sort is in it.
    cell
        For each agent and sort, which of the agent's `rates` applies: 0 for the general rate.
    rates, unit
        For each agent and sort, the price and its place in `UNITS`. An agent with a column or a
        formula has a price of 1.
    barred
        For each agent and sort, whether the agent may not get such lines.
    breadths
        The lines' lanes, kerbs and widths, for the rates that are not per length.
    """

    sort: Ints
    classes: list[PlacedClass]
    member: Bools
    cell: Ints
    rates: Floats
    unit: Ints
    barred: Bools
    breadths: Breadths

    def on(self, features: Features) -> Tariff:
        """Return this tariff for the same network, cut at more nodes."""
        return replace(self, breadths=Breadths(features))

    def rates_on(self, basis: Basis) -> Floats:
        """Return the rates per km, lane-km, kerb-km or 1,000 m², with 0 on any other basis."""
        factor = np.array([KM.size / unit.size if unit.basis == basis else 0.0 for unit in UNITS])
        return np.asarray(self.rates * factor[self.unit])


def lay_tariff(roster: Roster, features: Features) -> Tariff:
    """Match the card's classes to the lines. The leftmost rate wins, and any `no` bars."""
    classes = place_classes(roster, features)
    sort = np.zeros(len(features.used), dtype=np.int64)
    for each in classes:
        sort = refine(sort, each.lines)
    sample = first_of_each(sort)
    member = np.array([each.lines[sample] for each in classes], dtype=bool)

    shape = (len(roster), len(sample))
    tariff = Tariff(
        sort=sort,
        classes=classes,
        member=member.reshape(len(classes), len(sample)),
        cell=np.zeros(shape, dtype=np.int64),
        rates=np.ones(shape),
        unit=np.full(shape, UNITS.index(KM)),
        barred=np.zeros(shape, dtype=bool),
        breadths=Breadths(features),
    )
    for number, agent in enumerate(roster.agents):
        _choose_cells(tariff, number, agent)
    _check_bars(tariff, roster, features)
    for basis in BASES[1:]:
        units = [place for place, unit in enumerate(UNITS) if unit.basis == basis]
        on_basis = np.asarray(np.isin(tariff.unit, units).any(axis=0))
        if (lines := on_basis[sort] & features.used).any():
            tariff.breadths.check(basis, lines)
    for number, agent in enumerate(roster.agents):
        if agent.rate == BARRED and not agent.has_line_totals:
            _price_barred_rest(tariff, number, features)
    return tariff


def _choose_cells(tariff: Tariff, number: int, agent: Agent) -> None:
    """Fill in one agent's row of the tariff."""
    cell = tariff.cell[number]
    for place, rate in enumerate(agent.class_rates, start=1):
        sorts = tariff.member[place - 1]
        if rate == BARRED:
            tariff.barred[number, sorts] = True
        elif rate is not None:
            cell[sorts & (cell == 0)] = place
    if agent.rate == BARRED:
        tariff.barred[number, cell == 0] = True
    if agent.has_line_totals:
        return
    prices = [DEFAULT_RATE if rate is None or rate == BARRED else rate for rate in agent.rates]
    units = [UNITS.index(written.unit or KM) for written in agent.rate_cells]
    tariff.rates[number] = np.array(prices)[cell]
    tariff.unit[number] = np.array(units)[cell]


def _price_barred_rest(tariff: Tariff, number: int, features: Features) -> None:
    """Count the lines that `no` leaves with no rate at the agent's mean price per km.

    They stay in the agent's total, so that a bar does not shrink its part.
    """
    metres = np.bincount(tariff.sort, features.metres)
    priced = tariff.cell[number] > 0
    if not metres[priced].any():
        return
    total = 0.0
    for place in np.unique(tariff.unit[number, priced]):
        unit = UNITS[place]
        chosen = priced & (tariff.unit[number] == place)
        quantity = np.bincount(tariff.sort, features.metres * tariff.breadths.of(unit.basis))
        total += tariff.rates[number, chosen] @ quantity[chosen] * (KM.size / unit.size)
    tariff.rates[number, ~priced] = total / metres[priced].sum()


def _check_bars(tariff: Tariff, roster: Roster, features: Features) -> None:
    present = np.bincount(tariff.sort, features.used) > 0
    if (closed := tariff.barred.all(axis=0) & present).any():
        sort = int(closed.argmax())
        headings = [tariff.classes[place].text for place in np.flatnonzero(tariff.member[:, sort])]
        lines = features.summarise((tariff.sort == sort) & features.used)
        raise InputError(
            f"Every agent is barred from {lines}, under {listing(headings or ['rate'])}. "
            "Replace one 'no' by a rate, or leave those lines out with --where."
        )
    if (idle := tariff.barred[:, present].all(axis=1)).any():
        raise InputError(
            f"{quoted(roster.names[idle.argmax()])} is barred from every line of this network. "
            "Replace a 'no' by a rate, or delete the agent's row."
        )
