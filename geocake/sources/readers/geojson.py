"""Read GeoJSON and Esri's JSON, and catch the mistakes that GDAL passes over in silence."""

from __future__ import annotations

import json
import re
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.errors import InputError
from geocake.sources.crosschecks.completeness import check_complete, json_envelope
from geocake.sources.geometry.ground import parse_crs
from geocake.sources.readers import esri_json
from geocake.sources.readers.gdal import gdal_options, read_gdal
from geocake.sources.readers.scratch import as_utf8, check_machine, scratch_folder
from geocake.sources.readers.unknown_kinds import READABLE

if TYPE_CHECKING:
    from pathlib import Path

    from pandas import DataFrame

    from geocake.model import Bools

__all__ = ["read_json"]

# The first GeoJSON could name its system by an address, which GDAL would fetch.
_LINKED_CRS = re.compile(
    rb'"crs"\s*:\s*\{(?=(?:[^{}]*\{[^{}]*\})?[^{}]*"type"\s*:\s*"(?i:link|url))'
    rb"[^{}]*\{([^{}]*)\}[^{}]*\}"
)
_EPSG_CODE = re.compile(rb"epsg\W+(?:0\W+)?([0-9]+)", re.IGNORECASE)
_FEATURE_MEMBERS = {"features", "geometry", "geometries", "coordinates", "objects"}
_DATES_AS_TEXT = {"OGR_GEOJSON_DATE_AS_STRING": True}  # Or GDAL takes 10:30 for a time.
_SHOWN_LETTERS = 100


def read_json(path: Path, encoding: str | None, *, dates_as_text: bool) -> DataFrame:
    """Read a file of features in JSON, in any encoding."""
    with ExitStack() as stack:
        plain, content = stack.enter_context(as_utf8(path, encoding))
        stack.enter_context(gdal_options(_DATES_AS_TEXT if dates_as_text else {}))
        feature_set = esri_json.parse_esri(content)
        linked = _LINKED_CRS.search(content)
        if feature_set is not None or linked:
            plain = stack.enter_context(scratch_folder()) / path.name
            plain.write_bytes(
                _LINKED_CRS.sub(b'"crs": null', content)
                if feature_set is None
                else esri_json.plain_json(feature_set, path.name)
            )
        try:
            frame = read_gdal(plain)
        except (DataSourceError, DataLayerError) as error:
            check_machine(error, path.name)
            _check_syntax(content, path.name)
            raise
    check_complete(json_envelope(content), lambda: len(frame), path.name)
    if isinstance(frame, GeoDataFrame):
        _check_features(content, frame.geometry.isna().to_numpy(), path.name)
        if linked:
            code = _EPSG_CODE.search(linked[1])
            frame = frame.set_crs(code and parse_crs(int(code[1])), allow_override=True)
    return frame if feature_set is None else esri_json.with_esri_labels(frame, feature_set)


def _check_syntax(content: bytes, name: str) -> None:
    """Say where a file is not JSON, or what it holds in place of features. GDAL says neither."""
    try:
        # A sequence of features is one document after another, so only the first is parsed.
        document, _ = json.JSONDecoder().raw_decode(content.decode().lstrip())
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is cut short, or is not valid JSON: see line {error.lineno:,}, column "
            f"{error.colno:,}. Correct it, or copy or export it again."
        ) from None
    except RecursionError:
        return
    if isinstance(document, dict) and "error" in document and "features" not in document:
        said = json.dumps(document["error"], ensure_ascii=False)[:_SHOWN_LETTERS]
        raise InputError(f"{name} holds a service's error, {said}. Download the layer again.")
    if not isinstance(document, dict) or not document.keys() & _FEATURE_MEMBERS:
        raise InputError(
            f"{name} is JSON, but not GeoJSON or Esri's JSON, so geocake finds no features in it. "
            f"Give a {READABLE} file."
        )


def _check_features(content: bytes, blank: Bools, name: str) -> None:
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
    some_skipped = len(written) != len(blank)
    for row, (kind, geometry) in enumerate(written):
        if some_skipped and kind != "Feature":
            raise _invalid(row, name, f'the type {kind!r} in place of "Feature"')
        if not some_skipped and blank[row] and _has_coordinates(geometry):
            quotes = " with numbers in quotes" if '"' in json.dumps(geometry["coordinates"]) else ""
            shown = json.dumps(geometry)[:_SHOWN_LETTERS]
            raise _invalid(row, name, f"the geometry {shown}{quotes}")


def _has_coordinates(geometry: Any) -> bool:
    return isinstance(geometry, dict) and bool(geometry.get("coordinates"))


def _invalid(row: int, name: str, fault: str) -> InputError:
    return InputError(
        f"Feature {row + 1} of {name} has {fault}, which is not valid GeoJSON. Correct it, or "
        "export the file again."
    )
