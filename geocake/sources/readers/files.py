"""Read one layer of a vector file, or take a frame in its place."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.errors import InputError
from geocake.progress import log
from geocake.sources import limits
from geocake.sources.geometry.ground import WGS84, could_be_degrees
from geocake.sources.readers import shapefiles
from geocake.sources.readers.archives import existing_path, unpacked
from geocake.sources.readers.encodings import check_encoding, is_utf8, to_utf8
from geocake.sources.readers.frames import clean_frame, with_crs
from geocake.sources.readers.geojson import check_geojson
from geocake.sources.source import choices

if TYPE_CHECKING:
    from collections.abc import Iterator

Kind = Literal["point", "line", "polygon"]

_TYPE_WORDS = {"point": ("Point",), "line": ("Line", "Curve"), "polygon": ("Polygon", "Surface")}
_TEXT = {".geojson", ".json", ".geojsonl", ".geojsons", ".csv"}
_PARQUET = {".parquet", ".geoparquet", ".pq"}
_LAYERED = {".shp", ".gpkg", ".fgb", ".gdb", ".tab", ".mif", ".kml", ".gml", ".gpx", ".sqlite"}
_CSV_OPTIONS = {
    "X_POSSIBLE_NAMES": "lon,lng,long,longitude,x,easting",
    "Y_POSSIBLE_NAMES": "lat,latitude,y,northing",
    "GEOM_POSSIBLE_NAMES": "wkt,geometry,geom,the_geom",
    "KEEP_GEOM_COLUMNS": "NO",
    "AUTODETECT_TYPE": "YES",
}
_LATITUDE = re.compile(rb"""[^\r\n]*?(?:^|[,;\t])"?lat(?:itude)?"?[,;\t\r\n]""", re.IGNORECASE)
_UNREADABLE = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, OSError, ValueError)
_FORMATS = "Shapefile, GeoPackage, GeoJSON, FlatGeobuf, GeoParquet or OpenStreetMap"
_WANTED = f"Give a {_FORMATS} file, or a CSV file with a WKT column or, for points, lon and lat."


class _Layer(NamedTuple):
    path: Path
    name: str
    geometry: str
    label: str


def read_layer(
    source: Any,
    *,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
    prefer: Kind | None = None,
    layer_flag: str | None = "--layer",
) -> gpd.GeoDataFrame:
    """Read a layer with any kind of geometry.

    Parameters
    ----------
    source
        The path of a vector file, a folder or a zip, or a GeoDataFrame or GeoSeries.
    layer
        The layer's name, where there are several.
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
    with unpacked(path) as content:
        frame = read_file(content, path.name, layer, encoding, prefer, layer_flag)
    return with_crs(frame, crs).reset_index(drop=True)


def read_file(
    path: Path,
    name: str,
    layer: str | None,
    encoding: str | None,
    prefer: Kind | None,
    layer_flag: str | None = "--layer",
) -> gpd.GeoDataFrame:
    """Read a layer of an unpacked file or folder, indexed by the identifiers of its features."""
    encoding = None if encoding is None else check_encoding(encoding)
    with _reading(name, encoding):
        chosen = _choose(_layers(path), name, layer, prefer, layer_flag)
        suffix = chosen.path.suffix.lower()
        if suffix in _PARQUET:
            frame = _read_parquet(chosen.path)
        elif suffix in _TEXT:
            frame = _read_text(chosen.path, encoding)
        elif suffix == ".shp":
            frame = shapefiles.read_shapefile(
                chosen.path, encoding, lambda codec: _read_gdal(chosen.path, encoding=codec)
            )
        else:
            frame = _read_gdal(chosen.path, layer=chosen.name, encoding=encoding)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{name} is a table with no geometry. {_WANTED}")
    return clean_frame(frame)


@contextmanager
def _reading(name: str, encoding: str | None) -> Iterator[None]:
    """Turn the readers' errors into ours, and their warnings into lines of the log."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except UnicodeError as error:
            raise InputError(
                f"The text in {name} is not UTF-8. Give --encoding."
                if encoding is None
                else f"The text in {name} is not {encoding}. Correct --encoding, or leave it out."
            ) from error
        except _UNREADABLE as error:
            cause = str(error).split("; It might help")[0].rstrip(".")
            raise InputError(
                f"{name} cannot be read. It is cut short or damaged, or is not a {_FORMATS} file. "
                f"Copy or export it again. ({cause})"
            ) from error
    texts = (str(warning.message) for warning in caught if warning.category is RuntimeWarning)
    for text in list(dict.fromkeys(texts))[:3]:
        log.warning("%s: %s", name, text)


def _layers(path: Path) -> list[_Layer]:
    """List the layers that have geometry in a file, or in all the files of a folder."""
    if path.suffix.lower() in {".dbf", ".shx", ".prj"} and ".shp" in shapefiles.companions(path):
        path = shapefiles.companions(path)[".shp"]
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return _file_layers(path)
    found = [
        file
        for file in sorted(path.rglob("*"))
        if not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
    ]
    files = [file for file in found if file.suffix.lower() in {*_LAYERED, *_PARQUET, ".geojson"}]
    files = files or [file for file in found if file.suffix.lower() in _TEXT]
    layers = [layer for file in files for layer in _file_layers(file)]
    if len({layer.name for layer in layers}) == len(layers):
        return layers
    return [
        layer._replace(label=f"{layer.path.relative_to(path).as_posix()}:{layer.name}")
        for layer in layers
    ]


def _file_layers(path: Path) -> list[_Layer]:
    suffix = path.suffix.lower()
    if path.is_file():
        with path.open("rb") as stream:
            head = stream.read(4096)
        if suffix == ".vrt" or b"<OGRVRTDataSource" in head or b"gdal_streamed_alg" in head:
            raise InputError(f"{path.name} only points to other data. Give that data's own file.")
    if suffix in _TEXT | _PARQUET:
        return [_Layer(path, path.stem, "Unknown", path.stem)]
    if suffix == ".shp":
        shapefiles.check_whole(path)
    with _gdal_path(path) as plain:
        listed = pyogrio.list_layers(plain)
    return [_Layer(path, name, kind, name) for name, kind in listed if kind is not None]


def _choose(
    layers: list[_Layer], name: str, wanted: str | None, prefer: Kind | None, flag: str | None
) -> _Layer:
    if not layers:
        raise InputError(f"{name} holds no layer with geometry, or is cut short. {_WANTED}")
    if wanted is not None:
        named = [layer for layer in layers if layer.label == wanted]
        named = named or [layer for layer in layers if layer.label.lower() == str(wanted).lower()]
        if not named and not (len(layers) == 1 and layers[0].path.suffix.lower() in _TEXT):
            labels = [layer.label for layer in layers]
            raise InputError(f"{name} has no layer {wanted!r}. {choices(wanted, labels)}")
        return (named or layers)[0]
    if prefer is not None:
        words = (*_TYPE_WORDS[prefer], "Unknown", "Collection")
        fit = [layer for layer in layers if any(word in layer.geometry for word in words)]
        layers = fit or layers[:1]
    if len(layers) > 1:
        remedy = f"Choose one with {flag}" if flag else "Save the one to use as a file of its own"
        labels = [layer.label for layer in layers]
        raise InputError(f"{name} has several layers: {', '.join(labels)}. {remedy}.")
    return layers[0]


@contextmanager
def _gdal_path(path: Path) -> Iterator[str]:
    """Yield the path, or that of a copy where pyogrio would stumble.

    It takes "!" to mean a file inside an archive, and fails on a .prj file that is not UTF-8.
    """
    companions = shapefiles.companions(path) if path.suffix.lower() == ".shp" else {}
    projection = companions[".prj"].read_bytes() if ".prj" in companions else b""
    if "!" not in str(path.absolute()) and (projection.isascii() or is_utf8([projection])):
        yield str(path.absolute())
        return
    with tempfile.TemporaryDirectory(prefix="geocake-", ignore_cleanup_errors=True) as folder:
        for file in {path, *companions.values()}:
            target = Path(folder, file.name.replace("!", "_"))
            if file.suffix.lower() == ".prj":
                target.write_bytes(projection.decode("utf-8", "replace").encode())
            else:
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, target)
        yield str(Path(folder, path.name.replace("!", "_")))


def _read_gdal(path: Path, **options: Any) -> gpd.GeoDataFrame:
    with _gdal_path(path) as plain:
        info = pyogrio.read_info(plain, **options)
        limits.check_size(info["features"], limits.FEATURES, "features", path.name)
        frame = pyogrio.read_dataframe(plain, fid_as_index=True, on_invalid="fix", **options)
    # A Shapefile counts its deleted records too, and its length has been checked already.
    if len(frame) < info["features"] and info["driver"] != "ESRI Shapefile":
        raise DataLayerError(f"Only {len(frame):,} of its {info['features']:,} features are there")
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if name in frame and frame[name].dtype.kind == "f" and dtype.startswith(("int", "bool")):
            frame[name] = frame[name].astype("boolean" if dtype == "bool" else "Int64")
    return frame.rename_axis(None)


def _read_text(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    content = path.read_bytes()
    options = _CSV_OPTIONS if path.suffix.lower() == ".csv" else {}
    if (clean := to_utf8(content, encoding, path.name)) is content:
        frame = _read_gdal(path, **options)
    else:
        with tempfile.TemporaryDirectory(prefix="geocake-", ignore_cleanup_errors=True) as folder:
            Path(folder, path.name).write_bytes(clean)
            frame = _read_gdal(Path(folder, path.name), **options)
    if not isinstance(frame, gpd.GeoDataFrame):
        return frame
    if not options:
        check_geojson(clean, frame.geometry.isna().to_numpy(), path.name)
    elif frame.crs is None and _LATITUDE.match(clean) and _are_places(frame):
        return frame.set_crs(WGS84)
    return frame


def _are_places(frame: gpd.GeoDataFrame) -> bool:
    """Tell whether a table holds only points, and those in the range of degrees."""
    points = frame.geom_type.dropna().eq("Point").all()
    return bool(points) and could_be_degrees(shapely.get_coordinates(frame.geometry))


def _read_parquet(path: Path) -> gpd.GeoDataFrame:
    from pyarrow import ArrowException, parquet

    try:
        limits.check_size(parquet.read_metadata(path).num_rows, limits.FEATURES, "rows", path.name)
        return gpd.read_parquet(path)
    except ArrowException as error:
        raise DataSourceError(str(error)) from error
