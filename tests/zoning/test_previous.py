from dataclasses import replace

import numpy as np
import pytest

from geocake.model import Allocation, Densities, Graph, Instance
from tests.support import grid_graph, random_graph
from tests.zoning.checks import checked, owners, same

CITY = grid_graph(36, 36, seed=3)
SIX = Instance.plain(CITY, 6)


@pytest.fixture(scope="module")
def before():
    return checked(SIX)[0]


def moved(before, after):
    return CITY.length[owners(before) != owners(after)].sum() / CITY.length.sum()


def without(plan, rows):
    return Allocation(plan.edge[~rows], plan.start[~rows], plan.end[~rows], plan.agent[~rows])


def test_with_nothing_changed_nothing_moves(before):
    assert same(checked(SIX, previous=before, seed=9)[0], before)


def test_a_plan_that_could_not_be_even_stands_too():
    instance = Instance.plain(random_graph(np.random.default_rng(4), 30, 1), 7)
    before, measures = checked(instance)
    assert measures.worst_load > 1.01
    assert same(checked(instance, previous=before)[0], before)


def test_a_zone_that_is_joined_by_a_link_stays_as_it_was():
    edges = np.array([(0, 1), (1, 2), (1, 3), (3, 4)])
    graph = Graph(*edges.T, np.array([4.0, 1, 0, 3]), np.array([4.0, 1, 50, 3]))
    previous = Allocation.from_pieces([[(0, 0, 1)], [(1, 0, 1), (3, 0, 1)]])
    plan, _ = checked(Instance.plain(graph, 2), previous=previous)
    assert list(plan.agent) == [0, 1, 1]


def test_two_percent_more_work_in_one_zone_moves_under_five(before):
    weight = CITY.length * np.where(owners(before) == 0, 1 + 0.02 * 6, 1)
    after, measures = checked(
        replace(SIX, densities=Densities.identical(weight, 6)), previous=before
    )
    assert measures.loads == pytest.approx(1, abs=1e-8)
    assert 0.01 < moved(before, after) < 0.05


def test_a_newcomer_moves_little_more_than_its_own_part(before):
    after, measures = checked(Instance.plain(CITY, 7), previous=before)
    assert measures.loads == pytest.approx(1, abs=1e-8)
    assert moved(before, after) < 1.6 / 7


def test_the_zone_of_an_agent_that_left_is_shared_out(before):
    after, measures = checked(Instance.plain(CITY, 5), previous=without(before, before.agent == 5))
    assert measures.loads == pytest.approx(1, abs=1e-8)
    assert moved(before, after) < 1.7 / 6


def test_a_new_depot_is_honoured(before):
    far = CITY.tail[owners(before) == 1][0]
    instance = replace(SIX, depots=np.array([far, -1, -1, -1, -1, -1]))
    after, measures = checked(instance, previous=before)
    assert measures.loads == pytest.approx(1, abs=1e-8)
    assert moved(before, after) < 0.1
