"""Make one roster of the bids in several tables."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

from geocake.agents.cards.currencies import are_at_odds
from geocake.agents.headings import class_key
from geocake.agents.rates.bands import band_column
from geocake.agents.roster import RateCell, Roster, check_count
from geocake.errors import InputError
from geocake.wording import fold, listing, quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.agents.roster import Agent, LineClass

    Key = tuple[str, str]


def merge_rosters(rosters: Sequence[Roster]) -> Roster:
    """Return the agents of several rosters, each with the rates and units that it had.

    Raises
    ------
    InputError
        If a name is in two of them, or they disagree on the currency, or on which of two classes
        applies first.
    """
    check_count(sum(map(len, rosters)))
    _check_names(rosters)
    _check_currencies(rosters)
    classes: dict[Key, LineClass] = {}
    order: list[Key] = []
    # Go by the bidders' names, so that the order in which files are given changes nothing.
    for roster in sorted(rosters, key=lambda each: min(each.names)):
        keys = [class_key(line_class) for line_class in roster.classes]
        classes = dict(zip(keys, roster.classes, strict=True)) | classes
        order = _interleaved(order, keys)
    position = {key: place for place, key in enumerate(order)}

    agents: list[Agent] = []
    for roster in rosters:
        places = [position[class_key(line_class)] for line_class in roster.classes]
        _check_order(roster, places)
        agents += [_widened(agent, places, len(order)) for agent in roster.agents]
    return Roster(
        tuple(agents),
        tuple(classes[key] for key in order),
        notes=tuple(note for roster in rosters for note in roster.notes),
        objections=tuple(objection for roster in rosters for objection in roster.objections),
    )


def _check_names(rosters: Sequence[Roster]) -> None:
    table_of: dict[str, int] = {}
    for number, roster in enumerate(rosters, start=1):
        for name in roster.names:
            first = table_of.setdefault(fold(name), number)
            if first != number:
                raise InputError(
                    f"{quoted(name)} bids twice, in tables {first} and {number}. "
                    "Keep one bid, or give the two different names."
                )


def _check_currencies(rosters: Sequence[Roster]) -> None:
    for first, second in combinations([roster for roster in rosters if roster.currencies], 2):
        if are_at_odds(first.currencies | second.currencies):
            raise InputError(
                f"The bid of {listing(first.names)} is in {listing(sorted(first.currencies))}, and "
                f"that of {listing(second.names)} in {listing(sorted(second.currencies))}. Have "
                "them all in one currency."
            )


def _interleaved(known: list[Key], keys: list[Key]) -> list[Key]:
    """Add the new keys, each just before the next known one that follows it in its own table."""
    before: dict[Key, list[Key]] = {key: [] for key in known}
    waiting: list[Key] = []
    for key in keys:
        if key in before:
            before[key] = waiting
            waiting = []
        else:
            waiting.append(key)
    return [each for key in known for each in (*before[key], key)] + waiting


def _check_order(roster: Roster, places: list[int]) -> None:
    """Refuse to swap two classes that one line may both be in, since the first one prices it."""
    last: dict[str, tuple[int, LineClass]] = {}
    for place, line_class in zip(places, roster.classes, strict=True):
        # Two values of one attribute share no line, but two of its bands may.
        text = str(line_class) if line_class.attribute else line_class.value
        attribute = text if band_column(text) else fold(line_class.attribute)
        for other, (other_place, other_class) in last.items():
            if other != attribute and other_place > place:
                raise InputError(
                    f"The bid of {quoted(roster.names[0])} puts {quoted(other_class)} before "
                    f"{quoted(line_class)}, and another bid does not. The first class that a line "
                    "is in prices it, so put them in the same order in all the tables."
                )
        last[attribute] = max(last.get(attribute, (place, line_class)), (place, line_class))


def _widened(agent: Agent, places: list[int], n_classes: int) -> Agent:
    """Move an agent's class rates to their places among more classes, which it leaves empty."""
    general, *class_cells = agent.rate_cells
    rates = dict(zip(places, agent.class_rates, strict=True))
    cells = dict(zip(places, class_cells, strict=True))
    return replace(
        agent,
        class_rates=tuple(rates.get(place) for place in range(n_classes)),
        cells=(general, *(cells.get(place, RateCell()) for place in range(n_classes))),
    )
