"""The exact solver, on cases whose optimum can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.model import Densities, Graph, Instance
from tests.exact import optimum

LINE = Graph.from_edges([(0, 1)])
PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
LOOP = Graph.from_edges([(0, 0)])
STAR = Graph.from_edges([(0, 1), (0, 2), (0, 3)])
STAR_WITH_LINK = Graph.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], [1, 1, 1, 0])
ENDS_AND_MIDDLE = Densities.from_table([[1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    ("instance", "asked", "best"),
    [
        (Instance.plain(LINE, 4), {}, 1),
        (Instance.plain(LOOP, 3, "cake"), {"targets": np.array([0.5, 0.3, 0.2])}, 1),
        (Instance.plain(PATH, ENDS_AND_MIDDLE, "cake"), {}, 1),
        (Instance.plain(PATH, ENDS_AND_MIDDLE), {}, 1),
        (Instance.plain(PATH, Densities.from_table([[2, 1, 0], [0, 1, 2]])), {}, 1 / 3),
        (Instance.plain(PATH, 2), {"whole": np.ones(3, dtype=bool)}, 4 / 3),
        (Instance.plain(PATH, 2), {"fixed": np.array([0, -1, 0])}, 2),
        (Instance.plain(PATH, 2), {"fixed": np.array([0, 1, 0])}, np.inf),
        (Instance.plain(PATH, 2, "cake"), {"depots": np.array([0, 1])}, 2 / 3),
        (Instance.plain(PATH, 2, "cake"), {"barred": np.array([[True], [False]])}, 0),
        (Instance.plain(STAR, 2), {}, 4 / 3),
        (Instance.plain(STAR_WITH_LINK, 2), {}, 1),
        (Instance.plain(STAR_WITH_LINK, 2), {"units": np.array([0, 0, -1, -1])}, 4 / 3),
        (Instance.plain(PATH, 2, "cake"), {"yards": np.array([0, 0])}, 1),
    ],
)
def test_optimum(instance, asked, best):
    assert optimum(replace(instance, **asked)) == pytest.approx(best)


def test_every_agent_can_be_made_to_get_a_line():
    one_line = replace(Instance.plain(LINE, 2), whole=np.array([True]))
    assert optimum(one_line) == 2
    assert optimum(one_line, nonempty=True) == np.inf


def test_more_parts_do_better():
    assert optimum(Instance.plain(PATH, ENDS_AND_MIDDLE, "cake"), parts=3) == pytest.approx(2)
