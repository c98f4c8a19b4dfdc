"""Link, drop or refuse detached parts, and say which option would join them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.model.groups import components
from geocake.notes import announce, warn
from geocake.numerals import counted
from geocake.sources.columns import node_numbers
from geocake.sources.geometry.grouping import least, starts
from geocake.sources.topology.joining import level_crossings
from geocake.sources.topology.links import find_links
from geocake.sources.topology.nodes import scattered_node
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterator

    from pandas import DataFrame

    from geocake.model import Floats, Ints
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.levels import Levels
    from geocake.sources.topology.rules import TopologyRules
    from geocake.sources.topology.segments import Segments

# Nearly every network has a few stray lines. With more than this detached, lines that should meet
# probably don't. That earns a warning, and a slow trial of the options that might join them.
_SHARE_WORTH_ADVICE = 0.1
SNAPS_TO_TRY_M = (0.5, 1, 2, 5, 10)
# Even a full grid has half as many nodes as lines. Far fewer values are classes, not nodes.
_FEWEST_NODES_PER_LINE = 0.25
_END_WORDS = (
    ("from", "to"), ("start", "end"), ("source", "target"), ("up", "down"), ("us", "ds"),
    ("f", "t"), ("u", "v"), ("a", "b"),
)  # fmt: skip


def settle_parts(
    segments: Segments,
    levels: Levels,
    rules: TopologyRules,
    ledger: Ledger,
    *,
    by_geometry: bool,
) -> tuple[Segments, Ints]:
    """Link, drop or refuse all but the longest part. Return what is kept, and the links."""
    segments = segments.without_idle_parts()
    links = find_links(segments)
    if not len(links):
        return segments, links

    detached = segments.part_length[1:]
    share = detached.sum() / segments.part_length.sum()
    facts = (
        f"{distance(detached.sum())} ({share:.1%} of the length) lies in "
        f"{counted(len(detached), 'detached part')}."
    )
    advice = []
    if by_geometry and (share > _SHARE_WORTH_ADVICE or rules.detached == "error"):
        advice = list(_remedies(segments, levels, rules.snap))
    if rules.detached == "error":
        remedy = "Give --detached link to tie them in, or --detached drop to leave them out."
        raise InputError(" ".join([facts, *advice, remedy]))

    _mark_parts(segments, links, ledger)
    tell = warn if share > _SHARE_WORTH_ADVICE else announce
    if rules.detached == "drop":
        outside = segments.part[segments.a] > 0
        kept = ledger.drop(segments, outside, "detached", " ".join([facts, *advice]), tell)
        return kept, links[:0]
    outcome = "Each is linked to its near neighbours, given out, and marked detached."
    text = " ".join([facts, outcome, *advice])
    ledger.note("detached", len(detached), detached.sum(), text, tell=tell)
    return segments, links


def with_near_misses(segments: Segments, links: Ints, near_misses: Ints, ledger: Ledger) -> Ints:
    """Add the links that the parts had before gaps were closed, and that still lead somewhere."""
    kept = (segments.degree[near_misses] > 0).all(axis=1) & (near_misses[:, 0] != near_misses[:, 1])
    if not kept.any():
        return links
    every = np.r_[links, near_misses[kept]]
    is_new = ~pd.DataFrame(np.sort(every, axis=1)).duplicated().to_numpy()
    added = every[len(links) :][is_new[len(links) :]]

    count = int((segments.part[added[:, 0]] == segments.part[added[:, 1]]).sum())
    text = f"Kept a link across {counted(count, 'gap')} that --snap left open, for crews to cross."
    ledger.note("near misses", count, 0, text)
    return np.concatenate([links, added])


def _mark_parts(segments: Segments, links: Ints, ledger: Ledger) -> None:
    """Mark each detached part where it comes closest to another."""
    ends = links.ravel()
    gap = np.repeat(segments.ground.metres(*segments.xyz[links.T]), 2)
    closest = least(segments.part[ends], gap)[1:]
    notes = [
        f"A part of {distance(length)} lies {distance(width)} from the nearest other."
        for length, width in zip(segments.part_length[1:], gap[closest], strict=True)
    ]
    ledger.mark("detached part", segments.xy[ends[closest]], notes)


def _remedies(segments: Segments, levels: Levels, snap: float) -> Iterator[str]:
    """Try the options that join lines, and name those that would halve the detached length."""
    length = segments.part_length
    detached_now = 1 - length[0] / length.sum()
    trials = (
        _node_column_joins(segments, levels.attributes),
        _crossing_joins(segments, levels),
        _snap_joins(segments, snap),
    )
    for variants in trials:
        for option, first, second in variants:
            largest = _largest_share(length, first, second)
            if 1 - largest <= detached_now / 2:
                yield f"{option} would put {largest:.0%} of the length in one part."
                break


def _largest_share(length: Floats, first: Ints, second: Ints) -> float:
    """Return the share of the length in the largest part, once some pairs of parts are joined.

    Numbers beyond the last part stand for nodes, through which parts may be joined.
    """
    count = max(first.max(initial=0), second.max(initial=0)) + len(length)
    label = components(count, first, second)[: len(length)]
    return float(np.bincount(label, length).max() / length.sum())


def _node_column_joins(
    segments: Segments, attributes: DataFrame
) -> Iterator[tuple[str, Ints, Ints]]:
    """Yield the joins that each likely pair of node columns would make."""
    opens = starts(segments.feature)
    part = np.repeat(segments.part[segments.a[opens]], 2)
    for first, second in node_columns(attributes):
        all_nodes = node_numbers(attributes[first], attributes[second])
        nodes = all_nodes[segments.feature[opens]]
        if (nodes < 0).any() or len(np.unique(nodes)) <= _FEWEST_NODES_PER_LINE * len(nodes):
            continue
        if scattered_node(segments, all_nodes) is None:
            option = f"--from-column {first} --to-column {second}"
            yield option, part, len(segments.part_length) + nodes.ravel()


def _crossing_joins(segments: Segments, levels: Levels) -> Iterator[tuple[str, Ints, Ints]]:
    first, _, second, _ = level_crossings(segments, levels)
    yield "--node-crossings", segments.part[segments.a[first]], segments.part[segments.a[second]]


def _snap_joins(segments: Segments, snap: float) -> Iterator[tuple[str, Ints, Ints]]:
    """Yield the joins that each wider snap would make, narrowest first."""
    ends = segments.line_ends
    near = segments.near(segments.xyz[ends], max(SNAPS_TO_TRY_M))
    for reach in SNAPS_TO_TRY_M:
        if reach > snap:
            close = near.take(near.gap <= reach)
            target = segments.a[close.segment]
            yield f"--snap {reach:g}", segments.part[ends[close.point]], segments.part[target]


def node_columns(attributes: DataFrame) -> Iterator[tuple[str, str]]:
    """Yield pairs of columns that are named like the two ends of a line."""
    names = {str(name).lower(): name for name in attributes.columns}
    for first, second in _END_WORDS:
        for lower, name in names.items():
            twin = re.sub(rf"^{first}|(?<=_){first}$", second, lower, count=1)
            if twin != lower and twin in names:
                yield name, names[twin]
