"""Catch the mistakes in GeoJSON that GDAL passes over in silence."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.model import Bools


def check_geojson(content: bytes, blank: Bools, name: str) -> None:
    """Refuse a file with a feature that was skipped, or a geometry that was read as none.

    `blank` tells, for each feature that was read, whether it came without geometry.
    """
    if not blank.any() and content.count(b'"geometry"') <= len(blank):
        return
    try:
        written = [
            (feature.get("type"), feature.get("geometry"))
            for feature in json.loads(content)["features"]
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        return  # It is not a FeatureCollection.
    for row, (kind, geometry) in enumerate(written):
        if len(written) != len(blank):
            fault = kind != "Feature" and f'the type {kind!r} in place of "Feature"'
        else:
            lost = blank[row] and isinstance(geometry, dict) and geometry.get("coordinates")
            fault = bool(lost) and f"the geometry {json.dumps(geometry)[:100]}"
        if fault:
            raise InputError(
                f"Feature {row + 1} of {name} has {fault}, which is not valid GeoJSON. Correct "
                "it, or export the file again."
            )
