"""Small networks, as frames, for the tests of the API, the writers and the command line."""

import geopandas as gpd
import numpy as np
import shapely

EAST, NORTH, CRS = 500_000, 5_000_000, 32631


def lines(courses, **columns):
    shapes = [shapely.LineString(np.array(course) + np.array([EAST, NORTH])) for course in courses]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS)


def town(size=7):
    """Return a grid of 100 m blocks with a feature to a street. Every third is a primary road."""
    steps = range(0, 100 * size, 100)
    rows = [[(x, y) for x in steps] for y in steps]
    columns = [[(x, y) for y in steps] for x in steps]
    return lines(
        rows + columns,
        name=[f"Row {k}" for k in range(size)] + [f"Column {k}" for k in range(size)],
        highway=["residential" if k % 3 else "primary" for k in range(size)] * 2,
    )


def star():
    """Return three streets of 300 m that meet at one junction."""
    ends = [(300, 0), (-300, 0), (0, 300)]
    return lines([[(0, 0), end] for end in ends], name=["East St", "West St", "North St"])


def lonlat(x, y):
    point = gpd.GeoSeries.from_xy([EAST + x], [NORTH + y], crs=CRS).to_crs(4326)[0]
    return {"depot_lon": point.x, "depot_lat": point.y}


def verdict(plan):
    return " ".join(plan.report["verdict"])


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}
