"""Rank a network's lines by the column of ``--priority``."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import parse_numeral
from geocake.wording import fold, listing, natural_key, quoted, value_key

if TYPE_CHECKING:
    from geocake.model import Ints, Network

__all__ = ["Priorities", "rank_lines"]

_MOST_PRIORITIES = 50  # Each is a tour of its own, so a column of identifiers would never finish.


class Priorities(NamedTuple):
    """Each edge's place among the `labels`, of which the first is the most urgent.

    The last label is None if some lines have no value.
    """

    rank: Ints
    labels: tuple[str | None, ...]


def rank_lines(network: Network, column_name: str | None) -> Priorities:
    """Order the values of a column. Lines with no value come last."""
    if column_name is None:
        return Priorities(np.zeros(network.graph.n_edges, dtype=np.int64), ())
    features = Features(network)
    column = features.column(column_name, "--priority")
    used = (column.texts[code] for code in np.unique(column.codes[features.used]))
    labels = _in_order(list({value_key(text): text for text in used if text}.values()), column.name)
    place = {value_key(label): rank for rank, label in enumerate(labels)}
    ranks = np.array([place.get(value_key(text), len(labels)) for text in column.texts])
    of_feature = ranks[column.codes]
    if (blank := features.used & (of_feature == len(labels))).any():
        warn(
            "priority",
            f"{quoted(column.name)} is empty on {features.summarise(blank)}, which are served "
            "last. Fill it in, if they are more urgent.",
            count=int(blank.sum()),
            length_m=float(features.metres[blank].sum()),
        )
    every = (*labels, None) if blank.any() else tuple(labels)
    return Priorities(of_feature[np.maximum(network.feature, 0)], every)


def _in_order(values: list[str], column_name: str) -> list[str]:
    if not 1 <= len(values) <= _MOST_PRIORITIES:
        raise InputError(
            f"--priority {quoted(column_name)} has {len(values):,} different values. Give a column "
            f"with 1 to {_MOST_PRIORITIES}, such as 1 for main roads and 2 for the rest."
        )
    numerals = {value: parse_numeral(value) for value in values}
    numbers = {value: numeral.value() for value, numeral in numerals.items() if numeral}
    ordered = sorted(
        values, key=lambda value: (numbers.get(value, np.inf), natural_key(fold(value)))
    )
    if len(values) > 1 and not all(map(_shows_its_rank, values)):
        warn(
            "priority",
            f"{quoted(column_name)} holds words, so its lines are served in the order of the "
            f"alphabet: {listing(ordered)}. For another order, give a column of numbers.",
        )
    return ordered


def _shows_its_rank(value: str) -> bool:
    """Tell "2", "P2" and "B" from "High", whose place in the alphabet says nothing."""
    return len(value) == 1 or any(map(str.isdecimal, value))
