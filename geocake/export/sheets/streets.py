"""Say where each piece is: on which street, or for an unnamed line between which streets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.labels import as_text, line_classes, line_names
from geocake.export.shapes import spell_points
from geocake.model.arrays import as_complex
from geocake.model.groups import components
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from geocake.export.layers import Layers
    from geocake.model import Bools, Ints

__all__ = ["describe_pieces"]

UNNAMED = "(no name)"
_MOST_LISTED_BY_ID = 20_000  # A longer list is of no use to a reader.


@dataclass(frozen=True, eq=False)
class _Ends:
    """The ends of the pieces. Points are complex numbers, so that they can be hashed and compared.

    Attributes
    ----------
    junctions
        The distinct points at which pieces end.
    junction
        For each piece, its first and its last junction, in two rows.
    """

    junctions: NDArray[np.complex128]
    junction: Ints

    @classmethod
    def of(cls, pieces: gpd.GeoDataFrame) -> _Ends:
        lines = pieces.geometry.to_numpy()
        counts = shapely.get_num_coordinates(lines)
        last = np.cumsum(counts) - 1
        points = as_complex(shapely.get_coordinates(lines))[np.r_[last - counts + 1, last]]
        junction, junctions = pd.factorize(points)
        return cls(junctions, junction.reshape(2, -1))


def describe_pieces(layers: Layers) -> pd.DataFrame:
    """Return one row per piece, with the words that a street list uses for it.

    The columns are ``street``, ``unnamed`` (whether that is a description and not a name),
    ``class``, ``handovers`` (where the street passes to another agent, mostly empty), and the
    ``x`` and ``y`` at which the piece starts.
    """
    pieces = layers.pieces.reset_index(drop=True)
    names = line_names(layers)
    classes = line_classes(layers)
    ends = _Ends.of(pieces)
    start = ends.junctions[ends.junction[0]]
    described = pd.DataFrame({"x": start.real, "y": start.imag})
    described["class"] = "" if classes is None else classes
    if names is None:
        by_id = pieces["source_id"].nunique() <= _MOST_LISTED_BY_ID
        described["street"] = "Line " + as_text(pieces["source_id"]) if by_id else UNNAMED
        described["unnamed"] = not by_id
        signs = pd.DataFrame({"junction": np.empty(0, np.int64), "name": pd.array([], "string")})
    else:
        unnamed = (names == "").to_numpy(bool)
        signs = _street_signs(layers, ends, names, unnamed)
        described["street"] = names
        described["unnamed"] = unnamed
        if unnamed.any():
            described.loc[unnamed, "street"] = _locate_unnamed(pieces, ends, unnamed, signs)
    described["handovers"] = _handovers(layers, described, ends, signs)
    return described


def _street_signs(layers: Layers, ends: _Ends, names: pd.Series, unnamed: Bools) -> pd.DataFrame:
    """Return one row per ``junction`` and ``name`` of a street there, through lines included."""
    named = np.flatnonzero(~unnamed)
    junction = ends.junction[:, named].ravel()
    signs = [pd.DataFrame({"junction": junction, "name": names.array.take(np.tile(named, 2))})]
    if "street" in layers.excluded:
        # These are not cut at junctions, so any of their vertices may be one.
        xy, line = shapely.get_coordinates(layers.excluded.geometry.to_numpy(), return_index=True)
        junction = pd.Index(ends.junctions).get_indexer(as_complex(xy))
        name = as_text(layers.excluded["street"]).array.take(line)
        others = pd.DataFrame({"junction": junction, "name": name})
        signs.append(others[(others["junction"] >= 0) & (others["name"] != "")])
    return pd.concat(signs, ignore_index=True).drop_duplicates()


def _locate_unnamed(
    pieces: gpd.GeoDataFrame, ends: _Ends, unnamed: Bools, signs: pd.DataFrame
) -> NDArray[np.object_]:
    """Describe each unnamed piece by the streets that its run of such pieces meets.

    A run is one agent's unnamed pieces that touch, and it stops at any named street.
    """
    rows = np.flatnonzero(unnamed)
    if signs.empty:
        return np.full(len(rows), UNNAMED, dtype=object)
    junction = ends.junction[:, rows].ravel()
    piece = np.tile(np.arange(len(rows)), 2)
    agent = pd.factorize(pieces["agent"])[0][rows][piece]
    inner = ~np.isin(junction, signs["junction"])
    # Pieces and their inner junctions are the nodes of one graph, with the junctions second.
    joint, joints = pd.factorize((agent * len(ends.junctions) + junction)[inner])
    run = components(len(rows) + len(joints), piece[inner], len(rows) + joint)[: len(rows)]

    # A line that ends at a crossroads meets two streets there, but one is enough to find it by.
    touching = pd.DataFrame({"run": run[piece], "junction": junction})[~inner]
    met = touching.merge(signs.drop_duplicates("junction"), on="junction")
    met = met.drop_duplicates(["run", "name"]).sort_values(["run", "name"])
    streets: dict[int, list[str]] = {}
    for number, name in zip(met["run"].tolist(), met["name"].tolist(), strict=True):
        streets.setdefault(number, []).append(name)

    words = np.full(run.max() + 1, UNNAMED, dtype=object)
    words[list(streets)] = [f"{UNNAMED} {_among(names)}" for names in streets.values()]
    runs, first_piece = np.unique(run, return_index=True)
    lost = ~np.isin(runs, met["run"])
    if lost.any():
        nearest = _nearest_street(pieces, ends, signs, junction[first_piece[lost]])
        words[runs[lost]] = [f"{UNNAMED} near {name}" for name in nearest]
    return words[run]


def _among(streets: list[str]) -> str:
    """Place a line by the streets that it meets.

    >>> _among(["A"]), _among(["A", "B"]), _among(["A", "B", "C", "D", "E"])
    ('off A', 'between A and B', 'between A, B and 3 more streets')
    """
    if len(streets) == 1:
        return f"off {streets[0]}"
    if len(streets) <= 3:
        return f"between {in_a_row(streets)}"
    return f"between {streets[0]}, {streets[1]} and {len(streets) - 2:,} more streets"


def _nearest_street(
    pieces: gpd.GeoDataFrame, ends: _Ends, signs: pd.DataFrame, junctions: Ints
) -> list[str]:
    from scipy.spatial import KDTree

    xy = np.c_[ends.junctions.real, ends.junctions.imag]
    if pieces.crs is not None and pieces.crs.is_geographic:
        xy[:, 0] *= np.cos(np.radians(xy[:, 1].mean()))
    tree = KDTree(xy[signs["junction"].to_numpy()], balanced_tree=False)
    return list(signs["name"].iloc[tree.query(xy[junctions])[1]])


def _handovers(
    layers: Layers, described: pd.DataFrame, ends: _Ends, signs: pd.DataFrame
) -> NDArray[np.object_]:
    """Say for each piece to whom and where its street passes, if it does so at an end."""
    points = as_complex(layers.handovers.get_coordinates().to_numpy())
    side, piece = np.nonzero(pd.Index(ends.junctions).isin(points)[ends.junction])
    lines = layers.pieces.iloc[piece]
    own = described.iloc[piece]
    meeting = pd.DataFrame(
        {
            "piece": piece,
            "junction": ends.junction[side, piece],
            "agent": lines["agent"].to_numpy(),
            # Lines with no name are the same street only if they are the same feature.
            "name": np.where(own["unnamed"], "", own["street"]),
            "feature": np.where(own["unnamed"], as_text(lines["source_id"]), ""),
        }
    ).drop_duplicates(["junction", "agent", "name", "feature"])
    pairs = meeting.merge(meeting, on=["junction", "name", "feature"], suffixes=("", "_other"))
    pairs = pairs[pairs["agent"] != pairs["agent_other"]]

    streets_at: dict[int, list[str]] = {}
    for junction, name in signs[signs["junction"].isin(pairs["junction"])].to_numpy():
        streets_at.setdefault(junction, []).append(name)
    at = ends.junctions[pairs["junction"].to_numpy()]
    places = spell_points(gpd.GeoSeries.from_xy(at.real, at.imag, crs=layers.pieces.crs))
    texts = np.full(len(described), "", dtype=object)
    for row, place in zip(pairs.itertuples(), places, strict=True):
        crossing = [name for name in streets_at.get(row.junction, []) if name != row.name]
        where = f"{crossing[0]} ({place})" if crossing else place
        text = f"to {row.agent_other} at {where}"
        texts[row.piece] = f"{texts[row.piece]}; {text}" if texts[row.piece] else text
    return texts
