"""Everything that the page shows, as JSON values."""

from __future__ import annotations

import math
import re
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geocake.export.labels import as_text, line_classes, line_names, prominence
from geocake.export.webmap.encoding import encode_table
from geocake.export.webmap.shapes import place

if TYPE_CHECKING:
    from geocake.export.layers import Layers
    from geocake.export.webmap.basemap import Basemap
    from geocake.export.webmap.shapes import Shapes

__all__ = ["build_payload"]

# In characters. With Leaflet, the scripts and a thousand agents, the page stays under 8 MB.
_ROOM_FOR_ALL = 7_300_000
_ROOM_FOR_AN_OVERLAY = 600_000

_OVERLAY_TEXTS = {
    "depots": (),
    "handovers": ("agents",),
    "excluded": ("reason",),
    "changes": ("previous",),
    "faults": ("kind", "note"),
}


def build_payload(layers: Layers, basemap: Basemap | None) -> dict[str, Any]:
    """Return the data that ``page/main.js`` starts from."""
    plane, pieces = place(layers.pieces)
    agents = pd.Index(as_text(layers.summary["name"]))
    tables = {}
    for name, texts in _OVERLAY_TEXTS.items():
        frame = getattr(layers, name)
        columns = _columns(frame, agents, texts)
        tables[name] = encode_table(plane.shapes(frame), columns, room=_ROOM_FOR_AN_OVERLAY)
    room = _ROOM_FOR_ALL - len(str(tables))
    columns = _piece_columns(layers, agents)
    tables["pieces"] = encode_table(pieces, columns, room=room)
    report = layers.report
    return {
        "title": report.title or "Zones",
        "mode": report.mode,
        "valid": report.valid,
        "verdict": report.verdict,
        "credit": report.credit,
        "basemap": basemap if plane.on_earth else None,
        "plane": asdict(plane),
        "agents": _agents(layers.summary, _anchors(pieces, columns)),
        "tables": tables,
        "lengths": _lengths(layers),
    }


def _lengths(layers: Layers) -> dict[str, float]:
    """Return the metres in each layer of lines that can be turned on and off."""
    pieces = layers.pieces
    lines = {
        name: pieces.loc[pieces[name].to_numpy(bool), ["length_m"]]
        for name in ("split", "detached")
    }
    lines |= {"excluded": layers.excluded, "changes": layers.changes}
    return {name: float(frame["length_m"].sum()) for name, frame in lines.items() if len(frame)}


def _columns(frame: pd.DataFrame, agents: pd.Index, texts: tuple[str, ...]) -> pd.DataFrame:
    """Return the columns that any layer may have. Zone ``len(agents)`` stands for nobody."""
    columns = pd.DataFrame(index=range(len(frame)))
    if "agent" in frame:
        zone = agents.get_indexer(as_text(frame["agent"]))
        columns["zone"] = np.where(zone < 0, len(agents), zone)
    if "length_m" in frame:
        columns["length"] = frame["length_m"].to_numpy(float, na_value=np.nan)
    for name in texts:
        if name in frame:
            columns[name] = as_text(frame[name])
    return columns


def _piece_columns(layers: Layers, agents: pd.Index) -> pd.DataFrame:
    pieces = layers.pieces
    columns = _columns(pieces, agents, ())
    columns["amount"] = pieces["amount"].to_numpy(float, na_value=np.nan)
    columns["split"] = pieces["split"].to_numpy(bool)
    columns["detached"] = pieces["detached"].to_numpy(bool)
    if (names := line_names(layers)) is not None:
        columns["name"] = names
    else:
        columns["id"] = as_text(pieces["source_id"])
    if (classes := line_classes(layers)) is not None:
        columns["class"] = classes
        columns["rank"] = prominence(classes)
    return columns


def _anchors(pieces: Shapes, columns: pd.DataFrame) -> dict[int, list[int]]:
    """Find a place for each zone's label: on its own lines, near their median point."""
    middles = pd.DataFrame(pieces.xy[pieces.starts + pieces.counts // 2])
    short = pieces.counts == 2
    middles[short] = (pieces.xy[pieces.starts[short]] + pieces.xy[pieces.starts[short] + 1]) / 2
    zone = columns["zone"].to_numpy()[pieces.row]
    off_centre = ((middles - middles.groupby(zone).transform("median")) ** 2).sum(axis=1)
    nearest = off_centre.groupby(zone).idxmin()
    return {zone: [round(value) for value in middles.loc[row]] for zone, row in nearest.items()}


def _agents(summary: pd.DataFrame, anchors: dict[int, list[int]]) -> list[dict[str, Any]]:
    names = as_text(summary["name"]).tolist()
    return [
        {
            "name": name,
            "tag": tag,
            "colour": row["colour"],
            "anchor": anchors.get(zone),
            "length": _finite(row["length_m"]),
            **{key: _finite(row[key]) for key in ("amount", "load", "target")},
        }
        for zone, (name, tag, row) in enumerate(
            zip(names, _tags(names), summary.to_dict("records"), strict=True)
        )
    ]


def _tags(names: list[str]) -> list[str]:
    """Give each zone a number: the one in its name, if that tells them all apart.

    Examples
    --------
    >>> _tags(["Ward 12", "Ward 07"]), _tags(["North", "Ward 7"])
    (['12', '7'], ['1', '2'])
    """
    endings = [re.search(r"(?<![0-9])[0-9]{1,4}$", name) for name in names]
    own = [str(int(ending.group())) for ending in endings if ending]
    return own if len(set(own)) == len(names) else [str(k + 1) for k in range(len(names))]


def _finite(value: Any) -> float | None:
    return float(value) if pd.notna(value) and math.isfinite(value) else None
