import geopandas as gpd
import numpy as np
import pytest
import shapely

from geocake.errors import InputError
from geocake.model.cutting import cut_lines
from geocake.sources.geometry.locate import nearest_positions
from geocake.sources.matching.cover import match_lines, match_polygons
from tests.sources.helpers import LOCAL, frame, metres, read, shapes
from tests.support import DATA

CORNER = [[(0, 0), (100, 0)], [(100, 0), (100, 50), (150, 50)]]


def intervals(found):
    return [tuple(round(float(value), 4) for value in row) for row in zip(*found[:4], strict=True)]


def match(network, *lines, **options):
    found = match_lines(network, frame(*lines).geometry, **options)
    return intervals(found), found.stray_m.round(2).tolist()


@pytest.mark.parametrize(
    ("line", "expected", "stray"),
    [
        ([(150, 50), (100, 50), (100, 0), (0, 0)], [(0, 0, 0, 1), (0, 1, 0, 1)], 0),
        ([(60, 0), (100, 0), (100, 25)], [(0, 0, 0.6, 1), (0, 1, 0, 0.25)], 0),
        ([(0.3, 0.6), (100.3, 0.6)], [(0, 0, 0, 1)], 0),
        ([(-40, 0), (30, 0), (30, -20)], [(0, 0, 0, 0.3)], 60),
        ([(0, 1.5), (90, 1.5)], [], 90),
        ([(50, -20), (50, -0.5), (50, 0.5), (50, 20)], [], 40),
        ([(50, 0), (50, 0.8)], [], 0.8),
        ([(-20, 0), (0, 0)], [], 20),
        ([(0, 0), (3, -0.5), (60, -10)], [], 60.83),
        ([(20, -5), (47, -0.5), (53, 0.5), (80, 5)], [], 60.83),
        (None, [], 0),
        (shapely.Point(5, 0), [], 0),
    ],
)
def test_a_line_matches_only_what_it_lies_along(line, expected, stray):
    assert match(read(CORNER), line) == (expected, [stray])


def test_real_gaps_and_overlaps_remain_and_small_ones_close():
    network = read(CORNER)
    assert match(network, [(0, 0), (40, 0)], [(45, 0), (100, 0)], [(80, 0), (90, 0)])[0] == [
        (0, 0, 0, 0.4),
        (1, 0, 0.45, 1),
        (2, 0, 0.8, 0.9),
    ]
    near = [(0, 0), (40, 0)], [(40.4, 0), (100, 0)]
    assert match(network, *near)[0] == [(0, 0, 0, 0.402), (1, 0, 0.402, 1)]
    assert match(network, *near, tolerance_m=0.1)[0] == [(0, 0, 0, 0.4), (1, 0, 0.404, 1)]


def test_a_short_piece_beside_a_node_is_kept():
    found, _ = match(read(CORNER), [(0, 0), (99.9, 0)], [(99.9, 0), (100, 0)])
    assert found == [(0, 0, 0, 0.999), (1, 0, 0.999, 1)]


def test_a_line_may_run_through_the_node_of_a_loop():
    network = read([[(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]])
    assert match(network, [(0, 40), (0, 0), (80, 0)]) == ([(0, 0, 0, 0.2), (0, 0, 0.9, 1)], [0])


def test_links_match_nothing():
    assert match(read([CORNER[0], [(130, 0), (150, 0)]]), [(100, 0), (130, 0)]) == ([], [30])


def test_twins_take_a_line_each():
    line = CORNER[0]
    network = read([line, line[::-1]], keep_duplicates=True)
    assert match(network, line, line)[0] == [(0, 0, 0, 1), (1, 1, 0, 1)]
    assert match(network, line, line, source_id=[1, 0])[0] == [(1, 0, 0, 1), (0, 1, 0, 1)]
    cut = [(0, 0), (30, 0)], [(0, 0), (80, 0)], [(80, 0), (100, 0)], [(30, 0), (100, 0)]
    assert match(network, *cut)[0] == [
        (0, 0, 0, 0.3),
        (3, 0, 0.3, 1),
        (2, 1, 0, 0.2),
        (1, 1, 0.2, 1),
    ]
    assert len(match(read([line]), line, line)[0]) == 2


def test_lines_as_drawn_cover_a_network_that_was_snapped():
    lines = [CORNER[0], [(50, 60), (50, 0.4)], [(100.3, 0.3), (130, 0)]]
    found, stray = match(read(lines), *lines)
    assert (found, stray) == ([(0, 0, 0, 1), (0, 1, 0, 1), (1, 2, 0, 1), (2, 3, 0, 1)], [0, 0, 0])


@pytest.mark.parametrize("name", ["coquimbo_roads.zip", "helsinki.osm.pbf", "mv_oberrhein.gpkg"])
def test_saved_pieces_come_back_as_the_same_intervals(name):
    network, rng = read(DATA / name), np.random.default_rng(0)
    whole = np.flatnonzero(~network.is_link)
    cut = np.repeat(whole[(rng.random(len(whole)) < 0.1) & (network.graph.length[whole] > 5)], 2)
    edge = np.r_[whole, cut]
    start = np.r_[
        np.zeros(len(whole)), rng.uniform([0.02, 0.52], [0.48, 0.98], (len(cut) // 2, 2)).ravel()
    ]
    order = np.lexsort((start, edge))
    edge, start = edge[order], start[order]
    end = np.where(np.roll(start, -1) == 0, 1, np.roll(start, -1))
    pieces = shapes(cut_lines(network.lines, edge, start, end), network.crs)

    found = match_lines(network, pieces.transform(lambda xy: xy.round(7)))
    assert found.row.tolist() == list(range(len(edge)))
    assert found.edge.tolist() == edge.tolist()
    assert (np.abs(found.start - start) * network.graph.length[edge]).max() < 0.01
    assert ((found.start == 0) == (start == 0)).all()
    assert (found.end == np.where(end == 1, 1, np.roll(found.start, -1))).all()
    assert not found.stray_m.any()


def test_no_lines_and_lines_from_afar_match_nothing():
    network = read(frame(*CORNER).to_crs(32632))
    assert intervals(match_lines(network, gpd.GeoSeries([], crs=4326))) == []
    found = match_lines(network, frame([(100, 0), (100.001, 0)], crs=4326).geometry)
    assert (intervals(found), found.stray_m) == ([], metres([111.319]))


def test_polygons_share_out_lines_and_a_border_counts_once():
    boxes = [
        shapely.box(40, -10, 100, 30),
        shapely.box(100, -10, 200, 90),
        shapely.box(-9, -9, 40, 9),
    ]
    found = match_polygons(read(CORNER), gpd.GeoSeries(boxes, crs=LOCAL).to_crs(4326))
    assert intervals(found) == [(2, 0, 0, 0.4), (0, 0, 0.4, 1), (0, 1, 0, 0.3), (1, 1, 0.3, 1)]
    assert found.end.tolist() == [found.start[1], 1, found.start[3], 1]


def test_polygons_that_overlap_or_leave_gaps_show_it():
    boxes = gpd.GeoSeries([shapely.box(10, -9, 60, 9), None, shapely.box(50, -9, 70, 9)], crs=LOCAL)
    assert intervals(match_polygons(read(CORNER), boxes)) == [(0, 0, 0.1, 0.6), (2, 0, 0.5, 0.7)]


def test_nearest_positions_agree_with_geos():
    rng = np.random.default_rng(0)
    network = read(list(shapely.linestrings(rng.uniform(0, 400, (25, 3, 2)))))
    points = gpd.GeoSeries.from_xy(*rng.uniform(-200, 600, (2, 300)), crs=LOCAL)
    edge, at, gap = nearest_positions(network, points.to_crs(3857))
    lines = shapes(network.lines, LOCAL).to_numpy()
    assert gap == metres(points.distance(shapely.union_all(lines[~network.is_link])).to_numpy())
    foot = shapely.line_interpolate_point(lines[edge], at, normalized=True)
    assert shapely.distance(foot, points.to_numpy()) == metres(gap)
    assert not network.is_link[edge].any()


def test_points_at_nodes_far_off_and_nowhere():
    network = read(frame([(0, 0), (0.001, 0)], crs=4326))
    points = [shapely.Point(0.002, 0), shapely.Point(-90, 0), shapely.Point(0, 120), None]
    _, at, gap = nearest_positions(network, gpd.GeoSeries(points, crs=4326))
    assert at[:2].tolist() == [1, 0]
    assert gap == pytest.approx([111.3195, 10_018_754, np.inf, np.inf])
    assert len(nearest_positions(network, gpd.GeoSeries([], crs=4326))[0]) == 0


def test_a_drawing_takes_points_in_its_own_coordinates():
    network = read(frame([(0, 0), (10, 0)], crs=None, m=[500]), length_column="m")
    _, at, gap = nearest_positions(network, gpd.GeoSeries.from_xy([2], [1]))
    assert (at, gap) == (metres([0.2]), metres([50]))
    with pytest.raises(InputError, match="no coordinate system"):
        nearest_positions(network, gpd.GeoSeries.from_xy([2], [1], crs=4326))


@pytest.mark.parametrize("cut", [1e-4, 0.005, 0.011, 0.02, 0.05, 99.95, 99.98, 99.995, 99.9999])
def test_a_sliver_at_a_node_does_not_overlap_the_rest_of_its_edge(cut):
    pieces = frame([(0, 0), (cut, 0)], [(cut, 0), (100, 0)]).geometry
    found = match_lines(read(CORNER), pieces)
    assert found.row.tolist() == [0, 1]
    assert (found.start[0], found.end[0], found.end[1]) == (0, found.start[1], 1)
    assert found.end[0] == pytest.approx(cut / 100, abs=1e-4)


def test_a_polygon_with_an_endless_corner_is_refused():
    broken = shapely.Polygon([(0, 0), (np.inf, 0), (50, 50)])
    with pytest.raises(InputError, match="Polygon 2 has a corner"):
        match_polygons(read(CORNER), gpd.GeoSeries([shapely.box(0, 0, 9, 9), broken], crs=LOCAL))
