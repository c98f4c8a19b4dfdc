from dataclasses import replace

import numpy as np
import pytest

from geocake.audit import measure
from geocake.certificate import certify
from geocake.errors import InputError
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.zoning import without_slivers
from tests.support import grid_graph
from tests.zoning.checks import checked, road_classes, same

CITY = grid_graph(40, 40, seed=1)
RATES = np.array([[1.0, 0.6, 1.6], [0.7, 1.5, 1.2], [1.5, 1.0, 0.6], [1.0, 1.0, 1.1]])


def unlike(mode):
    return Instance.plain(CITY, Densities(RATES, road_classes(CITY, 40), CITY.length), mode)


@pytest.mark.parametrize("mode", ["chore", "cake"])
@pytest.mark.parametrize("n", [1, 2, 7, 60])
def test_loads_are_exactly_even(n, mode):
    _, measures = checked(Instance.plain(CITY, n, mode))
    assert measures.loads == pytest.approx(1, abs=1e-8)


def test_zones_are_as_compact_as_the_quarters_of_a_square():
    grid = grid_graph(30, 30)
    instance = Instance.plain(grid, 4)
    row, column = np.divmod(grid.tail, 30)
    quarters = measure(instance, Allocation.from_owners(2 * (row >= 15) + (column >= 15)))
    _, measures = checked(instance)
    assert measures.mean_travel_m < 1.01 * quarters.mean_travel_m
    assert measures.handovers < 1.5 * quarters.handovers


def test_shares_are_met():
    instance = replace(Instance.plain(CITY, 4), targets=np.array([0.7, 0.2, 0.09, 0.01]))
    assert checked(instance)[1].loads == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(("mode", "sign"), [("chore", 1), ("cake", -1)])
def test_unlike_agents_all_gain_and_gain_more_as_compactness_falls(mode, sign):
    instance = unlike(mode)
    compact, suited = checked(instance)[1], checked(instance, compactness=0)[1]
    assert max(np.ptp(compact.loads), np.ptp(suited.loads)) < 1e-8
    assert sign * compact.worst_load < sign
    gap = compact.worst_load - certify(instance).bound
    assert 0.5 < (compact.worst_load - suited.worst_load) / gap <= 1
    assert suited.mean_travel_m > compact.mean_travel_m


def test_agents_get_the_side_that_they_value():
    west = (CITY.tail % 40 < 20).astype(int)
    densities = Densities(np.array([[0.0, 1.0], [1.0, 0.0]]), west, CITY.length)
    assert checked(Instance.plain(CITY, densities, "cake"))[1].worst_load > 1.95


def test_whole_lines_are_not_cut_and_cost_little():
    instance = replace(Instance.plain(CITY, 6), whole=np.ones(CITY.n_edges, dtype=bool))
    plan, measures = checked(instance)
    assert len(plan) == CITY.n_edges
    assert measures.worst_load < 1.001


def test_too_few_whole_lines_are_refused():
    path = Graph.from_edges([(0, 1), (1, 2)])
    with pytest.raises(InputError, match="only 2 lines"):
        checked(replace(Instance.plain(path, 3), whole=np.ones(2, dtype=bool)))


def test_the_seed_decides_and_the_threads_do_not(monkeypatch):
    instance, plans = unlike("chore"), []
    for threads in "13":
        monkeypatch.setattr("geocake.zoning.effort.thread_count", lambda count=threads: int(count))
        plans.append(checked(instance, seed=5)[0])
    assert same(*plans)
    assert not same(plans[0], checked(instance, seed=6)[0])


@pytest.mark.parametrize("compactness", [0, 1])
def test_a_plan_is_valid_even_with_no_time(compactness):
    _, measures = checked(unlike("chore"), time_limit=0, compactness=compactness)
    assert measures.worst_load < 1.2


def test_a_sliver_goes_to_its_neighbour_unless_its_load_counts():
    plan = Allocation.from_pieces([[(0, 0, 1), (1, 0, 1e-6)], [(1, 1e-6, 1)]]).tidy()
    path = Graph.from_edges([(0, 1), (1, 2)], [1000, 1000])
    assert same(
        without_slivers(Instance.plain(path, 2), plan), Allocation.from_owners(np.arange(2))
    )
    precious = Instance.plain(path, Densities.identical([1, 1], 2))
    assert len(without_slivers(replace(precious, targets=np.array([0.01, 0.99])), plan)) == 3
