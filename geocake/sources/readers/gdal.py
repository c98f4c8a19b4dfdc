"""Read a layer through GDAL, and step around the paths and files that it stumbles on."""

from __future__ import annotations

import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyogrio
from pyogrio.errors import DataLayerError

from geocake.sources import limits
from geocake.sources.readers.encodings import is_utf8
from geocake.sources.readers.scratch import scratch_folder
from geocake.sources.readers.shapefiles import companions

if TYPE_CHECKING:
    from collections.abc import Iterator

    from pandas import DataFrame

__all__ = ["gdal_path", "read_gdal"]


@contextmanager
def gdal_path(path: Path) -> Iterator[str]:
    """Yield the path, or that of a copy where pyogrio would stumble.

    It takes "!" to mean a file inside an archive, and fails on a .prj file that is not UTF-8.
    """
    parts = companions(path) if path.suffix.lower() == ".shp" else {}
    projection = parts[".prj"].read_bytes() if ".prj" in parts else b""
    if "!" not in str(path.absolute()) and (projection.isascii() or is_utf8([projection])):
        yield str(path.absolute())
        return
    with scratch_folder() as folder:
        for file in {path, *parts.values()}:
            target = folder / file.name.replace("!", "_")
            if file.suffix.lower() == ".prj":
                target.write_bytes(projection.decode("utf-8", "replace").encode())
            elif file.is_dir():
                shutil.copytree(file, target)
            else:
                shutil.copyfile(file, target)
        yield str(folder / path.name.replace("!", "_"))


def read_gdal(path: Path, **options: Any) -> DataFrame:
    """Read a layer whole, indexed by its features' ids. It is a GeoDataFrame if it has geometry."""
    with gdal_path(path) as plain:
        info = pyogrio.read_info(plain, **options)
        limits.check_size(info["features"], limits.FEATURES, "features", path.name)
        frame = pyogrio.read_dataframe(plain, fid_as_index=True, on_invalid="fix", **options)
    # A Shapefile counts its deleted records too, and its length has been checked already.
    if len(frame) < info["features"] and info["driver"] != "ESRI Shapefile":
        raise DataLayerError(f"Only {len(frame):,} of its {info['features']:,} features are there")
    # Whole numbers and flags come as floats if any cell is empty.
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if name in frame and frame[name].dtype.kind == "f" and dtype.startswith(("int", "bool")):
            frame[name] = frame[name].astype("boolean" if dtype == "bool" else "Int64")
    return frame.rename_axis(None)
