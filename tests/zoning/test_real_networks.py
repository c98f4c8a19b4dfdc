import functools

import pytest

from geocake.model import Instance
from geocake.sources import read_network
from tests.support import DATA, shared
from tests.zoning.checks import checked


@functools.cache
def graph_of(name):
    return read_network(DATA / name if "/" not in name else shared(name), detached="drop").graph


@pytest.mark.parametrize(("n", "mode"), [(5, "cake"), (20, "chore")])
@pytest.mark.parametrize("name", ["coquimbo_roads.zip", "helsinki.osm.pbf", "osm/porto.osm.pbf"])
def test_cities_are_even(name, n, mode):
    _, measures = checked(Instance.plain(graph_of(name), n, mode))
    assert measures.loads == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "n", "limit"),
    [
        ("mv_oberrhein.gpkg", 5, 1.0005),
        ("mv_oberrhein.gpkg", 20, 1.0015),
        ("utility/bellinge_sewer.gpkg", 5, 1.002),
        ("utility/bellinge_sewer.gpkg", 20, 1.033),
        ("osm/liechtenstein.osm.pbf", 20, 1.006),
    ],
)
def test_sparse_networks_are_nearly_even(name, n, limit):
    assert checked(Instance.plain(graph_of(name), n))[1].worst_load <= limit
