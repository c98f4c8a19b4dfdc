"""Close the small gaps between parts that are otherwise apart."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.numerals import counted
from geocake.sources.geometry.grouping import least
from geocake.sources.geometry.strokes import Contacts
from geocake.sources.topology.levels import are_apart
from geocake.sources.topology.links import NO_LINKS, find_links
from geocake.sources.topology.segments import leaders, shortest_joins
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Ints
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.levels import Levels
    from geocake.sources.topology.rules import TopologyRules
    from geocake.sources.topology.segments import Segments

__all__ = ["snap_gaps"]

_SLIP_M = 0.5
_MOSTLY = 0.9


def snap_gaps(
    segments: Segments, rules: TopologyRules, levels: Levels, ledger: Ledger
) -> tuple[Segments, Ints]:
    """Move line ends onto lines within reach, where that joins parts that are otherwise apart.

    Closing only those gaps turns a mesh of separate lines into a tree, which is far harder to
    share out. So the links that the parts would have had are returned too, as pairs of vertices.
    """
    reach = rules.snap
    near = _gaps(segments, reach)
    level = levels.at_vertices(segments)[near.point]
    near = near.take(~are_apart(level, levels.at(segments, near.segment, near.share)))
    part = segments.part
    closed = near.take(shortest_joins(part[near.point], part[segments.a[near.segment]], near.gap))
    mended = np.r_[closed.point, segments.a[closed.segment], segments.b[closed.segment]]
    _mark_open_gaps(segments, near, mended, ledger)
    if not len(closed.point):
        return segments, NO_LINKS
    links = _lasting_links(segments, near, closed, rules)

    finer, target = segments.cut(closed.segment, closed.share)
    # Of the vertices that become one, a target stays put and the line ends move to it.
    moves = np.bincount(closed.point, minlength=len(finer.xy))
    leader = leaders(len(finer.xy), closed.point, target, moves)
    notes = [f"Closed a gap of {distance(gap)}." for gap in closed.gap]
    ledger.mark("closed gap", finer.xy[leader[target]], notes)
    text = f"Closed {counted(len(target), 'gap')} of up to {reach:g} m between separate parts."
    ledger.note("closed gaps", len(target), closed.gap.sum(), text)
    return replace(finer, a=leader[finer.a], b=leader[finer.b]), leader[links]


def _lasting_links(
    segments: Segments, near: Contacts, closed: Contacts, rules: TopologyRules
) -> Ints:
    """Return the links between the parts that are to stay, though gaps are now closed.

    A stray part that only a slip of the pen kept apart was never detached on the ground, and a
    wide link to it would be a road that is not there. It keeps those where a line nearly touches.
    So do all parts, if the user wants none linked.
    """
    is_mostly_whole = segments.part_length[0] >= _MOSTLY * segments.part_length.sum()
    only_touching = rules.detached != "link" or (is_mostly_whole and rules.snap <= _SLIP_M)
    part = segments.part
    reached = part[segments.a[near.segment]]
    is_open = (part[near.point] != reached) & ~np.isin(near.point, closed.point)
    if only_touching and not is_open.any():
        return NO_LINKS
    links = find_links(segments.without_idle_parts())
    links = links[~_are_replaced(segments, links, closed)]
    if not only_touching:
        return links
    count = len(segments.part_length)
    touching = np.isin(
        links * count + part[links[:, ::-1]], (near.point * count + reached)[is_open]
    )
    return np.asarray(links[touching.any(axis=1)])


def _are_replaced(segments: Segments, links: Ints, closed: Contacts) -> Bools:
    """Tell which links stood for a gap that is now closed.

    They tie the same two parts as that gap, and carry no other dead end across.
    """
    part = segments.part
    joined = np.sort(np.c_[part[closed.point], part[segments.a[closed.segment]]], axis=1)
    to_key = [len(segments.part_length), 1]
    same_parts = np.isin(np.sort(part[links], axis=1) @ to_key, joined @ to_key)
    is_moved = np.isin(links, closed.point).any(axis=1)
    return np.asarray(same_parts & (is_moved | (segments.degree[links] > 1).all(axis=1)))


def _gaps(segments: Segments, reach: float) -> Contacts:
    """Return the line ends that lie within reach of a segment, in the order of both.

    Most ends are junctions of the main part. Those matter only beside a segment of another part.
    """
    ends = segments.line_ends
    is_loose = (segments.degree[ends] == 1) | (segments.part[ends] > 0)
    loose = ends[is_loose]
    junctions = ends[~is_loose]
    outside = np.flatnonzero(segments.part[segments.a] > 0)
    first = segments.near_few(segments.xyz[loose], reach)
    second = segments.near(segments.xyz[junctions], reach, among=outside)
    gaps = Contacts(
        point=np.r_[loose[first.point], junctions[second.point]],
        segment=np.r_[first.segment, second.segment],
        share=np.r_[first.share, second.share],
        gap=np.r_[first.gap, second.gap],
    )
    return gaps.take(np.lexsort((gaps.segment, gaps.point)))


def _mark_open_gaps(segments: Segments, near: Contacts, closed: Ints, ledger: Ledger) -> None:
    """Mark dead ends that stop just short of a line which they reach only the long way round."""
    segment_at = np.zeros(len(segments.xy), dtype=np.int64)
    segment_at[segments.a] = np.arange(len(segments.a))
    segment_at[segments.b] = np.arange(len(segments.a))
    near = near.take((segments.degree[near.point] == 1) & ~np.isin(near.point, closed))
    stub = segment_at[near.point]
    apart = segments.line[stub] != segments.line[near.segment]
    for end in (segments.a, segments.b):
        apart &= (end[stub] != segments.a[near.segment]) & (end[stub] != segments.b[near.segment])
    near = near.take(apart)
    near = near.take(least(near.point, near.gap))
    notes = [
        f"A line stops {distance(gap)} from another. Left open, as they are joined elsewhere."
        for gap in near.gap
    ]
    ledger.mark("open gap", segments.xy[near.point], notes)
