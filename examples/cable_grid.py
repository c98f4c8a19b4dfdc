"""Divide a cable grid among three operators, so that the one with fewest customers has most.

Run it as ``python examples/cable_grid.py [FOLDER]``. The customers are made up.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/cable-grid")

cables = gpd.read_file(DATA / "mv_oberrhein.gpkg")
substations = gpd.GeoDataFrame(
    {"customers": np.random.default_rng(0).integers(20, 400, len(cables))},
    geometry=cables.to_crs(cables.estimate_utm_crs()).interpolate(0.5, normalized=True),
)
# A rate of 0 makes cable worth nothing in itself, so only the customers count.
operators = [{"name": name, "rate": 0} for name in ("North Power", "Rhine Grid", "Town Works")]

plan = geocake.divide(
    cables, agents=operators, mode="cake", points=substations, points_weight="customers"
)
plan.save(folder, overwrite=True)

for operator in plan.summary.itertuples():
    print(f"{operator.name}: {operator.amount:,.0f} customers")
print(plan.report["verdict"][0])
