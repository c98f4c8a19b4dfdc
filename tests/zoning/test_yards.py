"""A zone need not touch the yard that its crew drives from, but should be near it."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.model import Instance
from tests.support import grid_graph
from tests.zoning.checks import checked, same

CITY = grid_graph(30, 30, seed=4)
CORNERS = np.array([0, 899, 29, 870])


def test_one_yard_for_all_changes_nothing():
    instance = Instance.plain(CITY, 8)
    assert same(checked(instance)[0], checked(replace(instance, yards=np.full(8, 45)))[0])


@pytest.mark.parametrize("yards", [(0, 899), (899, 0), (29, 870), (15, 885), (450, 479)])
def test_the_layout_turns_toward_the_yards(yards):
    _, measures = checked(replace(Instance.plain(CITY, 2), yards=np.array(yards)))
    assert measures.approach_m.tolist() == [0, 0]


def test_crews_with_unequal_shares_get_the_zones_at_their_yards():
    instance = replace(Instance.plain(CITY, 4), targets=np.array([0.4, 0.1, 0.2, 0.3]))
    _, measures = checked(replace(instance, yards=CORNERS))
    assert measures.approach_m.max() < 300
    assert measures.loads == pytest.approx(1)
    assert measures.mean_travel_m < 1.05 * checked(instance)[1].mean_travel_m


def test_some_crews_hold_a_depot_while_others_drive():
    depots = np.where([True, False, False, False], CORNERS, -1)
    yards = np.where([False, True, True, False], CORNERS, -1)
    _, measures = checked(replace(Instance.plain(CITY, 4), depots=depots, yards=yards))
    assert measures.approach_m.max() == 0


def test_yards_near_each_other_share_a_row_where_memory_is_short(monkeypatch):
    monkeypatch.setattr("geocake.zoning.multilevel.finest._YARD_TABLE", 1)
    _, measures = checked(replace(Instance.plain(CITY, 4), yards=np.array([0, 899, 1, 898])))
    assert sorted(measures.approach_m)[1] < 200
