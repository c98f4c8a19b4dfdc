from dataclasses import replace

import numpy as np
import pytest

from geocake.errors import InputError
from geocake.model import Densities, Graph, Instance
from geocake.zoning import search, spread_depots
from geocake.zoning.constraints.depots import with_starts
from tests.support import grid_graph
from tests.zoning.checks import checked, owners, road_classes

CITY = grid_graph(31, 31, seed=2)
MIDDLE = 15 * 31 + 15
PATH = Graph.from_edges([(node, node + 1) for node in range(5)])


@pytest.mark.parametrize("mode", ["chore", "cake"])
@pytest.mark.parametrize(
    "depots", [[0, 30, 930, 960], [0, 2, 62, 64], [MIDDLE] * 4, [0, -1, -1, 0]], ids=str
)
def test_zones_hold_their_depots_and_are_even(depots, mode):
    instance = replace(Instance.plain(CITY, 4, mode), depots=np.array(depots))
    assert spread_depots(instance)[1] == []
    assert checked(instance)[1].loads == pytest.approx(1, abs=1e-8)


def test_agents_beyond_a_depots_ways_out_start_at_the_nearest_junctions():
    instance, notes = spread_depots(replace(Instance.plain(CITY, 6), depots=np.full(6, MIDDLE)))
    assert list(instance.depots[:4]) == [MIDDLE] * 4
    assert list(instance.depots[4:]) == [-1, -1]
    assert list(instance.yards) == [-1] * 4 + [MIDDLE] * 2
    assert set(np.abs(with_starts(instance).depots[4:] - MIDDLE)) <= {1, 31}
    assert [note.split(" shares")[0] for note in notes] == ["Zone 5", "Zone 6"]
    assert checked(instance)[1].loads == pytest.approx(1, abs=1e-8)


def test_a_dead_end_depot_serves_one_zone():
    instance, notes = spread_depots(replace(Instance.plain(PATH, 2), depots=np.zeros(2, int)))
    assert list(instance.depots) == [0, -1]
    assert list(instance.yards) == [-1, 0]
    assert "its crew drives from there" in notes[0]


def test_all_requests_hold_together():
    kind = road_classes(CITY, 31)
    barred = np.zeros((4, 3), dtype=bool)
    barred[0, 2] = True
    fixed = np.full(CITY.n_edges, -1)
    fixed[[3, 900, 500]] = 1, 1, 2
    instance = replace(
        Instance.plain(CITY, Densities(np.ones((4, 3)), kind, CITY.length)),
        targets=np.array([0.1, 0.4, 0.3, 0.2]),
        depots=np.array([32, -1, 960, 960]),
        fixed=fixed,
        barred=barred,
    )
    plan, measures = checked(instance)
    assert list(owners(plan)[[3, 900, 500]]) == [1, 1, 2]
    assert 2 not in kind[plan.edge[plan.agent == 0]]
    assert measures.loads == pytest.approx(1, abs=1e-8)


def test_fixed_lines_on_both_sides_of_anothers_are_refused():
    instance = replace(Instance.plain(PATH, 2), fixed=np.array([0, -1, 1, -1, 0]))
    with pytest.raises(InputError, match="fixed lines of 'Zone 1' cannot lie in one connected"):
        search(instance)


def test_two_agents_that_need_one_bridge_are_both_named():
    dumbbell = Graph.from_edges([(0, 2), (1, 2), (2, 3), (3, 4), (3, 5)])
    instance = replace(Instance.plain(dumbbell, 2), fixed=np.array([0, 1, -1, 0, 1]))
    with pytest.raises(InputError, match="'Zone 2' and 'Zone 1' both need the same line"):
        search(instance)


def test_bars_that_leave_lines_out_of_reach_are_refused():
    densities = Densities(np.ones((2, 2)), np.array([0, 1, 1, 1, 0]), PATH.length)
    instance = replace(Instance.plain(PATH, densities), barred=np.eye(2, dtype=bool))
    with pytest.raises(InputError, match="barred to 'Zone 1'"):
        search(instance)
