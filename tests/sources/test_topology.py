import itertools

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from geocake.errors import InputError
from geocake.sources.geometry import grouping
from tests.sources.helpers import cycles, frame, left_out, metres, read

MAIN = [(0, 0), (100, 0)]
SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]


def test_lines_too_dense_to_join_are_refused_with_a_remedy_that_works(monkeypatch):
    monkeypatch.setattr(grouping, "_MOST_PAIRS", 1000)
    turns = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    legs = [[(0, 0), (150 * np.cos(turn), 150 * np.sin(turn))] for turn in turns]
    with pytest.raises(InputError, match="Too many lines lie within metres"):
        read(legs)
    assert read(legs, keep_duplicates=True, snap=0).graph.n_edges == 1000


def test_lines_join_at_inner_vertices_and_nowhere_else():
    network = read([[(0, 0), (20, 0), (50, 0), (100, 0)], [(50, -30), (50, 0), (50, 40)]])
    assert network.graph.length == metres([50, 50, 30, 40])
    assert network.feature.tolist() == [0, 0, 1, 1]
    assert network.n_parts == 1


def test_features_in_a_row_stay_separate_edges():
    assert read([MAIN, [(100, 0), (150, 0)]]).graph.length == metres([100, 50])


def test_loops_and_parallel_edges_survive():
    network = read([SQUARE, [(0, 0), (-30, 40), (-60, 0)], [(0, 0), (-60, 0)]])
    assert network.graph.length == metres([400, 100, 60])
    assert network.graph.tail[0] == network.graph.head[0]
    assert cycles(network) == 2


@pytest.mark.parametrize(("gap", "parts"), [(1e-9, 1), (0.009, 1), (0.011, 2)])
def test_vertices_merge_within_a_centimetre(gap, parts):
    network = read([MAIN, [(100, gap), (100, 50)]], snap=0)
    assert network.n_parts == parts
    assert network.length_m == metres(150 - gap)


def test_a_finely_sampled_line_does_not_collapse():
    fine = [(x, 0) for x in np.linspace(100, 102, 401)]
    network = read([MAIN, fine, *([(0, k), (0, k + 1)] for k in range(500))])
    assert network.length_m == metres(602)
    assert network.lines.xy[:, 0].max() == pytest.approx(102, abs=0.05)


@pytest.mark.parametrize(
    ("second", "kept", "dropped"),
    [
        (MAIN, 100, 100),
        (MAIN[::-1], 100, 100),
        ([(0, 0), (33, 0.004), (100, 0)], 100, 100),
        ([(20, 0), (60, 0)], 100, 40),
        ([(60, 0), (150, 0)], 150, 40),
        ([(-50, 0), (150, 0)], 200, 100),
        ([(30, 40), (30, 0), (70, 0), (70, -10)], 150, 40),
    ],
)
def test_overlaps_count_once(second, kept, dropped):
    network = read([MAIN, second])
    assert (network.length_m, network.n_parts) == (metres(kept), 1)
    assert left_out(network) == {"duplicate": metres(dropped)}
    assert set(network.excluded["feature"]) == {1}
    assert read([MAIN, second], keep_duplicates=True).length_m == metres(kept + dropped)


def test_a_line_that_doubles_back_counts_once():
    assert read([[(0, 0), (100, 0), (40, 0)]]).length_m == metres(100)


def test_neighbours_five_centimetres_apart_are_no_duplicates():
    assert read([MAIN, [(0, 0.05), (100, 0.05)]]).length_m == metres(200)


@pytest.mark.parametrize("seed", range(8))
def test_random_overlaps_measure_as_their_union(seed):
    rng = np.random.default_rng(seed)
    lines = []
    for _ in range(40):
        along, across = np.sort(rng.choice(60, 3, replace=False)) * 5.0, rng.integers(5) * 50.0
        line = np.c_[along, np.full(3, across)][:: rng.choice([1, -1]), :: rng.choice([1, -1])]
        lines.append(shapely.LineString(line))
    assert read(lines, snap=0).length_m == metres(shapely.union_all(lines).length)


@pytest.mark.parametrize("end", [(50, 0), (50, 0.4), (50, -0.4), (100.3, 0.3)])
def test_snapping_closes_junctions_undershoots_and_overshoots(end):
    lines = [MAIN, [(end[0], 60), end]]
    network = read(lines)
    assert network.n_parts == 1
    assert network.length_m == metres(160 - end[1])
    assert network.trouble["kind"].tolist() == ["closed gap"]
    assert read(lines, snap=0).n_parts == 2


def test_snap_distance_is_in_true_metres():
    lines = frame(MAIN, [(50, 60), (50, 0.6)]).to_crs(3857)
    assert [read(lines, snap=snap).n_parts for snap in (0.59, 0.61)] == [2, 1]


def test_snapping_never_makes_a_shortcut():
    hook = [(0, 0), (0, 50), (50, 50), (50, 0.2)]
    network = read([MAIN, hook])
    assert cycles(network) == 0
    assert network.trouble["kind"].tolist() == ["open gap"]
    arch = read([MAIN, [(20, 0.3), (20, 50), (80, 50), (80, 0.1)]])
    assert (arch.n_parts, cycles(arch), arch.is_link.sum()) == (1, 1, 1)  # As with no snap.
    assert arch.trouble.query("kind == 'closed gap'").geometry.x.tolist() == metres([80])


def test_two_side_streets_snap_to_one_junction():
    network = read([MAIN, [(50, 60), (50, 0.2)], [(50, -60), (50, -0.45)]])
    assert sorted(network.graph.degree) == [1, 1, 1, 1, 4]


def test_a_bridge_with_a_vertex_over_a_road_stays_apart():
    assert read([MAIN, [(50, -50), (50, 0), (50, 50)]]).n_parts == 2


@pytest.mark.parametrize(
    ("columns", "parts"),
    [
        ({}, 1),
        ({"bridge": ["F", "F"], "tunnel": ["no", None], "layer": ["0", None]}, 1),
        ({"bridge": ["F", "T"]}, 2),
        ({"BRIDGE": [0, 1]}, 2),
        ({"tunnel": [None, "culvert"]}, 2),
        ({"layer": [0, -1]}, 2),
        ({"layer": ["1", "1"], "bridge": ["yes", "viaduct"]}, 1),
    ],
)
def test_crossings_join_on_request_and_on_one_level(columns, parts):
    lines = frame(MAIN, [(30, -50), (30, 50)], **columns)
    assert read(lines).n_parts == 2
    network = read(lines, node_crossings=True)
    assert (network.n_parts, network.length_m) == (parts, metres(200))


@pytest.mark.parametrize("seed", range(4))
def test_noded_crossings_agree_with_geos(seed):
    lines = list(shapely.linestrings(np.random.default_rng(seed).uniform(0, 300, (12, 2, 2))))
    network = read(lines, node_crossings=True, snap=0)
    expected = shapely.length(shapely.get_parts(shapely.union_all(lines)))
    assert np.sort(network.graph.length[~network.is_link]) == metres(np.sort(expected))


def test_three_lines_through_one_point_make_one_junction():
    network = read([MAIN, [(50, -50), (50, 50)], [(0, -50), (100, 50)]], node_crossings=True)
    assert sorted(network.graph.degree) == [1] * 6 + [6]


ISLANDS = [[(0, 0), (100, 0), (300, 0)], [(100, 20), (100, 50)], [(100, 60), (110, 60)]]


def test_detached_parts_are_linked_at_their_nearest_vertices(caplog):
    network = read(ISLANDS)
    assert network.graph.distance[network.is_link] == metres([10, 20])
    assert network.graph.length[network.detached].sum() == metres(40)
    assert network.length_m == metres(340)
    assert "40 m (11.8% of the length) lies in 2 detached parts" in caplog.text
    assert (network.trouble["kind"] == "detached part").sum() == 2


def test_detached_parts_can_be_dropped_or_refused():
    network = read(ISLANDS, detached="drop")
    assert (network.n_parts, left_out(network)) == (1, {"detached": metres(40)})
    assert not network.detached.any()
    with pytest.raises(InputError, match=r"2 detached parts.*--detached drop"):
        read(ISLANDS, detached="error")
    assert read([MAIN], detached="error").n_parts == 1


@pytest.mark.parametrize("layout", ["scattered", "in a row", "on a lattice"])
def test_the_first_links_are_the_shortest_tree_over_the_parts(layout):
    rng = np.random.default_rng(1)
    start = {
        "scattered": rng.uniform(0, 900, (60, 2)),
        "in a row": np.c_[np.cumsum(rng.uniform(8, 20, 60)), np.zeros(60)],
        "on a lattice": 20.0 * np.array(list(itertools.product(range(10), range(6)))),
    }[layout]
    lines = np.stack([start, start + np.array([5, 0])], axis=1)
    network = read(list(shapely.linestrings(lines)), snap=0)
    gaps = cdist(lines.reshape(-1, 2), lines.reshape(-1, 2)).reshape(60, 2, 60, 2).min(axis=(1, 3))
    shortest = nx.minimum_spanning_tree(nx.from_numpy_array(gaps)).size("weight")
    assert network.graph.distance[network.is_link][:59].sum() == metres(shortest)


def test_thousands_of_parts_are_linked():
    start = np.random.default_rng(0).uniform(0, 20_000, (5000, 1, 2))
    lines = shapely.linestrings(start + np.array([[0, 0], [3, 4]]))
    assert read(list(lines), snap=0).n_parts == 5000


@pytest.mark.parametrize(
    ("lines", "option"),
    [
        (frame(MAIN, [(30, -50), (30, 50)], [(60, -50), (60, 50)]), "--node-crossings"),
        (frame(MAIN, [(30, 1.5), (30, 90)], [(60, 1.5), (60, 90)]), "--snap 2"),
        (
            frame(MAIN, [(130, 0), (200, 0)], FNODE=[1, 2], TNODE=[2, 3]),
            "--from-column FNODE --to-column TNODE",
        ),
    ],
)
def test_a_network_in_pieces_names_the_one_option_that_mends_it(lines, option, caplog):
    read(lines)
    assert f"{option} would put 100% of the length in one part" in caplog.text
    assert caplog.text.count("would put") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snap": -1}, "--snap"),
        ({"snap": float("nan")}, "--snap"),
        ({"detached": "dorp"}, "Did you mean 'drop'"),
        ({"from_column": "a"}, "--to-column"),
        ({"length_unit": "ft"}, "--length-column"),
        ({"network": "power"}, "--where"),
        ({"crs": "EPSG:none"}, "--crs"),
        ({"bbox": (0, 0, 1, 1), "boundary": shapely.box(0, 0, 1, 1)}, "Choose one"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read([MAIN], **options)
