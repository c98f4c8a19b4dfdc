"""Share a city's road maintenance among four contractors whose rates differ by class of road.

Run it as ``python examples/road_maintenance.py [FOLDER]``. The rates are examples.
"""

import sys
from pathlib import Path

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/road-maintenance")

plan = geocake.divide(
    DATA / "coquimbo_roads.zip",
    agents=DATA / "contractors.csv",
    credit="© OpenStreetMap contributors",
)
plan.save(folder, overwrite=True)

print(plan.summary[["name", "length_m", "amount", "load"]].to_string(index=False))
print(*plan.report["verdict"], sep="\n")
