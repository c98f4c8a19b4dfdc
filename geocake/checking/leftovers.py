"""Pass over what the zones have of the lines that reading the source left out.

Zones are often the source itself, with a column of districts. They then hold its duplicates too,
and the lines that ``--where`` or a boundary leaves out. None of that is a fault of the zones.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit.intervals import covering, metres_of, overlay, whole_lines
from geocake.drawn.border_lines import Choices, settle
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.notes import Note
from geocake.numerals import counted
from geocake.sources.matching.courses import Courses
from geocake.sources.matching.cover import LINE_TOLERANCE_M, match_lines, metres_along
from geocake.sources.where import select
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.drawn.zones import Drawn
    from geocake.model import Bools, Floats, Instance, Network

__all__ = ["STRAY_M", "Selected", "select_zones", "without_duplicates"]

STRAY_M = 2 * LINE_TOLERANCE_M
"""A line may overshoot by the tolerance at both ends, and still be on the network."""


class Selected(NamedTuple):
    """The features to check, each one's metres on lines that were left out, and what to report."""

    drawn: Drawn
    left_out_m: Floats
    notes: tuple[Note, ...] = ()


def select_zones(drawn: Drawn, network: Network) -> Selected:
    """Apply to the zones whatever picked the network out of its source."""
    fails = _fails(drawn, network.provenance.options.get("where"))
    if drawn.are_polygons:
        return _select_polygons(drawn, fails)
    excluded = network.excluded
    lines = excluded.geometry[excluded.geometry.notna() & (excluded["reason"] != "duplicate")]
    left_out_m = np.zeros(len(drawn.frame))
    if not len(lines):
        return Selected(drawn, left_out_m)

    edges = Courses.of_network(network)
    shapes = drawn.shapes_on(network)
    on_network_m, stray_m = metres_along(edges, shapes)
    rows = np.flatnonzero((stray_m > 0) | fails)
    along, beside = metres_along(Courses.of_lines(lines, edges.strokes.ground), shapes.iloc[rows])
    left_out_m[rows] = along
    # A column of the zones may only share its name with the source's. So failing the condition is
    # not enough: the line must also lie on one that the source left out.
    dropped = np.zeros(len(drawn.frame), dtype=bool)
    dropped[rows] = (along > 0) & (beside <= STRAY_M)
    dropped &= fails | (on_network_m <= STRAY_M)

    passed_m = np.where(dropped, left_out_m, np.minimum(left_out_m, stray_m))[drawn.label >= 0]
    if (drawn.label[~dropped] < 0).all():
        raise InputError(
            "All the zones' lines are lines that the source leaves out. Check --where and the area."
        )
    text = (
        f"{distance(passed_m.sum())} of the zones is on lines that are left out of the network, "
        "and is not counted."
    )
    note = Note("zones", int(np.count_nonzero(passed_m)), float(passed_m.sum()), text)
    notes = (note,) if note.length_m > STRAY_M else ()
    return Selected(drawn.take(~dropped), left_out_m[~dropped], notes)


def _fails(drawn: Drawn, where: str | None) -> Bools:
    """Mark the features that fail a condition. None do if they lack the columns that it names."""
    if where is not None:
        try:
            return ~select(drawn.frame.drop(columns=drawn.frame.geometry.name), where)
        except InputError:
            pass
    return np.zeros(len(drawn.frame), dtype=bool)


def _select_polygons(drawn: Drawn, fails: Bools) -> Selected:
    # If no polygon passes, the condition is about streets, in a column of the same name.
    if not fails.any() or fails[drawn.label >= 0].all():
        return Selected(drawn, np.zeros(len(drawn.frame)))
    count = int(fails.sum())
    text = f"--where also leaves out {counted(count, 'polygon')} of the zones."
    return Selected(
        drawn.take(~fails), np.zeros((~fails).sum()), (Note("zones", count, 0.0, text),)
    )


def without_duplicates(
    network: Network, pieces: Allocation, instance: Instance | None, *, across_agents: bool
) -> tuple[Allocation, tuple[Note, ...]]:
    """Count once each stretch that the zones repeat no more often than the source does.

    If the copies have different agents, that is an overlap unless `across_agents` allows it.
    """
    graph = network.graph
    lines = network.excluded.geometry.dropna()
    if not len(lines) or overlay(pieces, whole_lines(graph)).depth.max() <= 1:
        return pieces, ()
    found = match_lines(network, lines)
    copies = Allocation(found.edge, found.start, found.end, np.zeros_like(found.edge))
    stretches = overlay(Allocation.concatenate([pieces, copies]), whole_lines(graph)).stretches
    piece, stretch = covering(pieces, stretches)
    n_held = np.bincount(stretch, minlength=len(stretches))
    n_drawn = 1 + np.bincount(covering(copies, stretches)[1], minlength=len(stretches))
    holdings = np.unique(np.c_[stretch, pieces.agent[piece]], axis=0)
    is_disputed = np.bincount(holdings[:, 0], minlength=len(stretches)) > 1

    # The ends of a duplicate, as the source has it, are only as exact as lines are matched.
    is_sliver = metres_of(graph, stretches) <= LINE_TOLERANCE_M
    is_sliver &= np.isin(stretches.edge, copies.edge)
    excused = (n_held > 1) & ((n_held <= n_drawn) | is_sliver) & (across_agents | ~is_disputed)
    if not excused.any():
        return pieces, ()

    is_single = excused | (n_held == 1)
    first_holder = np.full(len(stretches), -1)
    first_holder[stretch[::-1]] = pieces.agent[piece[::-1]]
    singles = replace(stretches, agent=first_holder).take(is_single)
    row, zone = holdings[is_single[holdings[:, 0]]].T
    singles = settle(graph, Choices(singles, (np.cumsum(is_single) - 1)[row], zone), instance)
    overlaps = replace(stretches.take(stretch), agent=pieces.agent[piece]).take(~is_single[stretch])
    once = Allocation.concatenate([singles.tidy(), overlaps])
    once = once.take(np.lexsort((once.start, once.edge)))
    return once, _dispute(network, stretches.take(excused & is_disputed))


def _dispute(network: Network, stretches: Allocation) -> tuple[Note, ...]:
    metres = float(metres_of(network.graph, stretches).sum())
    if metres <= STRAY_M:
        return ()
    text = (
        f"{distance(metres)} of line is drawn more than once in the source, and its copies are in "
        "different zones. It is counted for one of them. If the copies are real, as parallel "
        "cables are, give --keep-duplicates."
    )
    return (Note("duplicate", len(stretches), metres, text, warning=True),)
