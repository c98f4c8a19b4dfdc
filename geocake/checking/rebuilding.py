"""Make a network out of the zones' own lines, to check them when their source is not at hand."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.audit import Fault
from geocake.export.columns import OWN_COLUMNS, source_name
from geocake.options.settings import READING
from geocake.options.table import OPTIONS
from geocake.sources import read_network
from geocake.sources.geometry.ground import is_on_earth

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.checking.drawn import Drawn
    from geocake.model import Network
    from geocake.options.table import ReadSettings

__all__ = ["missing_lines", "rebuild_network"]

# The options that picked a plan's lines out of its source have done their work already.
_JOINING = ("snap", "keep_duplicates", "node_crossings", "from_column", "to_column")
_FETCHING = ("layer", "encoding", "network", "place", "bbox")
_ROUNDING = 2e-5


def _is_own(drawn: Drawn) -> bool:
    return {"agent", "source_id", "length_m", "amount", "detached"} <= {*drawn.frame}


def rebuild_network(drawn: Drawn, reading: ReadSettings, name: str) -> Network:
    """Read the zones as a network. Pieces that geocake cut from one feature become one again."""
    lines = drawn.frame
    applying = _JOINING if _is_own(drawn) else {*READING} - {*_FETCHING}
    options: dict[str, Any] = {
        option: value
        for option, value in vars(reading).items()
        if option in applying and value is not OPTIONS[option].default
    }
    if _is_own(drawn):
        lines, lengths = _features(lines)
        if drawn.report and drawn.report.settings.get("source", "") is None:
            options["keep_duplicates"] = True  # It may have been a graph, whose twins are real.
        if reading.length_column or not is_on_earth(lines.crs):
            lines = lines.assign(length_m=lengths)
            options |= {"length_column": "length_m", "length_unit": "m"}
        if not is_on_earth(lines.crs):
            lines = lines.set_crs(None, allow_override=True)
    network = read_network(lines, **options)
    credit = drawn.report.credit if drawn.report else None
    return replace(network, provenance=replace(network.provenance, name=name, credit=credit))


def _features(pieces: GeoDataFrame) -> tuple[GeoDataFrame, Any]:
    """Return the source's features with its own columns, so that totals per line stay right."""
    copied = pd.DataFrame({"id": pieces["source_id"], "line": pieces.geometry.to_wkb()})
    pieces = pieces[~copied.duplicated()]
    feature, _ = pd.factorize(pieces["source_id"])
    added = feature < 0
    feature[added] = feature.max() + 1 + np.arange(added.sum())
    parts, row = shapely.get_parts(pieces.geometry.to_numpy(), return_index=True)
    lines = np.flatnonzero(shapely.get_dimensions(parts) == 1)
    lines = lines[np.argsort(feature[row[lines]], kind="stable")]
    kept, first, index = np.unique(feature[row[lines]], return_index=True, return_inverse=True)
    whole = shapely.line_merge(shapely.multilinestrings(parts[lines], indices=index), directed=True)
    features = pieces.iloc[row[lines[first]]].set_geometry(whole, crs=pieces.crs)
    if not added.any():
        features = features.set_index("source_id", drop=False)
    features = features.drop(columns=list(OWN_COLUMNS), errors="ignore").rename_axis(None)
    lengths = pieces["length_m"].groupby(feature).sum().to_numpy()[kept]
    return features.rename(columns=source_name), lengths


def missing_lines(drawn: Drawn, network: Network) -> list[Fault]:
    """Compare the length of a saved plan with that in its report."""
    if drawn.report is None or not _is_own(drawn):
        return []
    due = drawn.report.network.length_m
    # Stated lengths tell a deleted line exactly. Geometry tells a shortened one, less rounding.
    deleted, shortened = due - drawn.frame["length_m"].sum(), due - network.length_m
    if (deleted < 1e-9 * due or shortened < 0.05) and shortened < 1 + _ROUNDING * due:
        return []
    return [Fault("gap", f"The zones are {shortened:,.1f} m shorter than when they were saved.")]
