"""Run the steps of the topology in order, and assemble the network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.model import Graph, Network, Polylines, Provenance
from geocake.numerals import counted
from geocake.sources.geometry.grouping import least
from geocake.sources.matching.regions import Regions
from geocake.sources.topology import joining, overlaps, parts
from geocake.sources.topology.ledger import Ledger, length_text
from geocake.sources.topology.nodes import join_at_nodes
from geocake.sources.topology.tracing import trace
from geocake.sources.where import select

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Floats, Ints
    from geocake.sources.geometry.ground import Ground
    from geocake.sources.source import Source
    from geocake.sources.topology.segments import Segments

_IN_PIECES = 0.1  # With more of the length detached than this, look for an option that mends it.


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules:
    """The options of `read_network` that shape the topology. `area` is what to clip to."""

    where: str | None
    area: GeoSeries | None
    snap: float
    keep_duplicates: bool
    node_crossings: bool
    detached: str


def build_network(source: Source, rules: Rules, provenance: Provenance) -> Network:
    """Turn features into a connected network."""
    ledger = Ledger(source.repairs)
    attributes = pd.DataFrame(source.frame.drop(columns=source.frame.geometry.name))
    attributes = attributes.reset_index(drop=True)
    segments, feature_length = trace(source, ledger)
    if source.nodes is not None:
        segments = join_at_nodes(segments, source.nodes, ledger)
    if rules.where is not None:
        chosen = select(attributes, rules.where)[segments.feature]
        segments = ledger.drop(segments, ~chosen, "not selected by --where")
        _require_lines(segments, f"--where {rules.where!r} selects no line. Check its values.")
    if rules.area is not None:
        segments = clip(segments, rules.area, ledger)
    # In a drawing that is not to scale, lines on top of each other are no sign of a duplicate.
    once = not rules.keep_duplicates and (
        segments.ground.crs is not None or source.stated_m is None
    )
    if source.nodes is None:
        segments = _join_by_geometry(segments, attributes, rules, ledger, once=once)
    elif once:
        segments = overlaps.drop_repeats(segments, ledger)
    segments, links = _settle_parts(segments, attributes, rules, ledger, mend=source.nodes is None)

    graph, lines, first = _edges(segments, links)
    crs = segments.ground.crs
    return Network(
        graph=graph,
        lines=lines,
        feature=np.r_[segments.feature[first], np.full(len(links), -1)],
        detached=np.r_[segments.part[segments.a[first]] > 0, np.ones(len(links), dtype=bool)],
        attributes=attributes,
        source_id=source.frame.index.to_numpy(),
        feature_length=feature_length,
        crs=None if crs is None else crs.to_wkt(),
        excluded=ledger.excluded(crs),
        repairs=tuple(ledger.repairs),
        trouble=ledger.trouble(crs),
        provenance=provenance,
    )


def clip(segments: Segments, area: GeoSeries, ledger: Ledger) -> Segments:
    """Cut lines where they leave an area, and leave out what lies beyond."""
    regions = Regions(area, segments.ground)
    segments, _ = segments.cut(*regions.cuts(segments))
    middle = segments.at(np.arange(len(segments.a)), np.full(len(segments.a), 0.5))
    outside = np.ones(len(middle), dtype=bool)
    outside[regions.holding(middle, segments.ground)[0]] = False
    segments = ledger.drop(segments, outside, "outside the boundary")
    _require_lines(
        segments,
        "No line lies inside the area. Check that it is in the right place, with longitude "
        "before latitude, and that its coordinate system is right.",
    )
    return segments


def _require_lines(segments: Segments, message: str) -> None:
    if not len(segments.a):
        raise InputError(message)


def _join_by_geometry(
    segments: Segments, attributes: pd.DataFrame, rules: Rules, ledger: Ledger, *, once: bool
) -> Segments:
    segments = joining.merge_vertices(segments, ledger)
    _require_lines(segments, "Every line has zero length. Check the layer, and its --crs.")
    if once:
        segments = overlaps.drop_overlaps(segments, ledger)
    if rules.node_crossings:
        segments = joining.node_crossings(segments, joining.levels(attributes), ledger)
    return joining.snap_gaps(segments, rules.snap, ledger) if rules.snap else segments


def _settle_parts(
    segments: Segments, attributes: pd.DataFrame, rules: Rules, ledger: Ledger, *, mend: bool
) -> tuple[Segments, Ints]:
    """Link, drop or refuse all but the longest part. Return what is kept, and the links."""
    links, part = parts.shortest_links(segments), segments.part[segments.a]
    if not len(links):
        return segments, links
    length = np.bincount(part, segments.metres)
    apart, share = length[1:].sum(), length[1:].sum() / length.sum()
    facts = (
        f"{length_text(apart)} ({share:.1%} of the length) lies in "
        f"{counted(len(links), 'detached part')}."
    )
    tried = mend and (share > _IN_PIECES or rules.detached == "error")
    advice = parts.remedies(segments, attributes, rules.snap) if tried else []
    if rules.detached == "error":
        other = "Give --detached link to tie them in, or --detached drop to leave them out."
        raise InputError(" ".join([facts, *advice, other]))

    gap = np.repeat(segments.ground.metres(*segments.xyz[links.T]), 2)
    end = links.ravel()
    nearest = least(segments.part[end], gap)[1:]
    notes = [
        f"A part of {length_text(size)} lies {length_text(off)} from the nearest other."
        for size, off in zip(length[1:], gap[nearest], strict=True)
    ]
    ledger.mark("detached part", segments.xy[end[nearest]], notes)
    if rules.detached == "drop":
        return ledger.drop(segments, part > 0, "detached", " ".join([facts, *advice])), links[:0]
    linked = "Each is linked to its nearest part, given out, and marked detached."
    ledger.note("detached", len(links), apart, " ".join([facts, linked, *advice]), warn=True)
    return segments, links


def _edges(segments: Segments, links: Ints) -> tuple[Graph, Polylines, Ints]:
    """Join segments into edges, add the links, and return the first segment of each edge."""
    junction = segments.degree != 2
    junction[links] = True
    opens = segments.opens | junction[segments.a]
    offsets, vertex = segments.runs(opens)
    offsets = np.r_[offsets, offsets[-1] + 2 * np.arange(1, len(links) + 1)]
    vertex = np.r_[vertex, links.ravel()]

    ends = np.c_[vertex[offsets[:-1]], vertex[offsets[1:] - 1]]
    tail, head = pd.factorize(segments.node[ends.ravel()])[0].reshape(-1, 2).T.astype(np.int64)
    length = np.bincount(np.cumsum(opens) - 1, segments.metres)
    gap = segments.ground.metres(*segments.xyz[links.T])
    graph = Graph(tail.copy(), head.copy(), np.r_[length, np.zeros(len(gap))], np.r_[length, gap])
    lines = _polylines(segments.ground, offsets, segments.xy[vertex], segments.xyz[vertex])
    return graph, lines, np.flatnonzero(opens)


def _polylines(ground: Ground, offsets: Ints, xy: Floats, xyz: Floats) -> Polylines:
    counts, first, last = np.diff(offsets), offsets[:-1], offsets[1:] - 1
    inner = np.delete(np.arange(len(xy)), first)
    step = np.zeros(len(xy))
    step[inner] = ground.metres(xyz[inner - 1], xyz[inner])
    walked = np.cumsum(step)
    walked -= np.repeat(walked[first], counts)
    total = np.repeat(walked[last], counts)
    along = np.divide(walked, total, out=np.zeros(len(xy)), where=total > 0)
    along[last] = 1.0
    if ground.geographic:  # Longitude 180 has two names. Use the one on the line's own side.
        for end, beside in (first, first + 1), (last, last - 1):
            turned = (np.abs(xy[end, 0]) == 180) & (np.abs(xy[end, 0] - xy[beside, 0]) > 180)
            xy[end[turned], 0] *= -1
    lonlat = None if ground.crs is None else ground.lonlat(xy)
    return Polylines(offsets, xy, lonlat, along, ground.geographic)
