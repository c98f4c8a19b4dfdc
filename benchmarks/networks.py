"""The real networks that are measured, and rate cards for them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from geocake.model import Network

ROOT = Path(__file__).parents[1]


class Source(NamedTuple):
    """A file in the project's data/, or in a subfolder of --data.

    A sparse network has the worst loads to reach with 5 and with 20 zones.
    """

    file: str
    loads: dict[int, float] | None = None


NETWORKS = {
    "porto": Source("osm/porto.osm.pbf"),
    "porto_alegre": Source("osm/porto_alegre.osm.pbf"),
    "douala": Source("roads/douala.parquet"),
    "wuhan": Source("roads/wuhan.parquet"),
    "coquimbo": Source("coquimbo_roads.zip"),
    "cambridge": Source("roads/cambridge_ma_centerlines.geojson"),
    "helsinki": Source("helsinki.osm.pbf"),
    "mv_oberrhein": Source("mv_oberrhein.gpkg", {5: 1.0005, 20: 1.0015}),
    "bellinge_sewer": Source("utility/bellinge_sewer.gpkg", {5: 1.0020, 20: 1.0330}),
    "motorways": Source("roads/os_open_roads_motorways.fgb", {5: 1.0005, 20: 1.0090}),
    "liechtenstein": Source("osm/liechtenstein.osm.pbf", {5: 1.0005, 20: 1.0060}),
}
MESHED = [name for name, source in NETWORKS.items() if source.loads is None]
SPARSE = [name for name in NETWORKS if name not in MESHED]


def rate_card(network: Network, count: int) -> DataFrame | None:
    """Return example agents with rates of 0.6 to 1.6 by class, or None if lines have no class."""
    from geocake.agents import starter_table

    classes = [heading for heading in starter_table(network) if "=" in heading]
    return random_rates(classes, count) if classes else None


def random_rates(classes: list[str], count: int) -> DataFrame:
    """Return example agents with a rate of 0.6 to 1.6 under each heading."""
    import pandas as pd

    rates = np.random.default_rng(0).uniform(0.6, 1.6, (count, len(classes))).round(2)
    names = [f"Agent {number + 1}" for number in range(count)]
    return pd.DataFrame(rates, columns=classes).assign(name=names, rate=1)


def edge_frame(network: Network) -> GeoDataFrame:
    """Return a feature for each edge, with its name and class, as in a layer of centre lines."""
    import geopandas as gpd
    import shapely

    lines = network.lines
    real = ~network.is_link
    edge = np.repeat(np.arange(len(real)), np.diff(lines.offsets))
    columns = network.attributes.filter(["name", "highway"]).iloc[network.feature[real]]
    courses = shapely.linestrings(lines.xy, indices=edge)[real]
    return gpd.GeoDataFrame(columns.reset_index(drop=True), geometry=courses, crs=network.crs)
