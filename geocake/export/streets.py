"""List each agent's streets, and where a street passes from one agent to another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.labels import as_text, line_classes, line_names
from geocake.export.shapes import spell_points

if TYPE_CHECKING:
    from geocake.export.layers import Layers

__all__ = ["list_streets", "spell_points"]

UNNAMED = "(no name)"
_MOST_LISTED_BY_ID = 20_000


def list_streets(layers: Layers) -> pd.DataFrame:
    """Return a row to each agent, street and class, with its length, amount and handovers."""
    pieces = layers.pieces
    names = line_names(layers)
    classes = line_classes(layers)
    if names is None:
        by_id = pieces["source_id"].nunique() <= _MOST_LISTED_BY_ID
        names = "Line " + as_text(pieces["source_id"]) if by_id else pd.Series("", pieces.index)
    lines = pd.DataFrame(
        {
            "agent": pieces["agent"],
            "unnamed": names == "",
            "street": names.where(names != "", UNNAMED),
            "class": "" if classes is None else classes,
            "length_m": pieces["length_m"],
            "amount": pieces["amount"],
        }
    )
    keys = ["agent", "unnamed", "street", "class"]
    streets = lines.groupby(keys, as_index=False).sum()
    notes = _handovers(layers, lines).groupby(keys, as_index=False)["handovers"].agg("; ".join)
    streets = streets.merge(notes, how="left", on=keys).fillna({"handovers": ""})
    return streets.drop(columns="unnamed")


def _handovers(layers: Layers, lines: pd.DataFrame) -> pd.DataFrame:
    """Return a row to each end of a piece at which another agent has more of the same street."""
    shapes = layers.pieces.geometry.to_numpy()
    last = np.cumsum(shapely.get_num_coordinates(shapes)) - 1
    spot = shapely.get_coordinates(shapes)[np.r_[0, last[:-1] + 1, last]] @ np.array([1, 1j])
    handovers = layers.handovers.get_coordinates().to_numpy() @ np.array([1, 1j])
    rows = np.flatnonzero(np.isin(spot, handovers))
    ends = lines.iloc[rows % len(lines)].assign(x=spot[rows].real, y=spot[rows].imag)
    # Lines with no name are the same street only if they are the same feature.
    feature = as_text(layers.pieces["source_id"].iloc[rows % len(lines)]).to_numpy()
    ends["same"] = np.where(ends["unnamed"], feature, "")
    ends = ends.drop_duplicates(["agent", "street", "same", "x", "y"])
    pairs = ends.merge(ends, on=["street", "same", "x", "y"], suffixes=("", "_other"))
    pairs = pairs[pairs["agent"] != pairs["agent_other"]]

    named: dict[tuple[float, float], list[str]] = {}
    for x, y, street in ends.loc[~ends["unnamed"], ["x", "y", "street"]].to_numpy():
        named.setdefault((x, y), []).append(street)
    points = gpd.GeoSeries.from_xy(pairs["x"], pairs["y"], crs=layers.pieces.crs)
    texts = []
    for row, place in zip(pairs.itertuples(), spell_points(points), strict=True):
        crossing = [name for name in named.get((row.x, row.y), []) if name != row.street]
        where = f"{crossing[0]} ({place})" if crossing else place
        texts.append(f"to {row.agent_other} at {where}")
    return pairs.assign(handovers=pd.Series(texts, pairs.index, dtype="string"))
