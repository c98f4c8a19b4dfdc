"""Awkward instances, and a judge of allocations that relies on networkx alone."""

from itertools import pairwise

import networkx as nx
import numpy as np

from geocake.model import Densities, Graph
from tests.support import random_graph

SLACK = 1e-11


def multigraph(rng):
    """Return a small graph that may have loops, parallel edges and high degrees."""
    if rng.random() < 0.25:
        return star_graph(rng, rng.integers(1, 12))
    nodes = rng.integers(1, 14)
    return random_graph(rng, nodes, rng.integers(nodes == 1, 5))


def scramble(rng, edges, bends=0):
    """Put bends in some edges, and shuffle the numbers and directions of everything."""
    edges = [tuple(edge) for edge in edges]
    for _ in range(bends):
        bend = np.max(edges) + 1
        tail, head = edges.pop(rng.integers(len(edges)))
        edges += [(tail, bend), (bend, head)]
    renamed = rng.permutation(np.max(edges) + 1)[np.array(edges)]
    return Graph.from_edges(
        rng.permuted(rng.permutation(renamed), axis=1), rng.uniform(1, 9, len(edges))
    )


def star_graph(rng, legs):
    return scramble(rng, [(0, leg + 1) for leg in range(legs)], rng.choice([0, 4]))


def two_level_graph(rng):
    stems = rng.integers(1, 5)
    twigs = [(rng.integers(1, stems + 1), stems + 1 + twig) for twig in range(rng.integers(9))]
    return scramble(rng, [(0, stem + 1) for stem in range(stems)] + twigs, rng.choice([0, 4]))


def almost_bridgeless_graph(rng):
    """Return a path with ears, which may be loops or start and end at one node."""
    count = rng.integers(1, 6)
    edges = list(pairwise(range(count)))
    for _ in range(rng.integers(count == 1, 7)):
        inner = rng.integers(4)
        edges += pairwise([rng.integers(count), *range(count, count + inner), rng.integers(count)])
        count += inner
    return scramble(rng, edges)


def awkward_table(rng, n, m):
    """Return amounts with exact ties, zeros, or sizes twelve orders of magnitude apart."""
    style = rng.integers(5)
    table = [
        np.ones((n, m)),
        rng.integers(3, size=(n, m)) * 0.1,
        10.0 ** rng.uniform(-6, 6, (n, m)),
        rng.choice([0, 1e-12, 1], (n, m)),
        rng.random((n, m)) * (rng.random((n, m)) < 0.3),
    ][style]
    table[table.sum(axis=1) == 0, rng.integers(m)] = 1
    return table[rng.integers(n, size=n)] if rng.random() < 0.3 else table


class Stepped:
    """A valuation whose density changes in steps along each edge, and may be zero in between."""

    def __init__(self, amounts, profile):
        self.places = np.linspace(0, 1, profile.shape[1] + 1)
        steps = profile / profile.sum(axis=1, keepdims=True) * amounts[:, None]
        self.running = np.c_[np.zeros(len(amounts)), np.cumsum(steps, axis=1)]

    def evaluate(self, edge, start, end):
        assert 0 <= start <= end <= 1
        low, high = np.interp([start, end], self.places, self.running[edge])
        return high - low

    def cut(self, edge, start, amount):
        assert 0 <= amount <= self.evaluate(edge, start, 1) * (1 + 1e-9)
        goal = self.evaluate(edge, 0, start) + amount
        return max(start, np.interp(goal, self.running[edge], self.places))


def awkward_valuations(rng, graph, n, *, identical=False):
    """Return even densities or, one time in three, valuations that only answer queries."""
    table = awkward_table(rng, 1 if identical else n, graph.n_edges)
    if rng.random() < 2 / 3:
        return Densities.from_table(table * rng.uniform(1, 9, (n, 1)) if identical else table)
    profiles = rng.integers(2, size=(*table.shape, 4))
    profiles[..., rng.integers(4)] += 1
    return [Stepped(*pair) for pair in zip(table, profiles, strict=True)] * (n if identical else 1)


def fractions_of(graph, valuations, pieces):
    """Return what some pieces are to each agent, as fractions of its total."""
    if isinstance(valuations, Densities):
        table = valuations.rates[:, valuations.kind] * valuations.weight
        return sum(table[:, edge] * (end - start) for edge, start, end in pieces) / table.sum(
            axis=1
        )
    everything = [(edge, 0, 1) for edge in range(graph.n_edges)]
    got, total = (
        np.array([sum(agent.evaluate(*piece) for piece in some) for agent in valuations])
        for some in (pieces, everything)
    )
    return got / total


def count_parts(graph, pieces):
    zone = nx.MultiGraph()
    for edge, start, end in pieces:
        low = graph.tail[edge] if start == 0 else f"{edge} {start}"
        zone.add_edge(low, graph.head[edge] if end == 1 else f"{edge} {end}")
    return nx.number_connected_components(zone)


def assert_complete(graph, allocation):
    reached = np.zeros(graph.n_edges)
    for edge, start, end in sorted(
        zip(allocation.edge, allocation.start, allocation.end, strict=True)
    ):
        assert reached[edge] == start < end
        reached[edge] = end
    assert (reached == 1).all()


def judge(graph, valuations, outcome, *, most_parts=1):
    """Check that all is given out once, and to everyone. Return the fractions and the parts."""
    n = len(valuations.rates if isinstance(valuations, Densities) else valuations)
    assert_complete(graph, outcome.allocation)
    assert set(outcome.allocation.agent) == set(range(n))
    zones = [list(outcome.allocation.pieces_of(agent)) for agent in range(n)]
    parts = [count_parts(graph, zone) for zone in zones]
    assert max(parts) <= most_parts
    shares = np.array([fractions_of(graph, valuations, zone) for zone in zones])
    # No zone is made only of what is worthless to everybody, as links are.
    assert shares.any(axis=1).all()
    assert outcome.guarantee.holds(shares.diagonal())
    return shares.diagonal(), parts
