"""Read the layers of a vector file or a table, or take a frame in their place."""

from __future__ import annotations

import warnings
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.errors import InputError
from geocake.notes import announce
from geocake.sources import limits
from geocake.sources.geometry.ground import parse_crs
from geocake.sources.readers import domains, shapefiles
from geocake.sources.readers.archives import existing_path, unpacked
from geocake.sources.readers.frames import clean_frame, with_crs
from geocake.sources.readers.gdal import read_gdal
from geocake.sources.readers.geojson import read_json
from geocake.sources.readers.geometry_columns import DIMENSIONS, with_geometry
from geocake.sources.readers.kml import with_description_columns
from geocake.sources.readers.layers import Request, choose_layers, is_kml, join_layers, list_layers
from geocake.sources.readers.scratch import check_machine
from geocake.sources.readers.unknown_kinds import READABLE, check_contents
from geocake.tables.encodings import check_encoding

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from pathlib import Path

    from pandas import DataFrame

    from geocake.sources.readers.layers import Kind, Layer

__all__ = ["layer_names", "read_file", "read_layer"]

_UNREADABLE = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, OSError, ValueError)
_WANTED = f"Give a {READABLE} file, or a table with a column of WKT or, for points, lon and lat."
_WARNINGS_SHOWN = 3  # GDAL may repeat itself for every feature.


def read_layer(
    source: Any,
    *,
    layer: str | Sequence[str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    prefer: Kind | None = None,
    layer_flag: str | None = "--layer",
) -> gpd.GeoDataFrame:
    """Read a layer with any kind of geometry. Text stays text, even if it looks like a date.

    Parameters
    ----------
    source
        The path of a vector file, a table, a folder or a zip, or a GeoDataFrame or GeoSeries.
    layer
        The layer's name, where there are several, or the names of layers to join.
    crs
        The coordinate system, in place of any that the source states.
    encoding
        The encoding of the text, in place of the one that is stated or detected.
    prefer
        The kind of layer to choose, where there are several and `layer` is not given.
    layer_flag
        The option that messages offer for choosing a layer, if there is one.

    Returns
    -------
    GeoDataFrame
        The features, with a range index. Its CRS is None if the source has none.
    """
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        return with_crs(clean_frame(source), crs).reset_index(drop=True)
    path = existing_path(source)
    request = Request(
        layers=layer_names(layer),
        prefer=prefer,
        layer_flag=layer_flag,
        crs=crs,
        encoding=encoding,
        dates_as_text=True,
    )
    with unpacked(path) as content:
        frame = read_file(content, path.name, request)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path.name} is a table with no geometry. {_WANTED}")
    return frame.reset_index(drop=True)


def layer_names(layer: str | Sequence[str] | None) -> list[str]:
    """Return the names in the option ``layer``, which takes one or several."""
    if layer is None:
        return []
    return [str(name) for name in layer] if isinstance(layer, list | tuple) else [str(layer)]


def read_file(path: Path, name: str, request: Request) -> DataFrame:
    """Read an unpacked file or folder, indexed by the ids of its features.

    The result is a GeoDataFrame, unless the file is a table that holds no geometry.
    """
    if request.encoding is not None:
        request = replace(request, encoding=check_encoding(request.encoding))
    with _reading(name, request.encoding):
        layers = list_layers(path, request)
        if not layers:
            check_contents(path, name)
            raise InputError(f"{name} holds no layer with geometry, or is cut short. {_WANTED}")
        chosen = choose_layers(layers, name, request)
        frames = {layer.label: _read(layer, name, request) for layer in chosen}
    if len(frames) > 1:
        frames = _without_idle(frames, name, request.prefer)
    if len(frames) > 1:
        frame = join_layers(frames, name, request.crs)
    else:
        (frame,) = frames.values()
    return with_crs(frame, request.crs) if isinstance(frame, gpd.GeoDataFrame) else frame


def _read(layer: Layer, name: str, request: Request) -> DataFrame:
    if layer.table is not None:
        frame = layer.table
    elif layer.format == "json":
        frame = read_json(layer.path, request.encoding, dates_as_text=request.dates_as_text)
    elif layer.format == "parquet":
        frame = _read_parquet(layer.path)
    else:
        frame = _read_through_gdal(layer, request.encoding)
    if isinstance(frame, gpd.GeoDataFrame):
        return clean_frame(frame)
    frame = with_geometry(frame, name, request.prefer)
    if not isinstance(frame, gpd.GeoDataFrame):
        return frame
    return clean_frame(_with_projection_file(frame, layer.path))


def _with_projection_file(frame: gpd.GeoDataFrame, table: Path) -> gpd.GeoDataFrame:
    """Give a table the coordinate system in the .prj file that QGIS may write beside it."""
    projection = table.with_suffix(".prj")
    if projection.is_file():
        with suppress(InputError):  # The user is then asked for --crs.
            crs = parse_crs(projection.read_text("utf-8-sig", "replace"))
            return frame.set_crs(crs, allow_override=True)
    return frame


def _read_through_gdal(layer: Layer, encoding: str | None) -> DataFrame:
    path = layer.path
    suffix = path.suffix.lower()
    if suffix == ".shp":
        return shapefiles.read_shapefile(
            path, encoding, lambda codec: read_gdal(path, encoding=codec)
        )
    frame = read_gdal(path, layer=layer.name, encoding=encoding)
    if suffix == ".gdb":
        return domains.with_geodatabase_labels(frame, path, layer.name)
    if suffix == ".gpkg":
        return domains.with_geopackage_labels(frame, path, layer.name)
    return with_description_columns(frame, path.name) if is_kml(layer) else frame


def _read_parquet(path: Path) -> DataFrame:
    from pyarrow import ArrowException, parquet

    try:
        facts = parquet.read_metadata(path)
        limits.check_size(facts.num_rows, limits.FEATURES, "rows", path.name)
        if b"geo" in (facts.metadata or {}):
            return gpd.read_parquet(path)
        return parquet.read_table(path).to_pandas()
    except ArrowException as error:
        raise DataSourceError(str(error)) from error


def _without_idle(
    frames: dict[str, DataFrame], name: str, prefer: Kind | None
) -> dict[str, DataFrame]:
    """Pass over layers that hold nothing of the kind that is wanted, such as a folder of pins."""

    def is_of_use(frame: DataFrame) -> bool:
        if prefer is None or not isinstance(frame, gpd.GeoDataFrame):
            return len(frame) > 0
        return bool((shapely.get_dimensions(frame.geometry.array) == DIMENSIONS[prefer]).any())

    kept = {label: frame for label, frame in frames.items() if is_of_use(frame)}
    idle = [label for label, frame in frames.items() if label not in kept and len(frame)]
    if kept and idle:
        text = f"{name}: passed over the layers with no {prefer}s: {', '.join(idle)}."
        announce("layers passed over", text, count=len(idle))
    return kept or frames


@contextmanager
def _reading(name: str, encoding: str | None) -> Iterator[None]:
    """Turn the readers' errors into ours, and their warnings into notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except UnicodeError as error:
            if encoding is None:
                raise InputError(f"The text in {name} is not UTF-8. Give --encoding.") from error
            raise InputError(
                f"The text in {name} is not {encoding}. Correct --encoding, or leave it out."
            ) from error
        except _UNREADABLE as error:
            check_machine(error, name)
            cause = str(error).split("; It might help")[0].rstrip(".")
            raise InputError(
                f"{name} cannot be read. It is cut short or damaged, or is not a {READABLE} file. "
                f"Copy or export it again. ({cause})"
            ) from error
    texts = (str(warning.message) for warning in caught if warning.category is RuntimeWarning)
    for text in list(dict.fromkeys(texts))[:_WARNINGS_SHOWN]:
        announce("reader", f"{name}: {text}")
