"""Save an area of OpenStreetMap as a GeoPackage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.export.columns import free_names
from geocake.export.geopackage import write_single_layer
from geocake.export.style import plain_qml
from geocake.folder.replacing import check_file, replacing_file
from geocake.options.settings import Settings
from geocake.progress import phase
from geocake.sources import download
from geocake.sources.source import OSM_CREDIT

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["save_download"]

_LINE_COLOUR = "#555555"


def save_download(output: Path, **options: Any) -> int:
    """Download the lines of an area into the layer ``lines``, and return how many there are."""
    settings = Settings.gather("download", options)
    area = settings.area
    if area.place is None and area.bbox is None and area.boundary is None:
        raise InputError("Give the area to download: --place, --bbox or --boundary.")
    if output.suffix.lower() != ".gpkg":
        raise InputError(f"A download is a GeoPackage. Give -o a name such as {output.stem}.gpkg.")
    check_file(output, overwrite=settings.output.overwrite, inputs=settings.inputs)

    phase("Downloading", 0.0, 0.9)
    given = {name: value for name, value in vars(area).items() if name in settings.given}
    lines = download(**given)
    tags = [name for name in lines if name != lines.geometry.name]
    headings = free_names(tags, reserved=("fid", "geom"))
    lines = lines.rename(columns=dict(zip(tags, headings, strict=True)))
    with replacing_file(output) as draft:
        style = plain_qml("line", _LINE_COLOUR)
        write_single_layer(draft, "lines", lines, "LineString", style=style, credit=OSM_CREDIT)
    return len(lines)
