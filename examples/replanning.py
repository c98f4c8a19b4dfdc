"""Plan five zones, then plan again once a city has taken over more streets, moving few.

Run it as ``python examples/replanning.py [FOLDER]``.
"""

import sys
from pathlib import Path

import geopandas as gpd

import geocake

DATA = Path(__file__).parents[1] / "data"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out/replanning")
credit = "© OpenStreetMap contributors"

roads = gpd.read_file(DATA / "coquimbo_roads.zip")
# Suppose that the residential streets of the far north were not the city's last year.
adopted = (roads["highway"] == "residential") & (roads.bounds["miny"] > -29.875)
last_year = geocake.divide(roads[~adopted], agents=5, credit=credit)
last_year.save(folder / "last-year", overwrite=True)

this_year = geocake.divide(roads, agents=5, previous=folder / "last-year", credit=credit)
this_year.save(folder / "this-year", overwrite=True)

print(*this_year.report["verdict"][:2], sep="\n")
print(this_year.changes.groupby(["previous", "agent"])["length_m"].sum().round().to_string())
