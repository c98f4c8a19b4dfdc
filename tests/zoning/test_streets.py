"""Short streets are best kept whole, and units must be."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.audit import measure
from geocake.errors import InputError
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.model.groups import touching_groups
from geocake.planning.grouping import with_groups
from geocake.sources import read_network
from geocake.zoning.balancing.slide import slide
from tests.support import DATA, grid_graph
from tests.zoning.checks import checked, owners

CITY = grid_graph(30, 30, seed=3)
ROW, COLUMN = np.divmod(CITY.tail, 30)
BLOCKS = touching_groups(CITY, ROW // 3 * 10 + COLUMN // 3)


def test_a_city_shares_a_quarter_as_many_short_streets_for_little_travel():
    network = read_network(DATA / "coquimbo_roads.zip")
    plain = Instance.plain(network.graph, 10)
    named = with_groups(plain, network, None)
    without = measure(named, checked(plain)[0])
    _, measures = checked(named)
    assert measures.split_streets.count_short <= without.split_streets.count_short / 4
    assert measures.worst_load < 1.001
    assert measures.mean_travel_m < 1.02 * without.mean_travel_m


@pytest.mark.parametrize("named", [0, 1])
def test_sliding_cuts_the_line_with_no_name(named):
    ring = Graph.from_edges([(0, 1), (1, 2), (2, 0)], [100, 100, 100])
    instance = replace(Instance.plain(ring, 2), streets=np.where(np.arange(3) == named, 0, -1))
    plan = slide(instance, Allocation.from_owners(np.array([0, 0, 1])), np.random.default_rng(0))
    assert instance.loads(plan) == pytest.approx(1)
    assert np.count_nonzero(plan.edge == named) == 1


def test_a_street_is_split_where_balance_needs_it():
    path = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [100, 100, 100])
    instance = replace(Instance.plain(path, 2), streets=np.zeros(3, dtype=np.int64))
    assert checked(instance)[1].loads == pytest.approx(1)


def test_units_stay_whole_in_compact_zones():
    plan, measures = checked(replace(Instance.plain(CITY, 4), units=BLOCKS))
    assert len(np.unique(BLOCKS * 4 + owners(plan))) == BLOCKS.max() + 1
    assert measures.worst_load < 1.01  # A unit is 4% of a zone.
    assert measures.mean_travel_m < 1.15 * checked(Instance.plain(CITY, 4))[1].mean_travel_m


def test_one_fixed_or_barred_line_decides_for_its_unit():
    fixed = np.where(np.arange(CITY.n_edges) == 0, 2, -1)
    kind = (CITY.head == 899).astype(np.int64)
    instance = replace(
        Instance.plain(CITY, Densities(np.ones((3, 2)), kind, CITY.length)),
        units=BLOCKS,
        fixed=fixed,
        barred=np.array([[False, True], [False, False], [False, True]]),
    )
    owner = owners(checked(instance)[0])
    assert set(owner[np.isin(BLOCKS, BLOCKS[0])]) == {2}
    assert set(owner[np.isin(BLOCKS, BLOCKS[kind == 1])]) == {1}


def test_too_few_units_are_refused():
    halves = touching_groups(CITY, ROW // 15)
    with pytest.raises(InputError, match="--keep-whole"):
        checked(replace(Instance.plain(CITY, 3), units=halves))
