from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from geocake.audit import audit
from geocake.model import Allocation, Densities, Graph, Instance
from tests.support import random_graph

# 0 --- 1 --- 2 --- 3
PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [100, 100, 100])
TWO = Instance.plain(PATH, 2)
HALVES = [[(0, 0, 1), (1, 0, 0.5)], [(1, 0.5, 1), (2, 0, 1)]]


def kinds(instance, zones, **options):
    return [fault.kind for fault in audit(instance, Allocation.from_pieces(zones), **options)]


def test_a_valid_plan_has_no_faults():
    assert kinds(TWO, HALVES) == []


def test_a_gap_is_located():
    zones = [[(0, 0, 1), (1, 0, 0.25)], HALVES[1]]
    gap, amount = audit(TWO, Allocation.from_pieces(zones))
    assert list(gap.where.pieces_of(-1)) == [(1, 0.25, 0.5)]
    assert amount.kind == "amount"


def test_a_gap_and_an_overlap_do_not_cancel():
    zones = [[(0, 0.25, 1), (1, 0, 0.75)], HALVES[1]]
    assert kinds(TWO, zones) == ["gap", "overlap"]


def test_a_line_given_twice_to_one_agent_is_an_overlap():
    assert kinds(TWO, [[*HALVES[0], (0, 0.2, 0.4)], HALVES[1]]) == ["overlap", "amount"]


def test_the_smallest_gap_counts():
    assert "gap" in kinds(TWO, [[(0, 0, 1), (1, 0, np.nextafter(0.5, 0))], HALVES[1]])


def test_the_lesser_part_of_a_broken_zone_is_located():
    zones = [[(0, 0, 1), (2, 0.5, 1)], [(1, 0, 1), (2, 0, 0.5)]]
    (fault,) = audit(TWO, Allocation.from_pieces(zones))
    assert list(fault.where.pieces_of(0)) == [(2, 0.5, 1)]
    assert kinds(TWO, zones, max_parts=3) == []
    assert kinds(TWO, zones, max_parts=2) == ["disconnected"]


@pytest.mark.parametrize("piece", [(3, 0, 1), (-1, 0, 1), (0, 0.6, 0.5), (0, 0, 2), (0, 0, np.nan)])
def test_malformed_pieces(piece):
    assert kinds(TWO, [[piece], HALVES[1]]) == ["malformed"]


@pytest.mark.parametrize(
    ("field", "met", "broken", "kind"),
    [
        ("depots", [1, -1], [2, -1], "depot"),
        ("fixed", [0, -1, 1], [-1, 0, -1], "fixed"),
        ("whole", [True, False, True], [False, True, False], "cut"),
        ("barred", [[False, False, True], [False] * 3], [[False, True, False]] * 2, "barred"),
    ],
)
def test_requests(field, met, broken, kind):
    instance = Instance.plain(PATH, Densities.from_table(np.ones((2, 3))))
    assert kinds(replace(instance, **{field: np.array(met)}), HALVES) == []
    assert kinds(replace(instance, **{field: np.array(broken)}), HALVES) == [kind]


# 0 --- 1 ~~~ 2 ~~~ 3 --- 4, and 2 --- 5, where ~~~ is a through edge
BANKS = Instance.plain(
    Graph.from_edges([(0, 1), (3, 4), (2, 5), (1, 2), (2, 3)], [1, 1, 1, 0, 0]), 2
)
ACROSS = [[(0, 0, 1), (1, 0, 1)], [(2, 0, 1)]]


def test_any_zone_may_cross_a_chain_of_through_edges():
    assert kinds(BANKS, ACROSS) == []


def test_pieces_on_through_edges_mean_nothing():
    assert kinds(BANKS, [[*ACROSS[0], (3, 0, 0.7)], [*ACROSS[1], (3, 0.2, 1)]]) == []


def test_a_depot_is_held_over_through_edges_but_not_over_other_zones():
    assert kinds(replace(BANKS, depots=np.array([2, 1])), ACROSS) == []
    assert kinds(replace(BANKS, depots=np.array([5, -1])), ACROSS) == ["depot"]


def test_a_yard_need_not_be_reached():
    assert kinds(replace(TWO, yards=np.array([3, 0])), HALVES) == []


def test_an_agent_with_a_depot_may_have_nothing_only_if_that_is_allowed():
    instance = replace(TWO, depots=np.array([0, 3]))
    everything = [[(0, 0, 1), (1, 0, 1), (2, 0, 1)], []]
    assert kinds(instance, everything) == ["depot"]
    assert kinds(instance, everything, optional=True) == []


def test_the_lesser_share_of_a_unit_is_located():
    assert kinds(replace(TWO, units=np.array([0, -1, 1])), HALVES) == []
    (fault,) = audit(replace(TWO, units=np.array([0, 0, -1])), Allocation.from_pieces(HALVES))
    assert fault.kind == "unit"
    assert list(fault.where.pieces_of(1)) == [(1, 0.5, 1)]


@pytest.mark.parametrize(
    ("winners", "lots", "expected"),
    [
        ([0, 1, 0], [0, 1, 2], []),
        ([0, 1, 0], [0, 1, 0], ["disconnected"]),
        ([0, 1, 1], [0, 0, 1], ["lot"]),
    ],
)
def test_each_lot_is_connected_and_has_one_winner(winners, lots, expected):
    faults = audit(TWO, Allocation.from_owners(np.array(winners)), lots=np.array(lots))
    assert [fault.kind for fault in faults] == expected


def test_a_winner_may_not_have_more_lots_than_the_limit():
    award = Allocation.from_owners(np.array([0, 1, 0]))
    assert audit(TWO, award, lots=np.arange(3), max_lots=2) == []
    (fault,) = audit(TWO, award, lots=np.arange(3), max_lots=1)
    assert (fault.kind, fault.agent) == ("share", 0)


@pytest.mark.parametrize(
    ("least", "most", "at_fault"),
    [([0.5, 0], [1, 0.5], []), ([0.6, 0], [1, 1], [0]), ([0, 0], [1, 0.4], [1])],
)
def test_shares_stay_within_their_limits(least, most, at_fault):
    limits = np.array(least), np.array(most)
    faults = audit(TWO, Allocation.from_pieces(HALVES), share_limits=limits)
    assert [fault.agent for fault in faults] == at_fault


def test_with_unknown_joins_only_a_break_within_an_island_counts():
    # 0 --- 1 --- 2 --- 3 ~~~ 4 --- 5
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3), (4, 5), (3, 4)], [1, 1, 1, 1, 0])
    instance = Instance.plain(graph, 2)
    far_island = [[(0, 0, 1), (3, 0, 1)], [(1, 0, 1), (2, 0, 1)]]
    assert kinds(instance, far_island) == ["disconnected"]
    assert kinds(instance, far_island, guessed=graph.through) == []
    broken = [[(0, 0, 1), (2, 0, 1), (3, 0, 1)], [(1, 0, 1)]]
    assert kinds(instance, broken, guessed=graph.through) == ["disconnected"]


@pytest.mark.parametrize("through", [0, 0.3])
@pytest.mark.parametrize("seed", range(25))
def test_connection_agrees_with_networkx(seed, through):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 9, 6)
    graph = replace(graph, length=np.where(rng.random(graph.n_edges) < through, 0, graph.length))
    owner = rng.integers(3, size=graph.n_edges)
    ends = np.c_[graph.tail, graph.head]
    broken = []
    for agent in np.unique(owner[~graph.through]):
        own = (owner == agent) & ~graph.through
        roads = nx.Graph(ends[own | graph.through].tolist())
        if not set(ends[own].ravel()) <= nx.node_connected_component(roads, ends[own][0, 0]):
            broken.append(agent)
    faults = audit(Instance.plain(graph, 3), Allocation.from_owners(owner))
    assert [fault.where.agent[0] for fault in faults] == broken
