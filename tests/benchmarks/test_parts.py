"""What the benchmarks rest on: generated networks, the peers' input, scoring and timing."""

import math
import sys

import networkx as nx
import numpy as np
import pytest

from benchmarks import generated, peers
from benchmarks.results import Section, scorecard
from benchmarks.scoring import score
from geocake import read_network
from geocake.model import Allocation, Graph, Instance
from tests.support import grid_graph, require_package


def test_generated_streets_are_connected_and_like_a_city():
    network = read_network(generated.street_frame(5_000))
    assert (network.graph.n_edges, network.n_parts) == (5_000, 1)
    assert network.length_m == pytest.approx(generated.street_graph(5_000).length.sum(), rel=1e-3)
    assert 0.05 < (network.graph.degree == 1).mean() < 0.3
    assert set(network.attributes["highway"]) == set(generated.CLASSES)


def test_the_line_graph_has_loops_and_parallel_edges_once():
    graph = Graph.from_edges([(0, 1), (1, 0), (1, 1), (1, 2), (2, 3)], [1, 1, 2, 4, 2])
    lines = peers.LineGraph.of(graph)
    neighbours = [part.tolist() for part in np.split(lines.neighbour, lines.first[1:-1])]
    assert neighbours == [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2, 4], [3]]
    assert lines.weight / lines.weight[0] == pytest.approx(graph.length)


@pytest.mark.parametrize(
    ("package", "divide", "options", "tolerance"),
    [
        ("pymetis", peers.metis, {}, 0.031),
        ("kahip", peers.kahip, {}, 0.031),
        ("gerrychain", peers.gerrychain, {"timeout": 300}, 0.011),
    ],
)
def test_each_peer_balances_by_length(package, divide, options, tolerance):
    require_package(package)
    grid = grid_graph(20, 20)
    graph = Graph.from_edges(np.c_[grid.tail, grid.head], 1 + grid.tail / 40)
    zones, seconds = divide(peers.LineGraph.of(graph), 4, 0, **options)
    found = score(Instance.plain(graph, 4), Allocation.from_owners(zones), seconds)
    assert 1 <= found.load <= 1 + tolerance
    parts = [nx.Graph(np.c_[graph.tail, graph.head][zones == zone].tolist()) for zone in range(4)]
    assert found.broken == sum(not nx.is_connected(part) for part in parts)


def test_gerrychain_is_stopped_when_it_finds_nothing():
    require_package("gerrychain")
    lines = peers.LineGraph.of(Graph.from_edges([(0, 1), (1, 2), (2, 3)], [1, 1, 10]))
    with pytest.raises(peers.NoPlanError, match=r"no plan in 0\.1 s"):
        peers.gerrychain(lines, 2, 0, timeout=0.1)


def test_a_broken_zone_is_scored_as_broken():
    path = Instance.plain(generated.star_graph(4, legs=1), 2)
    found = score(path, Allocation.from_owners(np.array([0, 1, 0, 0])), 0.0)
    assert (found.load, found.broken, found.handovers, found.faults) == (1.5, 1, 2, 1)


def test_a_target_is_judged_by_its_worst_case():
    section = Section("Loads")
    section.at_most("met", {"a": 1.0, "b": 2.0}, 2)
    section.at_most("missed", {"a": 3.0, "b": 2.0}, 2)
    section.at_most("undefined", {"a": 1.0, "b": math.nan}, 2)
    section.at_most("too small", {"": 1.0}, 2, applies=False)
    section.at_most("no cases", {}, 2)
    assert [verdict.met for verdict in section.verdicts] == [True, False, False, None]
    assert "| Loads | missed | 1 of 2 cases; worst 3.000 (a) | **no** |" in scorecard([section])


@pytest.mark.skipif(sys.platform == "win32", reason="peak memory is read through `resource`")
def test_a_process_is_charged_with_its_own_memory_only():
    from benchmarks.processes import python

    ballast = np.ones(25_000_000)
    assert python("-c", "pass").peak_bytes < ballast.nbytes / 2
    assert python("-c", "block = b'x' * 150_000_000").peak_bytes > 150_000_000
    with pytest.raises(RuntimeError, match="out of luck"):
        python("-c", "raise SystemExit('out of luck')")
