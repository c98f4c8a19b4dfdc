"""Give five snow ploughs a zone each in central Helsinki, working out of two yards.

Run it as ``python examples/snow_routes.py [FOLDER]``. The yards and the times are examples.
"""

import sys
from pathlib import Path

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/snow-routes")

south = {"depot_lon": 24.9440, "depot_lat": 60.1665}
north = {"depot_lon": 24.9495, "depot_lat": 60.1735}
# Rates are minutes per km. Balancing amounts has everyone finish at the same time.
ploughs = [
    {"name": "Lorry 1", "rate": 8, **south},
    {"name": "Lorry 2", "rate": 8, **south},
    {"name": "Tractor 1", "rate": 12, **south},
    {"name": "Lorry 3", "rate": 8, **north},
    {"name": "Tractor 2", "rate": 12, **north},
]

plan = geocake.divide(DATA / "helsinki.osm.pbf", agents=ploughs, balance="amount")
plan.save(folder, overwrite=True, format="gpx")

for plough in plan.summary.itertuples():
    print(
        f"{plough.name}: {plough.length_m / 1000:.1f} km in {plough.amount:.0f} minutes, "
        f"{plough.approach_m:.0f} m from its yard"
    )
