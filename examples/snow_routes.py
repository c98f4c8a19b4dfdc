"""Give three snow ploughs a zone each in central Helsinki, and a route along both sides of it.

Run it as ``python examples/snow_routes.py [FOLDER]``. The yards and the speed are examples.
"""

import sys
from pathlib import Path

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/snow-routes")

south = {"depot_lon": 24.9440, "depot_lat": 60.1665}
north = {"depot_lon": 24.9495, "depot_lat": 60.1735}
ploughs = [
    {"name": "Plough 1", **south},
    {"name": "Plough 2", **south},
    {"name": "Plough 3", **north},
]

zones = geocake.divide(DATA / "helsinki.osm.pbf", agents=ploughs)
plan = geocake.route(zones, sides="both", vehicle="truck", work_speed=15)
# Each pack holds its driver's directions and GPX files.
plan.save(folder, overwrite=True, packs=True)

for plough in plan.summary.itertuples():
    print(
        f"{plough.name}: {plough.route_m / 1000:.1f} km in {plough.route_s / 60:.0f} minutes, "
        f"of which {plough.deadhead_m / 1000:.1f} km with the blade up"
    )

# The sample is clipped, so some of its one-way streets lead nowhere.
print(plan.unserved.groupby("reason")["length_m"].sum().round().to_string())
