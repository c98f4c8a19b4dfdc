"""``zones.gpx``, for satnavs and field apps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyogrio

from geocake.export.field import tagged_pieces

if TYPE_CHECKING:
    from pathlib import Path

    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

_GPX_FIELDS = ("name", "cmt", "desc", "src", "number", "type")


def write(layers: Layers, folder: Path) -> None:
    """Write one track per piece, with the attributes as extensions."""
    tracks = tagged_pieces(layers, _GPX_FIELDS, "desc")
    _write_tracks(tracks, folder / "zones.gpx", layers.report.title, layers.report.credit)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one track per street, in as many files as the KML has."""
    from geocake.export.packs.devices import file_name, street_files

    for part, streets in street_files(pack):
        tracks = streets.rename(columns={"description": "desc"})
        title = f"{pack.name}: {pack.title} {part}".strip()
        _write_tracks(tracks, folder / file_name(part, "gpx"), title, pack.credit)


def _write_tracks(tracks: GeoDataFrame, path: Path, title: str, credit: str | None) -> None:
    options = {"GPX_USE_EXTENSIONS": "YES", "METADATA_NAME": title}
    if credit:
        options["METADATA_DESCRIPTION"] = credit
    pyogrio.write_dataframe(
        tracks,
        path,
        driver="GPX",
        dataset_options=options,
        layer_options={"FORCE_GPX_TRACK": "YES"},
    )
