"""Make a network out of the zones' own lines, to check them when their source is not at hand."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.audit.intervals import joined
from geocake.audit.zones import ZoneGraph
from geocake.checking.terms import LOT, count_lots
from geocake.drawn.edits import MARK, UNMOVED_M
from geocake.export.columns import OWN_COLUMNS, source_name
from geocake.options.settings import READING
from geocake.options.table import BREADTHS, OPTIONS
from geocake.sources import read_network
from geocake.sources.geometry.ground import is_on_earth

if TYPE_CHECKING:
    from collections.abc import Collection

    from geopandas import GeoDataFrame

    from geocake.drawn.zones import Drawn
    from geocake.model import Network
    from geocake.options.settings import Settings
    from geocake.options.table import ReadSettings
    from geocake.report import Report

__all__ = ["has_other_links", "rebuild_network"]

# The options that picked a plan's lines out of its source have done their work already.
_JOINING = (
    "snap",
    "keep_duplicates",
    "node_crossings",
    "level_columns",
    "from_column",
    "to_column",
)
_DESCRIBING = ("name_column", "class_column", *BREADTHS)
_FETCHING = ("source", "layer", "encoding", "swap_axes", "network", "place", "bbox")

# Two columns that are added for reading, and are then taken away again.
_IS_PIECE = "geocake_piece"
_LENGTH = "geocake_length"

_GEOJSON_DECIMALS = 7


def rebuild_network(drawn: Drawn, settings: Settings, *, where: str | None) -> Network:
    """Read the zones as a network. `where` is a condition that the user gave, not a saved one."""
    if drawn.are_pieces:
        network = _from_pieces(drawn, settings.reading, where)
    else:
        network = read_network(drawn.frame, **_chosen(settings.reading, {*READING} - {*_FETCHING}))
    provenance = replace(
        network.provenance,
        name=getattr(settings.checking.zones, "stem", "zones"),
        credit=drawn.report.credit if drawn.report else None,
    )
    return replace(network, provenance=provenance)


def has_other_links(drawn: Drawn, network: Network) -> bool:
    """Tell whether a plan may rely on links that the network rebuilt from its pieces lacks.

    Links join the nearest vertices, and cutting and saving lines adds and shifts some. The new
    links will do if the plan, as it was saved, is in no more parts with them than it was then.
    """
    if not drawn.are_pieces or not network.is_link.any():
        return False
    if drawn.report is None or not drawn.saved.is_traceable:
        return True
    saved = drawn.original or drawn
    rows, _ = saved.match_lines(network)
    zones = ZoneGraph.build(network.graph, joined(replace(rows, agent=saved.label[rows.agent])))
    return len(zones.part_length) > sum(agent.parts for agent in drawn.report.agents)


def _chosen(reading: ReadSettings, names: Collection[str]) -> dict[str, Any]:
    """Return those of some options that are not at their default."""
    values = {name: getattr(reading, name) for name in names}
    return {name: value for name, value in values.items() if value is not OPTIONS[name].default}


def _from_pieces(drawn: Drawn, reading: ReadSettings, where: str | None) -> Network:
    """Join the pieces that geocake cut from one feature again, and add the plan's through lines."""
    lines = _features(drawn.frame)
    if count_lots(drawn.report):
        lines = lines.drop(columns=LOT, errors="ignore").rename(columns={f"source_{LOT}": LOT})
    options = _chosen(reading, (*_JOINING, *_DESCRIBING))
    if drawn.report is None or "join" not in drawn.report.settings:  # Else the pieces have it.
        options |= _chosen(reading, ("join", "join_on"))
    if drawn.report and _repeats_are_real(lines, drawn.report):
        options["keep_duplicates"] = True
    conditions = [] if where is None else [f"({where}\n)"]

    through = drawn.saved.through_lines()
    if through is not None and reading.from_column is None:  # They have no node columns.
        lines = _with_through_lines(lines, through)
        conditions.append(_IS_PIECE)
    if conditions:
        options["where"] = " AND ".join(conditions)
        options["through"] = reading.through if through is None else "all"

    if reading.length_column is not None or not is_on_earth(lines.crs):
        options |= {"length_column": _LENGTH, "length_unit": "m"}
    if not is_on_earth(lines.crs):
        lines = lines.set_crs(None, allow_override=True)
    network = read_network(lines, **options)
    attributes = network.attributes.drop(columns=[_IS_PIECE, _LENGTH], errors="ignore")
    return replace(network, attributes=attributes)


def _repeats_are_real(features: GeoDataFrame, report: Report) -> bool:
    """Tell whether lines that lie on each other were so in the saved plan, and are no copies.

    A source in memory may have been a graph, which has twins. Closing gaps can make some too, and
    they are the only ones if the stated lengths add up to no more than they did.
    """
    if report.settings.get("source", "") is None:
        return True
    lengths = features[_LENGTH]
    return bool(lengths.notna().all() and lengths.sum() <= report.network.length_m + UNMOVED_M)


def _features(pieces: GeoDataFrame) -> GeoDataFrame:
    """Return the source's features with their lengths, so that totals per line stay right."""
    copied = pd.DataFrame({"id": pieces["source_id"], "line": pieces.geometry.to_wkb()})
    pieces = pieces[~copied.duplicated()]
    feature, _ = pd.factorize(pieces["source_id"])
    added = feature < 0  # A line that was drawn by hand has no identifier, and is a feature itself.
    feature[added] = feature.max() + 1 + np.arange(added.sum())

    parts, row = shapely.get_parts(pieces.geometry.to_numpy(), return_index=True)
    lines = np.flatnonzero(shapely.get_dimensions(parts) == 1)
    lines = lines[np.argsort(feature[row[lines]], kind="stable")]
    kept, first, index = np.unique(feature[row[lines]], return_index=True, return_inverse=True)
    whole = shapely.line_merge(shapely.multilinestrings(parts[lines], indices=index), directed=True)
    features = pieces.iloc[row[lines[first]]].set_geometry(whole, crs=pieces.crs)
    if not added.any():
        features = features.set_index("source_id", drop=False)
    features = features.drop(columns=[*OWN_COLUMNS, MARK], errors="ignore").rename_axis(None)
    lengths = pieces["length_m"].groupby(feature).sum(min_count=1).to_numpy()[kept]
    return features.rename(columns=source_name).assign(**{_LENGTH: lengths})


def _with_through_lines(features: GeoDataFrame, through: GeoDataFrame) -> GeoDataFrame:
    """Add through lines, in the same coordinates so that they meet the pieces where they did."""
    shapes = through.geometry
    if is_on_earth(features.crs) and is_on_earth(shapes.crs):
        shapes = shapes.to_crs(features.crs)
    xy = features.get_coordinates().to_numpy()
    if np.allclose(xy, xy.round(_GEOJSON_DECIMALS), rtol=0, atol=10.0 ** -(_GEOJSON_DECIMALS + 3)):
        shapes = shapes.transform(lambda points: points.round(_GEOJSON_DECIMALS))
    columns = {
        features.geometry.name: shapes.set_crs(features.crs, allow_override=True),
        _LENGTH: through["length_m"],
        _IS_PIECE: 0,
    }
    added = type(features)(columns, geometry=features.geometry.name)
    added = added.set_axis(through["source_id"].to_numpy())
    # The through lines' empty cells would otherwise turn whole numbers into decimals.
    whole_numbers = features.select_dtypes(["integer", "bool"]).convert_dtypes()
    return pd.concat([features.assign(**whole_numbers, **{_IS_PIECE: 1}), added])
