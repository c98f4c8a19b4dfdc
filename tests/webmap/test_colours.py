"""Neighbours are told apart, as judged by another model of colour blindness than the one used."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from geocake.export.colours import pick_colours

# Viénot, Brettel and Mollon (1999), on linear RGB.
READERS = {
    "full": np.eye(3),
    "protanope": np.array([[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]]),
    "deuteranope": np.array([[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]]),
}
TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8727]])


def cielab(colours, reader):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    x, y, z = np.cbrt(np.clip(rgb**2.2 @ READERS[reader].T, 0, 1) @ TO_XYZ.T).T
    return np.c_[116 * y - 16, 500 * (x - y), 200 * (y - z)]


def neighbours(n, seed):
    triangles = Delaunay(np.random.default_rng(seed).random((n, 2))).simplices
    return np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]


@pytest.mark.parametrize("n", [3, 4, 5, 8, 12, 20, 21, 50, 200, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_neighbours_differ_for_every_reader(n, seed):
    pairs = neighbours(n, seed)
    colours = pick_colours(n, pairs)
    assert len(colours) == n
    assert len(set(colours)) >= min(n, 16)
    for reader in READERS:
        seen = cielab(colours, reader)
        assert np.linalg.norm(seen[pairs[:, 0]] - seen[pairs[:, 1]], axis=1).min() > 18, reader


def test_every_colour_shows_on_white():
    assert cielab(pick_colours(20, np.empty((0, 2), int)), "full")[:, 0].max() < 72


def test_wedges_that_all_meet_at_a_depot_use_every_colour():
    assert len(set(pick_colours(30, np.argwhere(np.ones((30, 30)))))) >= 16


def test_a_few_agents_keep_their_colours_when_their_borders_move():
    assert pick_colours(4, [[0, 1], [1, 2], [2, 3]]) == pick_colours(4, [[0, 3], [0, 2], [1, 3]])


def test_the_order_of_the_pairs_does_not_matter():
    pairs = neighbours(50, 0)
    assert pick_colours(50, pairs) == pick_colours(50, np.r_[pairs[::-1, ::-1], pairs])
    assert len(pick_colours(1, np.array([]))) == 1
