"""Run the steps of the topology in order, and assemble the network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.model import Graph, Network, Polylines, Provenance
from geocake.model.network import LINK, THROUGH_LINE
from geocake.model.road_facts import Spans
from geocake.notes import Note, record, recorded
from geocake.sources.crosschecks.left_out import check_left_out
from geocake.sources.crosschecks.lengths import check_lengths
from geocake.sources.crosschecks.near_twins import check_near_twins
from geocake.sources.crosschecks.position import check_position, swap_axes
from geocake.sources.labels import choose_labels
from geocake.sources.nested import with_nested_text
from geocake.sources.topology import joining, overlaps
from geocake.sources.topology.gaps import snap_gaps
from geocake.sources.topology.ledger import Ledger
from geocake.sources.topology.levels import Levels, read_levels, separate_levels
from geocake.sources.topology.links import NO_LINKS
from geocake.sources.topology.nodes import check_node_columns, join_at_nodes
from geocake.sources.topology.parts import settle_parts, with_near_misses
from geocake.sources.topology.selecting import select_lines
from geocake.sources.topology.tracing import trace

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.sources.geometry.ground import Ground
    from geocake.sources.source import Source
    from geocake.sources.topology.rules import TopologyRules
    from geocake.sources.topology.segments import Segments


def build_network(source: Source, rules: TopologyRules, provenance: Provenance) -> Network:
    """Turn features into a connected network. This takes the geometry out of `source.frame`.

    The network's `repairs` are all the notes of the `collecting` block that this is called in.
    """
    record(source.repairs)
    ledger = Ledger()
    attributes = pd.DataFrame(source.frame.drop(columns="geometry"))
    attributes = with_nested_text(attributes.reset_index(drop=True))
    labels = choose_labels(attributes, rules.name_column, rules.class_column)
    attributes = labels.attributes
    if rules.swap_axes:
        swap_axes(source.frame)
    check_position(source.frame, source.name, swapped=rules.swap_axes)
    segments, feature_length = trace(source, ledger)
    # As shapely objects, a million lines fill 400 MB, which the next steps can use again.
    del source.frame["geometry"]
    if source.stated_m is None:
        check_lengths(source.frame[rules.own_columns], segments, swapped=rules.swap_axes)
    facts = source.road_facts
    if source.nodes is not None:
        segments, turned = join_at_nodes(segments, source.nodes, ledger)
        if not facts.has_shape:  # Then a direction can only mean from one node to the other.
            facts = replace(facts, turned=turned if facts.turned is None else turned ^ facts.turned)
    segments = _select(segments, source, attributes, rules, ledger)

    by_geometry = source.nodes is None
    levels = read_levels(attributes, feature_length, rules.level_columns if by_geometry else "none")
    segments, near_misses = _join(segments, source, levels, rules, ledger)
    segments, links = settle_parts(segments, levels, rules, ledger, by_geometry=by_geometry)
    links = with_near_misses(segments, links, near_misses, ledger)

    graph, lines, first = _edges(segments, links)
    feature = np.where(segments.through[first], THROUGH_LINE, segments.feature[first])
    detached = segments.part[segments.a[first]] > 0
    crs = segments.ground.crs
    network = Network(
        graph=graph,
        lines=lines,
        feature=np.r_[feature, np.full(len(links), LINK)],
        detached=np.r_[detached, np.ones(len(links), dtype=bool)],
        attributes=attributes,
        source_id=source.frame.index.to_numpy(),
        feature_length=feature_length,
        crs=None if crs is None else crs.to_wkt(),
        excluded=ledger.excluded(crs),
        repairs=(),
        trouble=ledger.trouble(crs),
        provenance=provenance,
        name_column=labels.name_column,
        class_column=labels.class_column,
        spans=_spans(segments, first, len(links)),
        road_facts=replace(facts, copies=ledger.copies, area_cuts=ledger.area_cuts),
    )
    check_left_out(network, rules.where, from_osm=source.from_osm)
    return replace(network, repairs=_repairs(graph))


def _join(
    segments: Segments, source: Source, levels: Levels, rules: TopologyRules, ledger: Ledger
) -> tuple[Segments, Ints]:
    """Merge duplicates, and join lines by their geometry. Return the links of `snap_gaps` too."""
    # In a drawing that is not to scale, lines on top of each other are no sign of a duplicate.
    to_scale = segments.ground.crs is not None or source.stated_m is None
    are_distinct = rules.keep_duplicates or source.all_distinct
    drop_duplicates = (to_scale or source.laid_out) and not are_distinct
    if source.nodes is not None:
        return overlaps.drop_repeats(segments, ledger) if drop_duplicates else segments, NO_LINKS

    segments = joining.merge_vertices(segments, ledger)
    if segments.through.all():
        raise InputError("Every line has zero length. Check the layer, and its --crs.")
    segments = separate_levels(segments, levels, ledger)
    if drop_duplicates:
        segments = overlaps.drop_overlaps(segments, levels, ledger)
        check_near_twins(segments, levels, ledger)
    if rules.node_crossings:
        segments = joining.node_crossings(segments, levels, ledger)
    return snap_gaps(segments, rules, levels, ledger) if rules.snap else (segments, NO_LINKS)


def _spans(segments: Segments, first: Ints, n_links: int) -> Spans:
    """Return the stretch of a feature that each edge is, given the first segment of each."""
    row, start, end = segments.spans(first, np.r_[first[1:], len(segments.a)] - 1)
    nothing = np.zeros(n_links)
    return Spans(np.r_[row, np.full(n_links, LINK)], np.r_[start, nothing], np.r_[end, nothing])


def _repairs(graph: Graph) -> tuple[Note, ...]:
    """Return the notes of the reading. The whole length hangs on a doubt about the CRS."""
    length_m = float(graph.length.sum())
    return tuple(
        replace(made, length_m=length_m) if made.kind == "crs" else made for made in recorded()
    )


def _select(
    segments: Segments,
    source: Source,
    attributes: pd.DataFrame,
    rules: TopologyRules,
    ledger: Ledger,
) -> Segments:
    """Select lines, and check the node columns of those that are left."""
    selected = select_lines(segments, attributes, rules, ledger)
    if source.node_columns is not None:
        # The whole features are checked, because clipping moves their ends.
        used = np.zeros(len(attributes), dtype=bool)
        used[selected.feature] = True
        check_node_columns(segments.take(used[segments.feature]), source)
    return selected


def _edges(segments: Segments, links: Ints) -> tuple[Graph, Polylines, Ints]:
    """Join segments into edges, add the links, and return the first segment of each edge."""
    junction = segments.degree != 2
    junction[links] = True
    opens = segments.opens | junction[segments.a]
    first = np.flatnonzero(opens)
    offsets, vertex = segments.runs(opens)
    offsets = np.r_[offsets, offsets[-1] + 2 * np.arange(1, len(links) + 1)]
    vertex = np.r_[vertex, links.ravel()]

    ends = np.c_[vertex[offsets[:-1]], vertex[offsets[1:] - 1]]
    nodes, _ = pd.factorize(segments.node[ends.ravel()])
    metres = np.bincount(np.cumsum(opens) - 1, segments.metres)
    gap = segments.ground.metres(*segments.xyz[links.T])
    graph = Graph(
        tail=nodes[0::2].astype(np.int64),
        head=nodes[1::2].astype(np.int64),
        length=np.r_[np.where(segments.through[first], 0.0, metres), np.zeros(len(gap))],
        distance=np.r_[metres, gap],
    )
    lines = _polylines(segments.ground, offsets, segments.xy[vertex], segments.xyz[vertex])
    return graph, lines, first


def _polylines(ground: Ground, offsets: Ints, xy: Floats, xyz: Floats) -> Polylines:
    counts = np.diff(offsets)
    first = offsets[:-1]
    last = offsets[1:] - 1
    later = np.delete(np.arange(len(xy)), first)
    step = np.zeros(len(xy))
    step[later] = ground.metres(xyz[later - 1], xyz[later])
    walked = np.cumsum(step)
    walked -= np.repeat(walked[first], counts)
    total = np.repeat(walked[last], counts)
    along = np.divide(walked, total, out=np.zeros(len(xy)), where=total > 0)
    along[last] = 1.0
    if ground.geographic:  # Longitude 180 has two names. Use the one on the line's own side.
        for end, beside in ((first, first + 1), (last, last - 1)):
            turned = (np.abs(xy[end, 0]) == 180) & (np.abs(xy[end, 0] - xy[beside, 0]) > 180)
            xy[end[turned], 0] *= -1
    lonlat = None if ground.crs is None else ground.lonlat(xy)
    return Polylines(offsets, xy, lonlat, along, ground.geographic)
