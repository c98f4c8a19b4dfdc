"""Districts for the test town, which is a grid from 0 to 600 m with a street every 100 m."""

import geopandas as gpd
import numpy as np
import shapely

from tests.api.towns import CRS, EAST, NORTH


def polygons(*shapes, **columns):
    moved = [shapely.transform(shape, lambda xy: xy + np.array([EAST, NORTH])) for shape in shapes]
    return gpd.GeoDataFrame(columns, geometry=moved, crs=CRS)


def west_and_east(border):
    """Return two districts that meet along a line of points, given from south to north."""
    south, north = border[0][1], border[-1][1]
    west = shapely.Polygon([*border, (-50, north), (-50, south)])
    east = shapely.Polygon([*border, (650, north), (650, south)])
    return polygons(west, east, agent=["West", "East"])


def wandering(x, by, seed=0):
    """Return a border that strays from a street by up to some metres."""
    y = np.arange(-50, 651, 14.0)
    return list(zip(x + np.random.default_rng(seed).uniform(-by, by, len(y)), y, strict=True))


def kinds(plan):
    return {fault["kind"] for fault in plan.report["faults"]}


def owners(plan, street):
    return set(plan.zones.loc[plan.zones["name"] == street, "agent"])
