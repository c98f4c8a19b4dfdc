"""Point out the prices that nobody quite gave: empty cells, percentages and zeros.

A fair division takes them as the manual says, with a warning. Where money is minimised, a price
that is too low by mistake wins the work, so there they are refused.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.rates.idle_columns import check_columns_price_lines
from geocake.agents.rates.tariff import UNITS
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted
from geocake.units import distance
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.tariff import Tariff
    from geocake.agents.roster import Agent, Roster
    from geocake.model import Floats

_CELLS_NAMED = 3  # In each kind of warning. More would drown the verdict.


class _Doubt(NamedTuple):
    """A cell, what is wrong with it, what was made of it, the remedy, and the length at stake."""

    kind: str
    fault: str
    reading: str
    remedy: str
    metres: float


def check_prices(roster: Roster, tariff: Tariff, features: Features, *, strict: bool) -> None:
    """Warn of doubtful cells that price some line, or if `strict`, refuse the first."""
    if strict and roster.objections:
        raise InputError(roster.objections[0])
    has_prices = any(_has_numbers(agent) for agent in roster.agents)
    if strict and not (has_prices or roster.priced):
        raise InputError(
            "The agents have no prices, so no plan is cheaper than another. Give a table with "
            "each one's rates."
        )
    if strict:
        check_columns_price_lines(roster, tariff, features)
    metres = np.bincount(tariff.sort, features.metres)
    doubts: list[_Doubt] = []
    for number, agent in enumerate(roster.agents):
        if agent.has_line_totals:
            continue
        # A barred line counts in its agent's total, but can never be awarded at that price.
        at_stake = np.where(tariff.barred[number], 0.0, metres)
        if agent.rate is None and (has_prices or strict):
            doubts += _blanks(agent, number, tariff, at_stake)
        if isinstance(agent.rate, float):
            doubts += _omissions(agent, number, tariff, at_stake)
        doubts += _odd_numbers(agent, number, tariff, at_stake)

    for kind in ("default rate", "percentage"):
        found = [doubt for doubt in doubts if doubt.kind == kind]
        if strict and found:
            raise InputError(f"{found[0].fault}, so it is no bid. {found[0].remedy}")
        _warn(found)
    if strict:
        _warn([doubt for doubt in doubts if doubt.kind == "zero rate"])


def check_point_rates(roster: Roster, *, strict: bool) -> None:
    """Warn where points count at the default rate among real prices, or if `strict`, refuse."""
    unpriced = [agent.name for agent in roster.agents if agent.point_rate is None]
    if not unpriced or not (strict or roster.priced):
        return
    fault = f"No 'point_rate' is given for {listing(unpriced)}"
    if strict:
        raise InputError(f"{fault}, so the points have no price. Give one, or write 0.")
    warn("default rate", f"{fault}, so each point counts 1.", count=len(unpriced))


def _has_numbers(agent: Agent) -> bool:
    return any(isinstance(rate, float) for rate in agent.rates)


def _blanks(agent: Agent, number: int, tariff: Tariff, metres: Floats) -> list[_Doubt]:
    """Blame each line that has no rate on the first empty cell that could have priced it."""
    blamed = np.zeros(len(metres), dtype=np.int64)
    for place in range(len(agent.class_rates), 0, -1):
        if agent.rates[place] is None:
            blamed[tariff.member[place - 1]] = place
    unpriced = np.where(tariff.cell[number] == 0, metres, 0.0)
    doubts = []
    for place, length in enumerate(np.bincount(blamed, unpriced)):
        if not length:
            continue
        lines = quoted(tariff.classes[place - 1].text) if place else "lines in no priced class"
        fault = f"{quoted(agent.name)} has no price for {distance(length)} of {lines}"
        if cell := agent.rate_cells[place].place:
            fault = f"{cell} is empty: {fault}"
            remedy = "Fill it in, or write 'no' to bar the agent from those lines."
        else:
            remedy = "Give a 'rate' for all other lines, or 'no' to bar the agent from them."
        doubts.append(_Doubt("default rate", fault, "That counts at 1 per km.", remedy, length))
    return doubts


def _omissions(agent: Agent, number: int, tariff: Tariff, metres: Floats) -> list[_Doubt]:
    """Find the prices that a form asked for and did not get. "All other" was not meant for them."""
    doubts = []
    unpriced = np.where(tariff.cell[number] == 0, metres, 0.0)
    for place, each in enumerate(tariff.classes, start=1):
        cell = agent.rate_cells[place]
        length = float(unpriced[tariff.member[place - 1]].sum())
        if cell.asked and agent.rates[place] is None and length:
            fault = (
                f"{cell.place} is empty: {quoted(agent.name)} has no price for {distance(length)} "
                f"of {quoted(each.text)}"
            )
            reading = "That counts at its price for all other lines."
            remedy = "Fill it in, or write 'no' to bar the agent from those lines."
            doubts.append(_Doubt("default rate", fault, reading, remedy, length))
    return doubts


def _odd_numbers(agent: Agent, number: int, tariff: Tariff, metres: Floats) -> list[_Doubt]:
    doubts = []
    for place, length in enumerate(np.bincount(tariff.cell[number], metres)):
        rate = agent.rates[place]
        written = agent.rate_cells[place]
        if not length or not isinstance(rate, float):
            continue
        cell = written.place or f"A rate of {quoted(agent.name)}"
        if written.percent:
            unit = UNITS[tariff.unit[number, (tariff.cell[number] == place).argmax()]]
            fault = f"{cell} holds {rate * 100:g}%, a percentage and not a price"
            reading = f"It counts as {rate:g} per {unit.label}, on {distance(length)}."
            doubts.append(_Doubt("percentage", fault, reading, "Write the price itself.", length))
        elif rate == 0:
            reading = f"{quoted(agent.name)} would do {distance(length)} for nothing."
            remedy = "If those lines were not bid for, write 'no'."
            doubts.append(_Doubt("zero rate", f"{cell} holds 0", reading, remedy, length))
    return doubts


def _warn(doubts: list[_Doubt]) -> None:
    for doubt in doubts[:_CELLS_NAMED]:
        message = f"{doubt.fault}. {doubt.reading} {doubt.remedy}"
        warn(doubt.kind, message, length_m=doubt.metres)
    if rest := doubts[_CELLS_NAMED:]:
        longest = max(doubt.metres for doubt in rest)
        warn(
            rest[0].kind,
            f"The same holds for {counted(len(rest), 'more cell')}, each of which prices up to "
            f"{distance(longest)}.",
            count=len(rest),
            length_m=longest,
        )
