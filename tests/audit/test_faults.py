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


def test_a_zone_read_from_a_file_may_cross_a_chain_of_links():
    # 0 --- 1 ~~~ 2 ~~~ 3 --- 4, and 2 --- 5
    edges = np.array([(0, 1), (3, 4), (2, 5), (1, 2), (2, 3)])
    graph = Graph(edges[:, 0], edges[:, 1], np.array([1.0, 1, 1, 0, 0]), np.ones(5))
    instance, zones = Instance.plain(graph, 2), [[(0, 0, 1), (1, 0, 1)], [(2, 0, 1)]]
    assert kinds(instance, zones, links="shared") == []
    assert kinds(instance, zones) == ["gap", "disconnected"]


@pytest.mark.parametrize("seed", range(25))
def test_connection_agrees_with_networkx(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6, 8)
    owner = rng.integers(3, size=graph.n_edges)
    broken = [
        agent
        for agent in np.unique(owner)
        if not nx.is_connected(nx.Graph(np.c_[graph.tail, graph.head][owner == agent].tolist()))
    ]
    faults = audit(Instance.plain(graph, 3), Allocation.from_owners(owner))
    assert [fault.where.agent[0] for fault in faults] == broken
