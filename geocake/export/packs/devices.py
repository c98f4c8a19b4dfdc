"""A zone's streets for phones and satnavs: one feature per street, in files that apps accept."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.field import MOST_FEATURES
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.export.packs.pack import Pack
    from geocake.model import Ints

__all__ = ["file_name", "street_files"]

_MOST_VERTICES = 60_000  # With this many, a file of either format stays under 5 MB.
_DECIMALS = 6  # Of a degree: about 10 cm.


def street_files(pack: Pack) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    """Yield which part of the zone each file is, like ``2 of 3``, and its streets in WGS 84.

    The part is empty if one file takes all. Streets have a ``name`` and a ``description``. An app
    may count each separate line of a street as a feature, so that is what is counted here.
    """
    pieces = pack.pieces
    street, names = pd.factorize(pieces["listed_as"])
    order = np.argsort(street, kind="stable")
    courses = pieces.geometry.to_crs(4326).to_numpy()[order]
    merged = shapely.line_merge(shapely.multilinestrings(courses, indices=street[order]))
    lines, owner = shapely.get_parts(merged, return_index=True)
    order = _across_the_zone(lines, owner)
    lines = shapely.transform(lines[order], lambda xy: xy.round(_DECIMALS))
    owner = owner[order]
    descriptions = _descriptions(pack, street)
    listed = pd.Index(pack.bill.streets["street"].unique())

    runs = list(_runs(shapely.get_num_coordinates(lines), owner))
    for number, run in enumerate(runs, start=1):
        feature, streets = pd.factorize(owner[run])
        frame = gpd.GeoDataFrame(
            {"name": names[streets], "description": descriptions[streets]},
            geometry=shapely.multilinestrings(lines[run], indices=feature),
            crs=4326,
        )
        part = f"{number} of {len(runs)}" if len(runs) > 1 else ""
        yield part, frame.iloc[np.argsort(listed.get_indexer(frame["name"]))]


def file_name(part: str, ending: str) -> str:
    """Return the name of one of a zone's files.

    >>> file_name("", "kml"), file_name("2 of 3", "gpx")
    ('zones.kml', 'zones-2-of-3.gpx')
    """
    return "-".join(["zones", *part.split()]) + f".{ending}"


def _across_the_zone(lines: np.ndarray, street: Ints) -> Ints:
    """Order lines street by street along the zone's longer side, so that each file is one area."""
    middles = shapely.get_coordinates(shapely.centroid(lines))
    spans = np.ptp(middles, axis=0) * [np.cos(np.radians(middles[:, 1].mean())), 1]
    position = middles[:, spans.argmax()]
    of_street = pd.Series(position).groupby(street).transform("mean").to_numpy()
    return np.lexsort([position, street, of_street])


def _runs(vertices: Ints, street: Ints) -> Iterator[slice]:
    """Cut a row of lines into runs that fit in a file, between streets wherever that can be."""
    before = np.r_[0, np.cumsum(vertices)]
    first_of_street = np.flatnonzero(np.diff(street, prepend=-1))
    start = 0
    while start < len(vertices):
        fitting = int(np.searchsorted(before, before[start] + _MOST_VERTICES, side="right")) - 1
        end = max(min(fitting, start + MOST_FEATURES), start + 1)
        if end < len(vertices):
            boundary = int(first_of_street[first_of_street <= end][-1])
            end = boundary if boundary > start else end
        yield slice(start, end)
        start = end


def _descriptions(pack: Pack, street: Ints) -> np.ndarray:
    """Say of each street whose it is, its length, and its lots and classes."""
    lengths = np.bincount(street, pack.pieces["length_m"])
    words = [[pack.name, distance(metres, pack.units)] for metres in lengths]
    for column in ("lot", "class"):
        if column in pack.pieces:
            for number, word in dict.fromkeys(zip(street, pack.pieces[column], strict=True)):
                if word:
                    words[number].append(word)
    return np.array([", ".join(row) for row in words], dtype=object)
