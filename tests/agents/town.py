"""A small town whose amounts can be worked out by hand.

(0, 1000) ─── Mill Lane ─── (1000, 1000)
    │                            │
 Ash Road                     Oak Road                Island Way, detached
    │                            │                    (3000, 0) to (3500, 0)
 (0, 0) ──── High Street ──── (1000, 0) ──── (2000, 0)
"""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geocake.agents import build_problem, read_agents
from geocake.errors import InputError
from geocake.sources import read_network

# True to scale at the town, which lies at 10° E, 50° N.
CRS = "+proj=tmerc +lon_0=10 +lat_0=50 +k=1 +x_0=500000 +y_0=200000 +ellps=WGS84"
STREETS = {
    "High Street": [(0, 0), (1000, 0), (2000, 0)],
    "Ash Road": [(0, 0), (0, 1000)],
    "Oak Road": [(1000, 0), (1000, 1000)],
    "Mill Lane": [(0, 1000), (1000, 1000)],
    "Island Way": [(3000, 0), (3500, 0)],
}
HIGHWAY = ["primary", "residential", "residential", "living_street", "residential"]


def layer(shapes, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)
    return frame.set_geometry(frame.translate(500_000, 200_000))


def lines(courses, **columns):
    return layer(map(shapely.LineString, courses), **columns)


def points(places, **columns):
    return layer(map(shapely.Point, places), **columns)


def town(options=None, **columns):
    frame = lines(STREETS.values(), name=list(STREETS), **{"highway": HIGHWAY} | columns)
    return read_network(frame, **options or {})


def pose(agents, network=None, **options):
    return build_problem(network or town(), read_agents(agents), **options)


def by_street(problem, agent=0):
    """Return an agent's amount for each street, in the order of STREETS."""
    real = ~problem.network.is_link
    amounts = problem.instance.densities.of(agent)[real]
    return pytest.approx(np.bincount(problem.network.feature[real], amounts).tolist(), rel=1e-6)


def ends(network, edge):
    """Return the two ends of an edge, in the coordinates of the sketch."""
    vertices = network.lines.offsets[edge], network.lines.offsets[edge + 1] - 1
    return network.lines.xy[list(vertices)] - (500_000, 200_000)


def place_of(network, node):
    slot = network.graph.adjacency.first[node]
    edge = network.graph.adjacency.edge[slot]
    return tuple(ends(network, edge)[int(network.graph.tail[edge] != node)])


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)
