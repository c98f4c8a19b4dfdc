"""``zones.kml``, for Google Earth and My Maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyogrio

from geocake.export.field import tagged_pieces

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write"]


def write(layers: Layers, folder: Path) -> None:
    """Write one placemark per piece, in its agent's colour."""
    lines = tagged_pieces(layers, ("name", "description", "street"), "street")
    pens = "PEN(c:" + layers.summary.set_index("name")["colour"] + ",w:3px)"
    lines["OGR_STYLE"] = lines["agent"].map(pens)
    pyogrio.write_dataframe(
        lines.rename(columns={"name": "Name"}), folder / "zones.kml", driver="KML"
    )
