"""Share central Helsinki between two sweepers of unlike speeds, so that they finish together.

Run it as ``python examples/equal_time.py [FOLDER]``. The yard and the speeds are examples.
"""

import sys
from pathlib import Path

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/equal-time")

yard = {"depot_lon": 24.9440, "depot_lat": 60.1665}
sweepers = [
    {"name": "Large sweeper", "work_speed": 12, **yard},
    {"name": "Small sweeper", "work_speed": 8, **yard},
]

network = geocake.read_network(DATA / "helsinki.osm.pbf")
by_length = geocake.divide(network, agents=sweepers, routes=True)
by_time = geocake.divide(network, agents=sweepers, balance="time")
by_time.save(folder, overwrite=True)

for title, plan in (("Equal length", by_length), ("Equal time", by_time)):
    print(title)
    for sweeper in plan.summary.itertuples():
        minutes = sweeper.route_s / 60
        print(f"  {sweeper.name}: {sweeper.length_m / 1000:.1f} km in {minutes:.0f} minutes")
