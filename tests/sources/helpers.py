"""Small networks drawn in metres, and the checks that every network must pass."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely

from geocake.sources import read_network

# True to scale, to a part in a billion, within a few hundred metres of its origin.
LOCAL = "+proj=tmerc +lat_0=48 +lon_0=11 +k=1 +datum=WGS84 +units=m"


def frame(*lines, crs=LOCAL, **columns):
    shapes = [shapely.LineString(line) if isinstance(line, list) else line for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


def read(source, **options):
    network = read_network(frame(*source) if isinstance(source, list) else source, **options)
    check(network, by_geometry="from_column" not in options and not isinstance(source, nx.Graph))
    return network


def check(network, by_geometry=True):
    graph, lines = network.graph, network.lines
    owned = network.feature >= 0
    given = np.bincount(
        np.r_[network.feature[owned], network.excluded["feature"]],
        np.r_[graph.length[owned], network.excluded["length_m"]],
        minlength=len(network.attributes),
    )
    np.testing.assert_allclose(given, network.feature_length, rtol=1e-9, atol=1e-9)
    assert (graph.degree > 0).all()
    assert ((graph.length > 0) == owned).all()
    assert (lines.along[lines.offsets[:-1]] == 0).all()
    assert (lines.along[lines.offsets[1:] - 1] == 1).all()

    real = nx.utils.UnionFind(range(graph.n_nodes))
    edges = np.c_[graph.tail, graph.head]
    for tail, head in edges[~network.is_link].tolist():
        real.union(tail, head)
    within_a_part = sum(real[tail] == real[head] for tail, head in edges[network.is_link].tolist())
    assert within_a_part == sum(n.count for n in network.repairs if n.kind == "near misses")
    for tail, head in edges[network.is_link].tolist():
        real.union(tail, head)
    assert len(list(real.to_sets())) == 1

    if by_geometry:
        ends = lines.xy[np.r_[lines.offsets[:-1], lines.offsets[1:] - 1]]
        if lines.geographic:
            ends[ends[:, 0] == -180, 0] = 180
        place = np.empty((graph.n_nodes, 2))
        place[edges.T.ravel()] = ends
        assert (place[edges.T.ravel()] == ends).all()


def shapes(lines, crs):
    line = np.repeat(np.arange(len(lines.offsets) - 1), np.diff(lines.offsets))
    return gpd.GeoSeries(shapely.linestrings(lines.xy, indices=line), crs=crs)


def left_out(network):
    return network.excluded.groupby("reason")["length_m"].sum().to_dict()


def metres(value):
    return pytest.approx(value, abs=1e-3)


def cycles(network):
    return network.graph.n_edges - network.graph.n_nodes + 1
