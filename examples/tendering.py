"""Compare what a city centre costs under a fair division, an award of lots, and the cheapest zones.

Run it as ``python examples/tendering.py [FOLDER]``. The rates are examples.
"""

import sys
from pathlib import Path

import pandas as pd

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/tendering")

roads = geocake.read_network(DATA / "helsinki.osm.pbf")
rates = pd.read_csv(DATA / "contractors.csv").drop(columns=["highway=motorway", "highway=trunk"])
bids = rates.assign(max_share=40)  # No firm may have more than 40% of the length.

# The lots' folder gets a bid form. Filled forms could stand in for the table of bids.
lots = geocake.divide(roads, 6, format="bid-form", output=folder / "lots", overwrite=True)

plans = {
    "fair zones": geocake.divide(roads, rates),
    "six lots, awarded": geocake.award(lots, bids, output=folder / "award", overwrite=True),
    "cheapest zones": geocake.divide(roads, bids, goal="cheapest", compactness=0.5),
}
for name, plan in plans.items():
    winners = plan.zones["agent"].nunique()
    print(f"{name:<20}{plan.report['total']:>12,.0f}   {winners} contracts")
