"""Paths and small graphs that many tests share."""

import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from geocake.model import Graph

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared" / "data"


def missing(thing):
    """Skip a test for want of a program or of data, except in CI, where all must be there."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {thing}")
    pytest.skip(f"needs {thing}")


def require_package(name):
    if find_spec(name) is None:
        missing(f"the package {name}")


def shared(name):
    """Return a real network that is not part of the project."""
    if not (SHARED / name).exists():
        missing(f"../shared/data/{name}, which is not distributed with the project")
    return SHARED / name


def grid_graph(columns, rows, seed=None):
    """Return a street grid. With a seed, blocks differ in length."""
    node = np.arange(columns * rows).reshape(rows, columns)
    across = np.c_[node[:, :-1].ravel(), node[:, 1:].ravel()]
    edges = np.r_[across, np.c_[node[:-1].ravel(), node[1:].ravel()]]
    if seed is None:
        return Graph.from_edges(edges, np.full(len(edges), 100.0))
    return Graph.from_edges(edges, np.random.default_rng(seed).uniform(50, 150, len(edges)))


def random_graph(rng, nodes, extra):
    """Return a random tree plus `extra` edges, which may be loops or parallel."""
    tree = [(rng.integers(node), node) for node in range(1, nodes)]
    edges = np.array(tree + [tuple(rng.integers(nodes, size=2)) for _ in range(extra)])
    flipped = rng.random(len(edges)) < 0.5
    edges[flipped] = edges[flipped, ::-1]
    return Graph.from_edges(edges, rng.uniform(1, 10, len(edges)))
