"""Read GeoJSON and Esri's JSON, and catch the mistakes that GDAL passes over in silence."""

from __future__ import annotations

import json
import re
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.errors import InputError
from geocake.sources.readers.encodings import as_utf8
from geocake.sources.readers.gdal import read_gdal
from geocake.sources.readers.scratch import check_machine

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

    from pandas import DataFrame

    from geocake.model import Bools

__all__ = ["read_json"]

# ArcGIS marks a reply that is one page of many. WFS and OGC API servers state the full count.
_MORE_PAGES = re.compile(rb'"exceededTransferLimit"\s*:\s*true')
_FULL_COUNT = re.compile(rb'"(?:numberMatched|totalFeatures)"\s*:\s*(\d+)')
_PAGE_COUNT = b'"numberReturned"'
_DATES_AS_TEXT = "OGR_GEOJSON_DATE_AS_STRING"
_SHOWN_LETTERS = 100


def read_json(path: Path, encoding: str | None, *, dates_as_text: bool) -> DataFrame:
    """Read a file of features in JSON, in any encoding."""
    with as_utf8(path, encoding) as (plain, content), _dates(as_text=dates_as_text):
        try:
            frame = read_gdal(plain)
        except (DataSourceError, DataLayerError) as error:
            check_machine(error, path.name)
            _check_syntax(content, path.name)
            raise
    _check_complete(content, len(frame), path.name)
    if isinstance(frame, GeoDataFrame):
        _check_features(content, frame.geometry.isna().to_numpy(), path.name)
    return frame


@contextmanager
def _dates(*, as_text: bool) -> Iterator[None]:
    """Keep GDAL from taking text such as 10:30 for a time, if that is asked for."""
    before = pyogrio.get_gdal_config_option(_DATES_AS_TEXT)
    pyogrio.set_gdal_config_options({_DATES_AS_TEXT: as_text or before})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_DATES_AS_TEXT: before})


def _check_syntax(content: bytes, name: str) -> None:
    """Say where a file is not JSON, or that it is a service's error. GDAL says neither."""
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


def _check_complete(content: bytes, count: int, name: str) -> None:
    """Refuse one page of a web service's reply, which looks like a whole file."""
    if _MORE_PAGES.search(content):
        sign = "the ArcGIS service marked it with exceededTransferLimit"
    elif _PAGE_COUNT in content and (full := _FULL_COUNT.search(content)) and int(full[1]) > count:
        sign = f"the service says that it has {int(full[1]):,}"
    else:
        return
    raise InputError(
        f"{name} is an incomplete download: it holds one page of {count:,} features, and {sign}. "
        "Download the whole layer from the portal, or add the service to QGIS, which fetches "
        "every page, and export it from there."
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
            raise _invalid(row, name, f"the geometry {json.dumps(geometry)[:_SHOWN_LETTERS]}")


def _has_coordinates(geometry: Any) -> bool:
    return isinstance(geometry, dict) and bool(geometry.get("coordinates"))


def _invalid(row: int, name: str, fault: str) -> InputError:
    return InputError(
        f"Feature {row + 1} of {name} has {fault}, which is not valid GeoJSON. Correct it, or "
        "export the file again."
    )
