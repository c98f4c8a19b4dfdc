"""Kinds of geometry, and lengths in any coordinate system."""

import numpy as np
import pytest
import shapely
from pyproj import Geod

from geocake.errors import InputError
from tests.sources.helpers import frame, left_out, metres, read

GEOD = Geod(ellps="WGS84")


@pytest.mark.parametrize("crs", [4326, 3857, 2263, 32618, 4269, 5070, "EPSG:6539+6360"])
def test_lengths_are_geodesic_in_any_crs(crs):
    lines = frame([(-74, 40.7), (-73.999, 40.7), (-73.7, 40.9)], crs=4326)
    network = read(lines.to_crs(crs))
    assert network.length_m == pytest.approx(GEOD.geometry_length(lines.geometry[0]), rel=1e-7)
    np.testing.assert_allclose(network.lines.lonlat, shapely.get_coordinates(lines), atol=1e-7)


@pytest.mark.parametrize(
    "lines",
    [
        [[(179.99, -17), (-179.99, -17)]],
        [[(179.99, -17), (180.01, -17)]],
        [[(179.99, -17), (180, -17)], [(-180, -17), (-179.99, -17)]],
    ],
)
def test_the_antimeridian_is_no_barrier(lines):
    network = read(frame(*lines, [(179.995, -17.000002), (179.995, -17.01)], crs=4326))
    across = GEOD.inv(179.99, -17, -179.99, -17)[2]
    assert network.n_parts == 1
    assert network.feature_length[:-1].sum() == metres(across)
    assert np.abs(network.lines.lonlat[:, 0]).max() <= 180


def test_lines_split_at_the_antimeridian_stay_on_their_own_side():
    network = read(frame([(179.9, 0), (180, 0)], [(-180, 0), (-179.9, 0)], crs=4326))
    assert network.lines.xy[:, 0].tolist() == [179.9, 180, -180, -179.9]


def test_a_missing_crs_is_asked_for():
    lines = frame([(11, 48), (11.001, 48)], crs=None)
    with pytest.raises(InputError, match=r"--crs \(EPSG:4326 if"):
        read(lines)
    assert read(lines, crs="EPSG:4326").length_m == metres(74.625)


def test_a_crs_that_cannot_be_right_is_refused():
    with pytest.raises(InputError, match="nowhere on earth"):
        read(frame([(500_000, 5_300_000), (500_100, 5_300_000)], crs=4326))
    with pytest.raises(InputError, match="If its coordinates are degrees"):
        read(frame([(11, 48), (11.001, 48)], crs=3857))


def test_crs_overrides_the_stated_one_aloud(caplog):
    assert read(frame([(11, 48), (11.001, 48)], crs=3857), crs=4326).length_m == metres(74.625)
    assert "though the source says" in caplog.text


def test_a_site_grid_is_measured_in_its_own_unit():
    site = 'LOCAL_CS["Works",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
    network = read(frame([(0, 0), (100, 0)], [(100, 0), (0, 0)], crs=site))
    assert (network.length_m, network.crs) == (metres(30.48), None)


def test_every_kind_of_geometry_is_given_out_or_accounted_for():
    with np.errstate(invalid="ignore"):
        kinds = shapely.from_wkt(
            [
                "MULTILINESTRING ((0 0, 10 0), (10 0, 10 20))",
                "LINESTRING Z (10 20 0, 40 20 500)",
                "LINESTRING M (40 20 1, 40 60 2)",
                "GEOMETRYCOLLECTION (POINT (1 1), MULTILINESTRING ((40 60, 90 60)))",
                "LINESTRING (90 60, 90 60, 90 61, 90 61)",
                "LINESTRING (5 5, 5 5)",
                "LINESTRING EMPTY",
                None,
                "POINT (3 3)",
                "POLYGON ((0 0, 9 0, 9 9, 0 0))",
                "LINESTRING (0 0, NaN 4)",
            ]
        )
    network = read(list(kinds))
    assert (network.length_m, network.n_parts) == (metres(151), 1)
    assert dict(zip(network.excluded["feature"], network.excluded["reason"], strict=True)) == {
        5: "zero length",
        6: "no geometry",
        7: "no geometry",
        8: "not a line",
        9: "not a line",
        10: "bad coordinates",
    }
    assert sum(left_out(network).values()) == 0


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([shapely.Point(0, 0)], "no lines: it holds Point"),
        ([shapely.box(0, 0, 1, 1)], "no lines: it holds Polygon"),
        ([], "no lines"),
        ([[(1, 1), (1, 1)]], "zero length"),
    ],
)
def test_a_layer_without_lines_is_refused(shapes, message):
    with pytest.raises(InputError, match=message):
        read(shapes)


def test_a_frame_is_left_as_it_was_and_keeps_its_index():
    lines = frame([(0, 0), (9, 0)], [(9, 0), (9, 9)], name=["a", "b"]).rename_geometry("shape")
    lines = lines.set_axis(["x", "y"]).assign(
        geometry=["straight", "bent"], centre=lambda f: f.centroid
    )
    before = lines.copy()
    network = read(lines)
    assert network.source_id.tolist() == ["x", "y"]
    assert network.attributes.to_dict("list") == {
        "name": ["a", "b"],
        "geometry_": ["straight", "bent"],
    }
    assert lines.equals(before)


def test_the_checksum_follows_geometry_and_columns():
    def checksum(end=9, name="a"):
        return read(frame([(0, 0), (end, 0)], name=[name], refs=[["A1"]])).provenance.checksum

    assert checksum() == checksum()
    assert len({checksum(), checksum(end=8), checksum(name="b")}) == 3


@pytest.mark.parametrize(
    ("columns", "credited"),
    [
        ({"OSM_ID": [1]}, True),
        ({"id": ["way/4045243"]}, True),
        ({"sources": [[{"dataset": "OpenStreetMap"}]]}, True),
        ({"u": [1], "v": [2], "key": [0], "highway": ["residential"]}, True),
        ({"highway": ["residential"]}, False),
        ({"fclass": ["residential"], "id": ["w12"], "source": ["Cosmos survey"]}, False),
    ],
)
def test_data_from_openstreetmap_is_credited(columns, credited):
    credit = read(frame([(0, 0), (9, 0)], **columns)).provenance.credit
    assert credit == ("© OpenStreetMap contributors" if credited else None)
