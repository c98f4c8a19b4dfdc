"""Equal zones are numbered as a page is read."""

import geopandas as gpd
import pytest
import shapely

import geocake
from tests.api.towns import lines, town


def centres(plan):
    return plan.zones.dissolve("agent").loc[plan.summary["name"]].centroid


@pytest.mark.parametrize("seed", range(3))
def test_a_road_is_numbered_from_its_west_or_its_north_end(seed):
    eastward = centres(geocake.divide(lines([[(900, 0), (0, 10)]]), 5, seed=seed))
    assert eastward.x.is_monotonic_increasing
    southward = centres(geocake.divide(lines([[(0, 0), (10, 900)]]), 5, seed=seed))
    assert southward.y.is_monotonic_decreasing


def test_a_town_is_numbered_in_rows():
    zones = centres(geocake.divide(town(13), 9))
    rows = [zones.iloc[first : first + 3] for first in (0, 3, 6)]
    assert all(row.x.is_monotonic_increasing for row in rows)
    assert rows[0].y.min() > rows[1].y.max() > rows[1].y.min() > rows[2].y.max()


def test_numbers_run_on_across_longitude_180():
    road = shapely.LineString([(179.98, -16.8), (179.999, -16.8), (-179.98, -16.8)])
    zones = geocake.divide(gpd.GeoDataFrame(geometry=[road], crs=4326), 4).zones
    starts = zones.sort_values("agent").geometry.map(lambda line: line.coords[0][0] % 360)
    assert starts.astype(float).is_monotonic_increasing


def test_zones_keep_their_numbers_from_the_previous_plan():
    road = lines([[(0, 0), (900, 0)]])
    backwards = geocake.divide(road, 2).zones.assign(agent=["Zone 2", "Zone 1"])
    assert geocake.divide(road, 2, previous=backwards).report["changes"]["moved_m"] == 0
