"""Save an area of OpenStreetMap as a GeoPackage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.export.columns import free_names
from geocake.export.geopackage import write_single_layer
from geocake.export.style import plain_qml
from geocake.folder.replacing import check_file, replacing_file
from geocake.options.settings import gather, input_paths
from geocake.options.table import AreaOptions
from geocake.progress import phase
from geocake.sources import download
from geocake.sources.source import OSM_CREDIT

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["save_download"]


def save_download(output: Path, *, overwrite: bool = False, **options: Any) -> int:
    """Download the lines of an area into the layer ``lines``, and return how many there are."""
    area: dict[str, Any] = dict(gather(options, ("config", *AreaOptions.__annotations__)))
    area.pop("config", None)
    if not area.keys() & {"place", "bbox", "boundary"}:
        raise InputError("Give the area to download: --place, --bbox or --boundary.")
    if output.suffix.lower() != ".gpkg":
        raise InputError(f"A download is a GeoPackage. Give -o a name such as {output.stem}.gpkg.")
    check_file(output, overwrite=overwrite, inputs=input_paths(area))
    phase("Downloading", 0.0, 0.9)
    lines = download(**area)
    columns = [name for name in lines if name != lines.geometry.name]
    lines = lines.rename(
        columns=dict(zip(columns, free_names(columns, reserved=("fid", "geom")), strict=True))
    )
    with replacing_file(output) as draft:
        style = plain_qml("line", "#555555")
        write_single_layer(draft, "lines", lines, "LineString", style=style, credit=OSM_CREDIT)
    return len(lines)
