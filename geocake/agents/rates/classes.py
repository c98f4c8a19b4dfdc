"""Sort a network's lines by the classes of a rate card, and find the agents' rates for each."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import value_key
from geocake.agents.rates.kinds import first_of_each, refine
from geocake.agents.roster import BARRED
from geocake.agents.wording import is_slip, listing, nearest, quoted
from geocake.errors import InputError
from geocake.numerals import members

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Column, Features
    from geocake.agents.roster import LineClass, Roster
    from geocake.agents.wording import Notes
    from geocake.model import Bools, Floats, Ints

# What is left of highway == 'primary', as formulas and --where write it.
_STRAY_MARKS = "= '\""


class Tariff(NamedTuple):
    """The rate card, laid over a network. Features that match the same headers are of one sort.

    Attributes
    ----------
    sort
        For each feature, its sort.
    rates
        For each agent and sort, the amount per km, or 1 for an agent with a column or a formula.
    barred
        For each agent and sort, whether the agent may not get such lines.
    """

    sort: Ints
    rates: Floats
    barred: Bools


def lay_tariff(roster: Roster, features: Features, notes: Notes) -> Tariff:
    """Match the card's classes to the lines. The leftmost rate wins, and any `no` bars."""
    sort = np.zeros(len(features.used), dtype=np.int64)
    for line_class in roster.classes:
        matches = _column(line_class, features).matches(line_class.value)
        if not (matches & features.used).any():
            _report_unmatched(line_class, roster, features, notes)
        sort = refine(sort, matches)
    sample = first_of_each(sort)
    member = [_column(c, features).matches(c.value)[sample] for c in roster.classes]
    metres = np.bincount(sort, features.metres)

    rates = np.full((len(roster), len(sample)), np.nan)
    barred = np.zeros(rates.shape, dtype=bool)
    unpriced = {}
    for agent, own_rates, own_bars in zip(roster.agents, rates, barred, strict=True):
        for rate, matches in zip(agent.class_rates, member, strict=True):
            if rate == BARRED:
                own_bars[matches] = True
            elif rate is not None:
                own_rates[matches & np.isnan(own_rates)] = rate
        rest = np.isnan(own_rates)
        if agent.rate == BARRED:
            own_bars[rest] = True
            priced = metres[~rest].sum()
            own_rates[rest] = own_rates[~rest] @ metres[~rest] / priced if priced else 1.0
        else:
            own_rates[rest] = 1.0 if agent.rate is None else agent.rate
        if agent.column or agent.formula:
            own_rates[:] = 1.0
        elif agent.rate is None and metres[rest].any():
            unpriced[agent.name] = metres[rest].sum()

    tariff = Tariff(sort, rates, barred)
    _report_unpriced(unpriced, roster, notes)
    _check_bars(tariff, member, roster, features)
    return tariff


def _column(line_class: LineClass, features: Features) -> Column:
    return features.column(line_class.attribute, f"The header {quoted(line_class)}")


def _report_unmatched(
    line_class: LineClass, roster: Roster, features: Features, notes: Notes
) -> None:
    """Refuse a misspelt class. Only warn of one that this network happens to lack."""
    column = _column(line_class, features)
    present = (column.texts[place] for place in np.unique(column.codes[features.used]))
    known = {value_key(value): value for text in present for value in members(text)}
    headed = {value_key(c.value) for c in roster.classes if _column(c, features) is column}
    typed = value_key(line_class.value)
    bare = value_key(line_class.value.strip(_STRAY_MARKS))
    if slips := [
        value
        for key, value in known.items()
        if key not in headed and (key == bare or is_slip(typed, key))
    ]:
        raise InputError(
            f"The header {quoted(line_class)} matches no line, and looks misspelt. Did you mean "
            f"{quoted(f'{column.name}={slips[0]}')}? Correct it, or delete the column."
        )
    notes.warn(
        "unmatched class",
        f"The header {quoted(line_class)} matches no line, so it has no effect. "
        f"{nearest(line_class.value, known.values())}",
    )


def _report_unpriced(unpriced: dict[str, float], roster: Roster, notes: Notes) -> None:
    """Warn where the default rate stands in for an empty cell on a card that has other rates."""
    cells = (rate for agent in roster.agents for rate in (agent.rate, *agent.class_rates))
    if unpriced and any(isinstance(rate, float) for rate in cells):
        most = max(unpriced.values())
        notes.warn(
            "default rate",
            f"No 'rate' is given for {listing(unpriced)}, so up to {most / 1e3:,.1f} km that no "
            "other cell prices count at the default of 1 per km.",
            count=len(unpriced),
            length_m=most,
        )


def _check_bars(tariff: Tariff, member: list[Bools], roster: Roster, features: Features) -> None:
    present = np.bincount(tariff.sort, features.used) > 0
    if (closed := tariff.barred.all(axis=0) & present).any():
        sort = int(closed.argmax())
        headers = [
            str(c) for c, matches in zip(roster.classes, member, strict=True) if matches[sort]
        ]
        lines = features.summarise((tariff.sort == sort) & features.used)
        raise InputError(
            f"Every agent is barred from {lines}, under {listing(headers or ['rate'])}. "
            "Replace one 'no' by a rate, or leave those lines out with --where."
        )
    if (idle := tariff.barred[:, present].all(axis=1)).any():
        raise InputError(
            f"{quoted(roster.names[idle.argmax()])} is barred from every line of this network. "
            "Replace a 'no' by a rate, or delete the agent's row."
        )
