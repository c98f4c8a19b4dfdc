"""Read polygons as their author meant them, although their borders miss the streets by metres.

The lines are first cut exactly where they meet an outline, into runs. A run may then go to any
zone whose border would have to move by no more than the tolerance to take it in. Each edge takes
the reading that has the fewest cuts, and of those the one that is closest to the polygons.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit.intervals import covering, joined, metres_of, overlay, whole_lines
from geocake.drawn.border_lines import Choices, settle
from geocake.model import Allocation
from geocake.model.arrays import offsets_of, ranges
from geocake.model.groups import components
from geocake.sources.geometry.ground import dot, norm
from geocake.sources.geometry.grouping import least, starts
from geocake.sources.matching.courses import Courses
from geocake.sources.matching.cover import match_polygons
from geocake.sources.matching.regions import Regions

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Bools, Floats, Graph, Instance, Ints, Network

__all__ = ["BorderLines", "read_polygons"]

# A run is tested at points this many to a tolerance, so it can stray by at most a sixth more.
_TESTS_PER_TOLERANCE = 3
_SHORTEST_STEP_M = 1.0

_STRAIGHT_ON = np.cos(np.radians(30))  # A street bends by less than this at most junctions.
_HEADING_M = 5.0  # A line's direction at a junction is taken over this length.
_ROUNDING_M = 0.1  # Less than this on the far side of a border comes of saved coordinates.
_CUT_COST = 2.0  # Dearer than moving a whole edge out of its polygon.
_AS_DRAWN = -1  # In place of a zone: a run that stays in no polygon, or in several.


class BorderLines(NamedTuple):
    """The pieces that a border's tolerance decided.

    Attributes
    ----------
    pieces
        Each with the zone that it went to.
    follows
        Whether the piece runs along a border. The others merely end a little beyond one.
    moved_m
        How much of the piece does not lie in its zone's polygon alone.
    """

    pieces: Allocation
    follows: Bools
    moved_m: Floats


class _Pairs(NamedTuple):
    """Pairs of a run and a zone, sorted by run."""

    run: Ints
    zone: Ints


def read_polygons(
    network: Network, polygons: GeoSeries, zone: Ints, tolerance_m: float, instance: Instance | None
) -> tuple[Allocation, BorderLines]:
    """Return the lines of each zone, given the zone of each polygon.

    Lines in no polygon are in no piece, and those in two zones are in two. If the zones are the
    agents of an `instance`, its depots and requests help to decide the lines on a border.
    """
    graph = network.graph
    found = match_polygons(network, polygons)
    inside = joined(Allocation(found.edge, found.start, found.end, zone[found.row]))
    if not tolerance_m or not len(inside):
        none = np.zeros(0, dtype=bool)
        return inside, BorderLines(Allocation.from_pieces([]), none, np.zeros(0))

    courses = Courses.of_network(network)
    runs = overlay(inside, whole_lines(graph)).stretches
    piece, run = covering(inside, runs)
    holders = _Pairs(run, inside.agent[piece])
    regions = Regions(polygons, courses.strokes.ground)
    near = _near_outlines(courses, runs, regions, zone, tolerance_m)
    allowed, is_inside = _allowed(len(runs), holders, near, int(zone.max()) + 1)
    chosen = _fewest_cuts(runs, allowed, is_inside)

    choices = _as_choices(runs, chosen, allowed)
    streets = _streets_on_borders(graph, courses, choices, tolerance_m)
    pieces = settle(graph, choices, instance, together=streets)

    undecided = chosen[holders.run] == _AS_DRAWN
    overlaps = replace(runs.take(holders.run[undecided]), agent=holders.zone[undecided])
    listed = _border_lines(graph, pieces, inside, streets >= 0, tolerance_m)
    every = joined(Allocation.concatenate([pieces, overlaps]))
    return every.take(np.lexsort((every.start, every.edge))), listed


def _near_outlines(
    courses: Courses, runs: Allocation, regions: Regions, zone: Ints, tolerance_m: float
) -> _Pairs:
    """Pair each run with the zones whose outline it stays near, from end to end."""
    middles = courses.points(runs.edge, (runs.start + runs.end) / 2)
    tested = np.unique(regions.bordering(middles, tolerance_m)[0])
    span = (runs.end - runs.start)[tested]
    step_m = max(tolerance_m / _TESTS_PER_TOLERANCE, _SHORTEST_STEP_M)
    n_steps = np.ceil(courses.drawn[runs.edge[tested]] * span / step_m).astype(np.int64).clip(1)
    row = np.repeat(np.arange(len(tested)), n_steps + 1)
    step = ranges(np.zeros_like(n_steps), n_steps + 1)
    at = runs.start[tested][row] + span[row] * step / n_steps[row]
    point, polygon = regions.bordering(courses.points(runs.edge[tested][row], at), tolerance_m)

    n_zones = int(zone.max()) + 1
    point, near_zone = np.divmod(np.unique(point * n_zones + zone[polygon]), n_zones)
    pairs, n_near = np.unique(row[point] * n_zones + near_zone, return_counts=True)
    row, near_zone = np.divmod(pairs[n_near == n_steps[pairs // n_zones] + 1], n_zones)
    return _Pairs(tested[row], near_zone)


def _allowed(n_runs: int, holders: _Pairs, near: _Pairs, n_zones: int) -> tuple[_Pairs, Bools]:
    """Pair each run with the zones that may have it, and tell which of those hold it.

    A zone may have a run that is in or near its polygon, and not deep inside another's. A run that
    no zone may have is paired with `_AS_DRAWN`.
    """
    held = holders.run * n_zones + holders.zone
    close = near.run * n_zones + near.zone
    deep = np.setdiff1d(held, close)
    keys = np.union1d(held, close)
    n_deep_others = np.bincount(deep // n_zones, minlength=n_runs)[keys // n_zones]
    n_deep_others -= np.isin(keys, deep)
    keys = keys[n_deep_others == 0]

    left = np.setdiff1d(np.arange(n_runs), keys // n_zones)
    run = np.r_[keys // n_zones, left]
    zone = np.r_[keys % n_zones, np.full(len(left), _AS_DRAWN)]
    is_inside = np.r_[np.isin(keys, held), np.ones(len(left), dtype=bool)]
    order = np.argsort(run, kind="stable")
    return _Pairs(run[order], zone[order]), is_inside[order]


def _fewest_cuts(runs: Allocation, allowed: _Pairs, is_inside: Bools) -> Ints:
    """Choose a zone for each run, by dynamic programming along all the edges in step.

    After step k, `cost` is the least for an edge's first k runs that ends in each pair, and
    `before` is the pair that leads to it.
    """
    first_run = np.flatnonzero(starts(runs.edge))
    counts = np.diff(first_run, append=len(runs))
    rank = ranges(np.zeros_like(counts), counts)[allowed.run]
    steps = np.split(np.argsort(rank, kind="stable"), offsets_of(np.bincount(rank))[1:-1])

    keys = allowed.run + 1j * allowed.zone  # These are sorted, and so can be searched.
    cost = _costs(runs, allowed, is_inside)
    before = np.full(len(cost), -1)
    best = np.full(len(runs), -1)
    for step, pairs in enumerate(steps):
        run = allowed.run[pairs]
        if step:
            uncut = np.searchsorted(keys, keys[pairs] - 1)
            uncut_cost = np.where(keys[uncut] == keys[pairs] - 1, cost[uncut], np.inf)
            with_cut = cost[best[run - 1]] + _CUT_COST
            before[pairs] = np.where(uncut_cost <= with_cut, uncut, best[run - 1])
            cost[pairs] += np.minimum(uncut_cost, with_cut)
        cheapest = pairs[least(run, cost[pairs])]
        best[allowed.run[cheapest]] = cheapest

    chosen = np.empty(len(runs), dtype=np.int64)
    pairs = best[first_run + counts - 1]
    for _ in steps:
        chosen[allowed.run[pairs]] = allowed.zone[pairs]
        pairs = before[pairs]
        pairs = pairs[pairs >= 0]
    return chosen


def _costs(runs: Allocation, allowed: _Pairs, is_inside: Bools) -> Floats:
    """Return what it costs to give each run to each zone, in fractions of its edge."""
    on_edge = runs.edge[allowed.run] + 1j * allowed.zone
    has_none = ~np.isin(on_edge, on_edge[is_inside])
    is_in_gap = np.bincount(allowed.run, is_inside)[allowed.run] == 0
    cost = np.where(is_inside, 0.0, (runs.end - runs.start)[allowed.run])
    # A zone that is only beside an edge, as across a dual carriageway, may have no way onto it.
    return np.where(has_none & ~is_in_gap, np.inf, cost)


def _as_choices(runs: Allocation, chosen: Ints, allowed: _Pairs) -> Choices:
    """Join the runs into pieces, each with the zones that may have all of it."""
    pieces = replace(runs, agent=chosen).take(chosen != _AS_DRAWN).tidy()
    piece, run = covering(pieces, runs)
    piece_of_run = np.full(len(runs), -1)
    piece_of_run[run] = piece
    decided = piece_of_run[allowed.run] >= 0
    n_zones = int(allowed.zone.max(initial=0)) + 1
    keys = piece_of_run[allowed.run[decided]] * n_zones + allowed.zone[decided]
    keys, n_runs = np.unique(keys, return_counts=True)
    on_all_runs = n_runs == np.bincount(piece)[keys // n_zones]
    return Choices(pieces, *np.divmod(keys[on_all_runs], n_zones))


def _streets_on_borders(
    graph: Graph, courses: Courses, choices: Choices, tolerance_m: float
) -> Ints:
    """Label the chains of pieces that run straight on along a border. Other pieces get -1."""
    pieces = choices.pieces
    rows = np.flatnonzero(choices.is_open & (pieces.start == 0) & (pieces.end == 1))
    edge = np.tile(pieces.edge[rows], 2)
    is_head = np.repeat([False, True], len(rows))
    reach = _HEADING_M / np.maximum(courses.drawn[edge], _HEADING_M)
    junction = courses.points(edge, is_head.astype(np.float64))
    heading = courses.points(edge, np.where(is_head, 1 - reach, reach)) - junction

    node = np.where(is_head, graph.head[edge], graph.tail[edge])
    order = np.argsort(node, kind="stable")
    first = np.searchsorted(node[order], node)
    n_at_node = np.bincount(node)[node]
    one = np.repeat(np.arange(len(node)), n_at_node)
    other = order[ranges(first, n_at_node)]
    opposite = -_STRAIGHT_ON * norm(heading[one]) * norm(heading[other])
    straight = dot(heading[one], heading[other]) < opposite
    row = np.tile(np.arange(len(rows)), 2)
    chain = components(len(rows), row[one[straight]], row[other[straight]])

    # A street that crosses a border squarely is near it for twice the tolerance.
    chain_m = np.bincount(chain, courses.drawn[pieces.edge[rows]])
    street = np.full(len(pieces), -1)
    street[rows] = np.where(chain_m[chain] > 2 * tolerance_m, chain, -1)
    return street


def _border_lines(
    graph: Graph, pieces: Allocation, inside: Allocation, on_border: Bools, tolerance_m: float
) -> BorderLines:
    stretches, _, holder = overlay(inside, pieces)
    piece, stretch = covering(pieces, stretches)
    moved = metres_of(graph, stretches) * (holder != stretches.agent)
    moved_m = np.bincount(piece, moved[stretch], len(pieces)).astype(np.float64)
    follows = on_border | (moved_m > 2 * tolerance_m)
    listed = follows | (moved_m > _ROUNDING_M)
    return BorderLines(pieces.take(listed), follows[listed], moved_m[listed])
