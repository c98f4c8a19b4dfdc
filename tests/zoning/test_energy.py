"""The change that the annealer expects of a move is the change in the whole plan's energy."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.compiled import kernel
from geocake.model import Instance
from geocake.zoning.annealing.annealer import Annealer, Objective
from geocake.zoning.annealing.energy import total_energy
from geocake.zoning.annealing.moves import evaluate_move
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.finest import finest_level
from geocake.zoning.multilevel.level import index
from tests.support import grid_graph

GRID = grid_graph(6, 6, seed=0)


def expected_change(level, state, work, costs, taker, deeper):
    return evaluate_move(level, state, work, costs, np.int64(1), taker, deeper)[0]


def test_a_move_changes_the_energy_by_what_was_expected():
    rng = np.random.default_rng(0)
    instance = replace(Instance.plain(GRID, 2), yards=np.array([0, 35]), streets=GRID.tail // 6)
    level = finest_level(instance, home=rng.integers(-1, 2, GRID.n_edges))
    state = State.around(index(np.array([0, 29])), index(GRID.tail >= 18), np.ones(2))
    costs = Annealer.scaled_to(level, state, Objective(staying=1.0)).costs
    assert all(costs._replace(slack=1, common_load=1)), "every term of the shape should be in play"
    work = Scratch.for_level(level, rng)
    expect = kernel(expected_change)

    def shape():
        return total_energy(level, state, costs, 1.0, 0.0, index(np.full(2, -1)))

    for item in np.setdiff1d(np.arange(GRID.n_edges), state.centre):
        taker = 1 - int(state.zone[item])
        deeper = rng.normal(0, 100)
        work.order[0] = item
        expected = shape() + expect(level, state, work, costs, taker, deeper)
        state.zone[item] = taker
        state.depth[item] += deeper
        assert shape() == pytest.approx(expected, rel=1e-12)
