"""--where, --boundary and --bbox."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geocake.errors import InputError
from tests.sources.helpers import LOCAL, frame, left_out, metres, read
from tests.support import DATA

STREETS = frame(
    *([(10 * k, 0), (10 * k + 10, 0)] for k in range(4)),
    highway=["primary", "primary", "track", None],
    lanes=["10", "2", "1", None],
    zip=["01234", "1234", "01234", "99999"],
    lit=[True, False, True, False],
    **{"Straße: name": ["O'Neil", "lanes", "x", "y"]},
)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("highway = 'primary'", [0, 1]),
        ("HIGHWAY == 'primary' and lanes > 2", [0]),
        ("\"highway\" IN ('track', 'path') OR highway IS NULL", [2, 3]),
        ("lanes = '2'", [1]),
        ("zip = '01234'", [0, 2]),
        ("lit", [0, 2]),
        ("upper(highway) ILIKE 'pri%'", [0, 1]),
        ("\"Straße: name\" IN ('O''Neil', 'lanes')", [0, 1]),
    ],
)
def test_where_selects_and_accounts_for_the_rest(condition, rows):
    network = read(STREETS, where=condition)
    assert network.feature[~network.graph.through].tolist() == rows
    assert left_out(network) == {"not selected by --where": metres(40 - 10 * len(rows))}


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("hihgway = 'primary'", "Did you mean 'highway'"),
        ("\"hihgway\" <> 'primary'", "Did you mean 'highway'"),
        ("highway = primary", "single quotes"),
        ("highway = 'motorway'", "selects no line"),
        ("lanes >", "cannot be read"),
        ("", "cannot be read"),
        ("lit; lit", "cannot be read"),
    ],
)
def test_a_faulty_condition_is_explained(condition, message):
    with pytest.raises(InputError, match=message):
        read(STREETS, where=condition)


@pytest.mark.parametrize("form", ["geometry", "degrees", "frame", "file"])
def test_a_boundary_cuts_lines_where_they_leave_it(form, tmp_path):
    ring = shapely.box(200, -50, 300, 50).difference(shapely.box(240, -10, 250, 10))
    area = gpd.GeoDataFrame(geometry=[ring], crs=LOCAL).to_crs(4326)
    area.to_file(tmp_path / "area.gpkg")
    boundary = {
        "geometry": ring,
        "degrees": area.geometry[0],
        "frame": area.to_crs(3857),
        "file": tmp_path / "area.gpkg",
    }[form]
    lines = [[(150, 0), (400, 0)], [(0, 90), (50, 90)]]
    network = read(lines, boundary=boundary)
    assert network.graph.length[~network.is_link] == metres([40, 50])
    assert left_out(network) == {"outside the boundary": metres(210)}
    again = read(lines, **json.loads(json.dumps(network.provenance.options)))
    assert again.length_m == network.length_m


def test_a_line_along_the_boundary_is_inside():
    network = read([[(150, 50), (350, 50)]], boundary=shapely.box(200, -50, 300, 50))
    assert network.length_m == metres(100)


@pytest.mark.parametrize("seed", range(4))
def test_clipping_agrees_with_geos(seed):
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.uniform(200, 500, (30, 4, 2)))
    area = shapely.MultiPoint(rng.uniform(200, 500, (9, 2))).buffer(40)
    expected = shapely.length(shapely.intersection(lines, area)).sum()
    assert read(list(lines), boundary=area).length_m == pytest.approx(expected, abs=0.02)


def test_a_box_may_lie_across_the_antimeridian():
    lines = frame([(179, 0), (-179, 0)], crs=4326)
    assert read(lines, bbox=(179.5, -1, -179.5, 1)).length_m == pytest.approx(111_319.49)


@pytest.mark.parametrize("bbox", [(1, 2, 3), (0, 5, 1, 4), (2, 0, 1, 1), (0, 0, 500, 1), "north"])
def test_a_faulty_box_is_refused(bbox):
    with pytest.raises(InputError, match="west, south, east and north"):
        read(STREETS, bbox=bbox)


def test_an_area_that_misses_or_is_no_polygon_is_refused():
    with pytest.raises(InputError, match="No line lies inside"):
        read(STREETS, bbox=(47, 10, 49, 12))
    with pytest.raises(InputError, match="no polygon"):
        read(STREETS, boundary=STREETS)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("width > 4", [1]),
        ("4 < width", [1]),
        ("width <= 4", [0, 2]),
        ("width BETWEEN 3 AND 3.6", [0]),
        ("width > 4 OR width = 'narrow'", [1, 3]),
        ("width <> 6", [0, 2, 3]),
    ],
)
def test_text_is_ordered_by_the_number_in_it(condition, rows, caplog):
    network = read(STREETS.assign(width=["3.5 m", "6", "2;3", "narrow"]), where=condition)
    assert network.feature[~network.graph.through].tolist() == rows
    assert ("'narrow' as missing" in caplog.text) == ("<>" not in condition)


def test_a_boundary_with_no_crs_that_fits_nowhere_is_named():
    with pytest.raises(InputError, match="--boundary has no coordinate system"):
        read(STREETS.to_crs(4326), boundary=shapely.box(0, 0, 500, 2000))


def test_a_usual_tag_that_no_way_has_is_empty():
    extract = DATA / "helsinki.osm.pbf"
    assert read(extract, where="voltage IS NULL").length_m == read(extract).length_m
    with pytest.raises(InputError, match="'votlage', which is not a column"):
        read(extract, where="votlage IS NULL")
