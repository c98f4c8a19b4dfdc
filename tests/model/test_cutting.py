import numpy as np
import pytest
import shapely
from shapely.ops import substring

from geocake.model import Polylines
from geocake.model.cutting import cut_lines, split_edges
from tests.sources.helpers import check, metres, read, shapes


def one_line(points, along, geographic=False):
    xy = np.array(points, dtype=float)
    return Polylines(np.array([0, len(xy)]), xy, None, np.array(along, dtype=float), geographic)


def cut(lines, *bounds):
    start, end = np.array(bounds[:-1], dtype=float), np.array(bounds[1:], dtype=float)
    pieces = cut_lines(lines, np.zeros(len(start), dtype=int), start, end)
    return [part.tolist() for part in np.split(pieces.xy, pieces.offsets[1:-1])]


@pytest.mark.parametrize("seed", range(5))
def test_cuts_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    network = read([shapely.LineString(rng.uniform(0, 300, (n, 2))) for n in range(2, 20)], snap=0)
    edge = rng.integers(network.graph.n_edges, size=50)
    start, end = np.sort(rng.uniform(-0.1, 1.1, (2, 50)), axis=0)
    start, end = start.clip(0, 0.98), end.clip(0.99 * (start > 0.97) + 0.01, 1)
    pieces = cut_lines(network.lines, edge, start, end)
    whole = shapes(network.lines, None)
    for piece, *interval in zip(shapes(pieces, None), whole[edge], start, end, strict=True):
        assert piece.equals_exact(substring(*interval, normalized=True), 1e-5)


def test_a_cut_at_a_vertex_repeats_no_point():
    lines = one_line([(0, 0), (1, 0), (1, 3)], [0, 0.25, 1])
    assert cut(lines, 0, 0.25, 1) == [[[0, 0], [1, 0]], [[1, 0], [1, 3]]]


def test_ends_are_exact_where_the_first_and_last_segments_count_for_nothing():
    lines = one_line([(0, 0), (1e-20, 0), (4, 0), (4, 1e-20)], [0, 0, 1, 1])
    (piece,) = cut(lines, 0, 1)
    assert (piece[0], piece[-1]) == ([0, 0], [4, 1e-20])


def test_a_cut_across_the_antimeridian_goes_the_short_way():
    lines = one_line([(179, 0), (-179, 4)], [0, 1], geographic=True)
    assert cut(lines, 0, 0.75, 1) == [[[179, 0], [-179.5, 3]], [[-179.5, 3], [-179, 4]]]


def test_splitting_adds_one_node_for_each_distinct_inner_position():
    network = read([[(0, 0), (100, 0)], [(100, 0), (100, 50), (150, 50)], [(0, 30), (0, 40)]])
    edge, at = np.array([1, 0, 1, 0, 1, 0]), np.array([0.75, 0.5, 0.25, 0.5, 1, 0])
    finer, node, parent = split_edges(network, edge, at)
    check(finer)
    assert parent.tolist() == [0, 0, 1, 1, 1, 2, 3]
    assert finer.graph.length == metres([50, 50, 25, 50, 25, 10, 0])
    assert finer.detached.tolist() == [False] * 5 + [True] * 2
    head, tail = finer.graph.head, finer.graph.tail
    assert node.tolist() == [head[3], head[0], head[2], head[0], head[4], tail[0]]


def test_splitting_nowhere_changes_nothing():
    network = read([[(0, 0), (60, 80), (100, 0)]])
    finer, node, parent = split_edges(network, np.empty(0, dtype=int), np.empty(0))
    assert (node.tolist(), parent.tolist()) == ([], [0])
    assert (finer.lines.xy == network.lines.xy).all()
