"""Through lines, and the links between detached parts."""

import networkx as nx
import numpy as np
import pytest
import shapely

import geocake
from geocake.errors import InputError
from geocake.model.network import THROUGH_LINE
from tests.sources.helpers import LOCAL, frame, left_out, metres, read
from tests.sources.test_extracts import STEP_M, xml
from tests.support import CASES

OWNERS = ["city", "state", "county", "city"]
ROW = [[(100 * k, 0), (100 * k + 100, 0)] for k in range(4)]
CITY = "owner = 'city'"


def through_m(network):
    """Return the length of the through lines, on which the graph and `excluded` must agree."""
    listed = network.excluded.query("through")["length_m"].sum()
    assert network.graph.distance[network.feature == THROUGH_LINE].sum() == metres(listed)
    return listed


@pytest.fixture(params=["frame", "file", "node columns", "edge list", "graph", "extract"])
def row_of_four(request, tmp_path):
    """Return four lines in a row as each kind of source, its options, and one line's length."""
    lines = frame(*ROW, owner=OWNERS, a=range(4), b=range(1, 5), m=[100] * 4)
    ends = {"from_column": "a", "to_column": "b", "length_column": "m"}
    if request.param == "file":
        lines.to_file(tmp_path / "a.gpkg")
        return tmp_path / "a.gpkg", {}, 100
    if request.param == "node columns":
        return lines, ends, 100
    if request.param == "edge list":
        return lines.drop(columns="geometry"), ends, 100
    if request.param == "graph":
        edges = [(k, k + 1, {"owner": owner, "length": 100}) for k, owner in enumerate(OWNERS)]
        return nx.Graph(edges).to_directed(), {}, 100
    if request.param == "extract":
        ways = [([k, k + 1], {"highway": "road", "owner": who}) for k, who in enumerate(OWNERS, 1)]
        (tmp_path / "a.osm").write_bytes(xml(ways, range(1, 6)))
        return tmp_path / "a.osm", {}, STEP_M
    return lines, {}, 100


@pytest.mark.parametrize(
    ("through", "driven", "parts"),
    [({}, 2, 1), ({"through": " None"}, 0, 2), ({"through": "owner <> 'county'"}, 1, 2)],
)
def test_lines_left_out_are_driven_on_in_every_kind_of_source(row_of_four, through, driven, parts):
    source, options, line_m = row_of_four
    network = read(source, where=CITY, **options, **through)
    assert (network.length_m, network.n_parts) == (metres(2 * line_m), parts)
    assert through_m(network) == metres(driven * line_m)
    assert left_out(network) == {"not selected by --where": metres(2 * line_m)}
    assert sum(repair.kind == "through lines" for repair in network.repairs) == bool(driven)


def test_the_banks_of_a_river_are_joined_by_the_states_roads_and_not_by_a_guess():
    network = read(CASES / "model" / "river_town.geojson", where=CITY)
    assert (network.n_parts, network.is_link.any(), network.detached.any()) == (1, False, False)


def test_a_line_that_is_given_out_outranks_a_through_line_on_top_of_it():
    network = read(frame(ROW[0], ROW[0], owner=["state", "city"]), where=CITY)
    assert (network.length_m, network.feature.tolist()) == (metres(100), [1])


def test_through_lines_end_at_the_boundary():
    lines = frame([(200, 0), (300, 0)], [(300, 0), (500, 0)], owner=["city", "state"])
    network = read(lines, where=CITY, boundary=shapely.box(190, -50, 350, 50))
    assert (through_m(network), sum(left_out(network).values())) == metres((50, 200))


def test_through_lines_that_lead_nowhere_are_not_linked():
    network = read(frame(ROW[0], ROW[2], owner=["city", "state"]), where=CITY)
    assert network.graph.n_edges == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"through": "owner = 'state'"}, "Give --where too"),
        ({"where": CITY, "through": "onwer = 'state'"}, "--through names 'onwer'"),
    ],
)
def test_a_faulty_choice_of_through_lines_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        read(frame(*ROW, owner=OWNERS, crs=LOCAL), **options)


def test_each_part_is_linked_to_all_its_near_neighbours():
    stubs = [[(x, y), (x + 10, y)] for x in (0, 60, 120) for y in (0, 50, 100)]
    network = read([*stubs, [(900, 0), (910, 0)]])
    graph = network.graph
    part = np.empty(graph.n_nodes, dtype=int)
    part[graph.tail[:10]] = part[graph.head[:10]] = range(10)
    linked = {frozenset(pair) for pair in part[np.c_[graph.tail, graph.head][network.is_link]]}
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    assert linked >= set(map(frozenset, lattice.edges))
    assert frozenset({0, 6}) not in linked
    # A link counts for its true length in travel, and for nothing in anyone's share.
    assert (graph.distance[network.is_link].min(), network.length_m) == metres((50, 100))


def test_parallel_pipes_are_linked_at_both_ends():
    network = read(CASES / "model" / "three_pipes.geojson")
    assert network.graph.distance[network.is_link] == pytest.approx([20] * 4, rel=1e-3)


def test_an_inspection_counts_real_loops_and_promises_what_a_plan_does():
    pipes = CASES / "model" / "three_pipes.geojson"
    found = geocake.inspect(pipes).report
    assert (found["parts"], found["loops"], found["bridges_m"]) == (3, 0, found["length_m"])
    assert {each["fraction"] for each in found["guarantees"] if each["agents"] == 2} == {0.5}
