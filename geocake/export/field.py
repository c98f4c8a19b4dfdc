"""Lines for the field: what the KML and GPX files hold."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.export.columns import free_names, times_as_text
from geocake.export.labels import line_names

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers

__all__ = ["MOST_FEATURES", "tagged_pieces"]

MOST_FEATURES = 2000
"""What Google My Maps imports into a layer. Google Earth on the web takes 10,000."""


def tagged_pieces(layers: Layers, reserved: tuple[str, ...], street: str) -> GeoDataFrame:
    """Return lines in WGS 84 that are named for their agents, with the street in `street`."""
    pieces = layers.pieces
    frame = times_as_text(pieces.drop(columns=pieces.geometry.name))
    tags = (re.sub(r"^(?=\d)|\W", "_", name) for name in frame)
    frame = frame.set_axis(free_names(tags, reserved=reserved), axis=1).assign(name=frame["agent"])
    if (names := line_names(layers)) is not None:
        frame[street] = names
    return pieces[[pieces.geometry.name]].to_crs(4326).join(frame)
