"""The files of a plan: one module and one entry here for each format.

A format's module has a function ``write(layers, folder)``, and ``write_pack(pack, folder)`` too if
it goes in the agents' packs. It is imported only when that format is written, so that the options
and the plan's folder can read this table without any GIS library.
"""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from geocake.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = [
    "ALWAYS",
    "AWARD",
    "BIDDERS_FOLDER",
    "FORM_FILE",
    "MAP_FILE",
    "ON_REQUEST",
    "PACKS_FOLDER",
    "Format",
    "check_formats",
    "chosen_formats",
    "file_names",
]


@dataclass(frozen=True)
class Format:
    """One way of writing a plan.

    Attributes
    ----------
    module
        The module of this package that writes it.
    files
        The files that it may write, the main one first.
    needs_earth
        Whether it holds longitudes and latitudes, which a drawing does not have.
    in_packs
        Whether each agent's pack gets it too, with that agent's lines alone.
    """

    module: str
    files: tuple[str, ...]
    needs_earth: bool = False
    in_packs: bool = False

    def write(self, layers: Layers, folder: Path) -> None:
        """Write this format's files in a folder."""
        import_module(f"{__name__}.{self.module}").write(layers, folder)

    def write_pack(self, pack: Pack, folder: Path) -> None:
        """Write one agent's files in this format."""
        import_module(f"{__name__}.{self.module}").write_pack(pack, folder)


FORM_FILE = "bid-form.xlsx"

ALWAYS = (
    Format("workbook", ("zones.xlsx",), in_packs=True),
    Format("geopackage", ("zones.gpkg",), in_packs=True),
    Format("geojson", ("zones.geojson", "zones.qml"), in_packs=True),
    Format("summary", ("summary.csv",)),
)
"""What every plan has, beside its map. The slowest come first, so that the writers end together."""

ON_REQUEST = {
    "shapefile": Format(
        "shapefile",
        ("zones.shp", "zones.shx", "zones.dbf", "zones.prj", "zones.cpg", "zones.shp.xml"),
        in_packs=True,
    ),
    "kml": Format("kml", ("zones.kml",), needs_earth=True, in_packs=True),
    "gpx": Format("gpx", ("zones.gpx",), needs_earth=True, in_packs=True),
    "bid-form": Format("bid_form", (FORM_FILE,)),
}
"""The choices of ``--format``."""

AWARD = Format("award", ("award.csv", "award-record.html"))
"""What a plan has if it was awarded from bids."""

MAP_FILE = "map.html"
PACKS_FOLDER = "packs"
BIDDERS_FOLDER = "for-bidders"


def chosen_formats(formats: Iterable[str], *, awarded: bool) -> list[Format]:
    """Return the formats that a plan is written in, given the names of those asked for."""
    chosen = [*ALWAYS, *(ON_REQUEST[name] for name in dict.fromkeys(formats))]
    return [*chosen, AWARD] if awarded else chosen


def file_names(formats: Iterable[str] = (), *, awarded: bool = False) -> list[str]:
    """Return the files that a plan is written as, leaving out its packs.

    >>> file_names(["kml"])[-2:]
    ['summary.csv', 'zones.kml']
    """
    written = chosen_formats(formats, awarded=awarded)
    return [MAP_FILE, *(name for entry in written for name in entry.files)]


def check_formats(formats: Iterable[str], *, on_earth: bool) -> None:
    """Refuse a format that needs places on earth, if the network is a drawing."""
    placed = [name for name in formats if ON_REQUEST[name].needs_earth]
    if placed and not on_earth:
        raise InputError(
            f"--format {placed[0]} needs places on earth, and this network is a drawing. "
            "Give its --crs, or use --format shapefile."
        )
