"""Through edges are open to every zone, and count at their true distance."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.audit import measure
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.sources import read_network
from geocake.zoning.balancing.slide import slide
from geocake.zoning.multilevel.near import near_items
from tests.support import CASES, DATA, grid_graph, shared
from tests.zoning.checks import checked, owners, road_classes, same

CITY = grid_graph(36, 36, seed=2)
LOCAL = replace(CITY, length=np.where(road_classes(CITY, 36) == 2, 0, CITY.length))


def comb(teeth):
    """Return a through road with a dead end every 100 m. The dead ends are the first edges."""
    count = len(teeth)
    base = np.arange(count)
    edges = np.r_[np.c_[base, base + count], np.c_[base[:-1], base[1:]]]
    length = np.r_[teeth, np.zeros(count - 1)]
    return Graph(*edges.T, length, np.where(length > 0, length, 100.0))


def test_zones_pass_each_other_on_one_through_road():
    plan, measures = checked(Instance.plain(comb([300, 400, 500, 400]), 2))
    assert measures.loads == pytest.approx(1)
    assert owners(plan)[0] == owners(plan)[2] != owners(plan)[1] == owners(plan)[3]


def test_zones_keep_to_their_own_stretch_of_a_through_road():
    plan, _ = checked(Instance.plain(comb(np.full(60, 200.0)), 3))
    assert np.count_nonzero(np.diff(owners(plan))) == 2


def test_each_bank_of_a_river_is_one_zone():
    network = read_network(CASES / "model/river_town.geojson", where="owner = 'city'")
    plan, measures = checked(Instance.plain(network.graph, 2))
    assert measures.loads == pytest.approx(1)
    assert len(plan) == np.count_nonzero(network.graph.length)
    points = network.lines.xy[network.lines.offsets[plan.edge]]
    one = points[plan.agent == 0]
    other = points[plan.agent == 1]
    assert ((one.max(axis=0) < other.min(axis=0)) | (other.max(axis=0) < one.min(axis=0))).any()
    assert measures.mean_travel_m < 1000


@pytest.mark.parametrize("name", ["three_pipes", "near_miss"])
def test_a_link_is_no_bottleneck(name):
    graph = read_network(CASES / f"model/{name}.geojson").graph
    assert checked(Instance.plain(graph, 2))[1].loads == pytest.approx(1)


def test_local_roads_are_as_compact_as_with_free_main_roads():
    instance = Instance.plain(LOCAL, 7)
    _, measures = checked(instance)
    priced_at_zero, _ = checked(Instance.plain(CITY, Densities.identical(LOCAL.length, 7)))
    assert measures.loads == pytest.approx(1, abs=1e-6)
    assert measures.mean_travel_m < 1.02 * measure(instance, priced_at_zero).mean_travel_m


def test_fixed_lines_may_be_joined_by_the_same_through_road():
    graph = comb(np.full(8, 200.0))
    fixed = np.full(graph.n_edges, -1)
    fixed[[0, 1, 6, 7]] = [0, 1, 0, 1]
    assert checked(replace(Instance.plain(graph, 2), fixed=fixed))[1].loads == pytest.approx(1)


def test_many_zones_hold_one_depot_on_a_through_road():
    instance = replace(Instance.plain(LOCAL, 6), depots=np.full(6, 18 * 36 + 18))
    assert checked(instance)[1].worst_load < 1.001


def test_a_previous_plan_whose_zones_pass_each_other_stands():
    previous = Allocation.from_owners(np.arange(8) % 2)
    plan, _ = checked(Instance.plain(comb(np.full(8, 200.0)), 2), previous=previous)
    assert same(plan, previous)


def test_sliding_reaches_a_far_zone_past_a_near_one():
    """Only the first zone's line has two ends on the road, and the light zone is beyond another."""
    edges = np.array([(0, 1), (2, 4), (3, 5), (0, 1), (1, 2), (2, 3)])
    length = np.array([150.0, 100, 50, 0, 0, 0])
    graph = Graph(*edges.T, length, np.array([150.0, 100, 50, 100, 10, 9000]))
    instance = Instance.plain(graph, 3)
    plan = slide(instance, Allocation.from_owners(np.arange(3)), np.random.default_rng(0))
    assert instance.loads(plan) == pytest.approx(1)


def test_the_local_roads_of_a_city_are_even():
    where = "highway IN ('residential', 'unclassified', 'living_street', 'tertiary')"
    graph = read_network(DATA / "coquimbo_roads.zip", where=where).graph
    assert checked(Instance.plain(graph, 20))[1].worst_load < 1.001


def test_streets_joined_only_by_the_roads_of_others_are_even():
    network = read_network(shared("roads/georgetown_streets.zip"), where="Street_Own = 'City'")
    assert checked(Instance.plain(network.graph, 4))[1].worst_load < 1.0001


def test_a_bypass_is_left_out_but_the_only_way_to_a_village_is_not():
    """A street of 40 lines has a bypass from end to end, and a road from there to one more line."""
    edges = np.array([*((node, node + 1) for node in range(40)), (41, 42), (0, 40), (40, 41)])
    length = np.r_[np.full(41, 100.0), 0, 0]
    graph = Graph(*edges.T, length, np.where(length > 0, length, 3000.0))
    assert near_items(Instance.plain(graph, 2)).tolist() == [*range(41), 42]
