"""The lines and points of a map, fitted into the room that a page has for them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geocake.export.labels import as_text, prominence
from geocake.export.shapes import extent
from geocake.export.webmap.encoding import encode_table, to_json
from geocake.export.webmap.routes import encode_routes
from geocake.export.webmap.shapes import place

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from geopandas import GeoDataFrame

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.webmap.shapes import Plane, Shapes
    from geocake.model import Ints

__all__ = ["Drawing", "draw"]

# In characters. With Leaflet, the scripts and a thousand agents, the page stays under 8 MB.
_ROOM_FOR_ALL = 7_200_000
_ROOM_FOR_THROUGH_LINES = 2_000_000
_ROOM_FOR_AN_OVERLAY = 500_000

# The columns of each overlay that the page shows.
_OVERLAY_TEXTS = {
    "through": ("street",),
    "depots": ("rule",),
    "handovers": ("agents",),
    "excluded": ("reason",),
    "changes": ("previous",),
    "faults": ("kind", "note"),
    "borders": ("street",),
    "scraps": ("neighbour",),
    "unserved": ("reason", "place"),
}
_WITH_LENGTHS = ("through", "excluded", "changes", "borders", "scraps", "unserved")


@dataclass(frozen=True, eq=False)
class Drawing:
    """The geometry of a page. Zones are numbered in the order of the agents.

    Attributes
    ----------
    tables
        The pieces and each overlay, encoded.
    lengths
        The metres in each layer of lines that can be turned on and off.
    anchors
        For each zone, where to put its labels, as ``x``, ``y`` and ``lot``: one for each lot.
    bounds
        For each zone, its south-west and north-east corners as Leaflet takes them.
    routes
        For each zone, its route. None if there are none, or if they do not fit.
    """

    plane: Plane
    tables: dict[str, dict[str, Any]]
    lengths: dict[str, float]
    anchors: dict[int, list[dict[str, Any]]]
    bounds: dict[int, list[list[float]]]
    routes: list[str | None] | None


def draw(
    pieces: GeoDataFrame,
    names: pd.Series,
    labels: Mapping[str, pd.Series | None],
    overlays: Mapping[str, GeoDataFrame],
    routes: Sequence[Itinerary] = (),
) -> Drawing:
    """Lay out a map. `labels` holds each piece's ``name``, ``class`` and ``lot``, where known."""
    plane, lines = place(pieces)
    agents = pd.Index(as_text(names))
    tables = {}
    for name, frame in overlays.items():
        shapes = plane.shapes(frame)
        columns = _columns(frame, agents, _OVERLAY_TEXTS[name])
        room = _ROOM_FOR_AN_OVERLAY
        if name == "through":
            shapes = _near(shapes, lines)
            room = _ROOM_FOR_THROUGH_LINES
        tables[name] = encode_table(shapes, columns, room=room)
    columns = _piece_columns(pieces, agents, labels)
    drives = encode_routes(routes, plane) if routes else None
    room = _ROOM_FOR_ALL - len(to_json([tables, drives]))
    tables["pieces"] = encode_table(lines, columns, room=room)

    measured = {
        name: pieces["length_m"][pieces[name].to_numpy(bool)] for name in ("split", "detached")
    }
    measured |= {name: overlays[name].get("length_m", ()) for name in _WITH_LENGTHS}
    lengths = {name: float(metres.sum()) for name, metres in measured.items() if len(metres)}
    zone = columns["zone"].to_numpy()[lines.row]
    lot = columns["lot"].to_numpy(object)[lines.row] if "lot" in columns else ""
    anchors = _anchors(lines, zone, lot)
    return Drawing(plane, tables, lengths, anchors, _bounds(plane, lines, zone), drives)


def _near(through: Shapes, pieces: Shapes) -> Shapes:
    """Keep the through lines within a plan's width of it, so that a county does not blur a town."""
    if not len(through.counts) or not len(pieces.counts):
        return through
    reach = 1.5 * extent(pieces.xy)[1].max()  # The plane's origin is the plan's centre.
    low = np.minimum.reduceat(through.xy, through.starts)
    high = np.maximum.reduceat(through.xy, through.starts)
    return through.take(np.flatnonzero(((low <= reach) & (high >= -reach)).all(axis=1)))


def _columns(frame: pd.DataFrame, agents: pd.Index, texts: tuple[str, ...]) -> pd.DataFrame:
    """Return the columns that any layer may have. Zone ``len(agents)`` stands for nobody."""
    columns = pd.DataFrame(index=range(len(frame)))
    if frame.empty:  # Whatever its columns, so that a reopened plan gives the same page.
        frame = pd.DataFrame({"agent": [], "length_m": []})
    if "agent" in frame:
        zone = agents.get_indexer(as_text(frame["agent"]))
        columns["zone"] = np.where(zone < 0, len(agents), zone)
    if "length_m" in frame:
        columns["length"] = frame["length_m"].to_numpy(float, na_value=np.nan)
    for name in texts:
        if name in frame:
            columns[name] = as_text(frame[name])
    return columns


def _piece_columns(
    pieces: GeoDataFrame, agents: pd.Index, labels: Mapping[str, pd.Series | None]
) -> pd.DataFrame:
    columns = _columns(pieces, agents, ())
    columns["amount"] = pieces["amount"].to_numpy(float, na_value=np.nan)
    columns["split"] = pieces["split"].to_numpy(bool)
    columns["detached"] = pieces["detached"].to_numpy(bool)
    columns = columns.assign(**{name: texts for name, texts in labels.items() if texts is not None})
    if "name" not in columns:
        columns["id"] = as_text(pieces["source_id"])
    if "class" in columns:
        columns["rank"] = prominence(columns["class"])
    return columns


def _anchors(lines: Shapes, zone: Ints, lot: np.ndarray | str) -> dict[int, list[dict[str, Any]]]:
    """Find a place for each label: on the zone's own lines, near their median point."""
    before = lines.xy[lines.starts + (lines.counts - 1) // 2]
    after = lines.xy[lines.starts + lines.counts // 2]
    middles = pd.DataFrame(np.rint((before + after) / 2), columns=["x", "y"])
    middles = middles.assign(zone=zone, lot=lot)
    median = middles.groupby(["zone", "lot"]).transform("median")
    middles["off_centre"] = np.hypot(middles["x"] - median["x"], middles["y"] - median["y"])
    anchors: dict[int, list[dict[str, Any]]] = {}
    for row in middles.loc[middles.groupby(["zone", "lot"])["off_centre"].idxmin()].itertuples():
        anchors.setdefault(row.zone, []).append({"x": int(row.x), "y": int(row.y), "lot": row.lot})
    return anchors


def _bounds(plane: Plane, lines: Shapes, zone: Ints) -> dict[int, list[list[float]]]:
    vertices = pd.DataFrame(lines.xy).groupby(zone[lines.owner])
    low = vertices.min()
    corners = np.stack(
        [plane.to_leaflet(low.to_numpy()), plane.to_leaflet(vertices.max().to_numpy())], 1
    )
    return dict(zip(low.index.tolist(), corners.tolist(), strict=True))
