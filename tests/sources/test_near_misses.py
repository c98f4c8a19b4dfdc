"""Closing gaps never takes away a way that crews had across them."""

import numpy as np
import pytest

import geocake
from geocake.model.bridges import find_bridges
from tests.sources.helpers import cycles, frame, read


def undershot_grid(short, size=4):
    """Return a grid of streets that each stop short of their junctions, by `short()` metres."""
    lines = []
    for row in range(size):
        for block in range(size - 1):
            for axes in (slice(None), slice(None, None, -1)):
                ends = [
                    (100 * block + short(), 100 * row),
                    (100 * block + 100 - short(), 100 * row),
                ]
                lines.append([end[axes] for end in ends])
    return frame(*lines)


@pytest.mark.parametrize("snap", [0, 0.5, 1, 2, 5, 10])
@pytest.mark.parametrize("widest", [0.2, 3])
def test_a_mesh_stays_a_mesh_at_every_snap(snap, widest):
    rng = np.random.default_rng(1)
    graph = read(undershot_grid(lambda: rng.uniform(0.1, widest)), snap=snap).graph
    assert not find_bridges(graph).is_bridge.any()


def test_near_misses_stay_links_even_where_no_part_may_be_detached():
    graph = read(undershot_grid(lambda: 2), snap=5, detached="error").graph
    assert not find_bridges(graph).is_bridge.any()


def test_a_snap_that_closes_all_gaps_keeps_the_loads_even(tmp_path):
    plan = geocake.divide(undershot_grid(lambda: 2), 5, snap=5, output=tmp_path)
    assert plan.summary["load"].tolist() == pytest.approx([1] * 5, abs=1e-4)
    # The source was in memory, so these are checked by what the plan itself holds.
    for zones in (plan, tmp_path / "zones.geojson"):
        assert geocake.check(zones).valid


def test_a_gap_that_is_closed_leaves_no_link_beside_it():
    network = read([[(0, 0), (200, 0)], [(90, 0.3), (90, 100)]])
    assert (cycles(network), network.is_link.sum()) == (0, 0)


def test_a_stray_street_keeps_its_wide_links_only_if_more_than_a_slip_is_closed():
    town = [[(0, 0), (100, 0), (150, 0), (2000, 0)], [(100, 0.2), (100, 50), (150, 50), (150, 15)]]
    assert [read(town, snap=snap).is_link.sum() for snap in (0, 0.5, 5)] == [2, 0, 1]


def test_a_dead_end_that_was_never_detached_gets_no_link():
    network = read([[(0, 0), (100, 0), (100, 100), (0, 100), (0, 0.3)]])
    assert (cycles(network), network.is_link.sum()) == (0, 0)
