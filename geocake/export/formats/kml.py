"""``zones.kml``, for Google Earth and My Maps."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import pyogrio

from geocake.export.field import tagged_pieces

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]


def write(layers: Layers, folder: Path) -> None:
    """Write one placemark per piece, in its agent's colour."""
    lines = tagged_pieces(layers, ("name", "description", "street"), "street")
    pens = "PEN(c:" + layers.summary.set_index("name")["colour"] + ",w:3px)"
    lines["OGR_STYLE"] = lines["agent"].map(pens)
    pyogrio.write_dataframe(
        lines.rename(columns={"name": "Name"}), folder / "zones.kml", driver="KML"
    )


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one placemark per street, in as many files as Google My Maps needs."""
    from geocake.export.packs.devices import street_files

    for stem, streets in street_files(pack):
        # A description is shown as HTML.
        streets["description"] = streets["description"].map(escape)
        streets["OGR_STYLE"] = f"PEN(c:{pack.colour},w:3px)"
        placemarks = streets.rename(columns={"name": "Name", "description": "Description"})
        pyogrio.write_dataframe(placemarks, folder / f"{stem}.kml", driver="KML")
