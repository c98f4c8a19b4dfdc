"""No plan that `check` calls valid beats the bound that `divide` states."""

import itertools

import numpy as np
import pytest

import geocake
from tests.api.towns import lines, lonlat
from tests.checking.districts import kinds

# Two stars, whose legs of 50 m point at each other across a gap.
WEST = [[(0, 0), end] for end in ((50, 0), (0, 300), (0, -200))]
EAST = [[(120, 0), end] for end in ((70, 0), (900, 0))]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"where": "number <> 0"},
        {"agents": [{"name": "A", **lonlat(0, 300)}, {"name": "B", **lonlat(900, 0)}]},
    ],
)
def test_no_valid_plan_of_whole_lines_beats_the_bound(options):
    roads = lines(WEST + EAST, number=np.arange(5))
    options = {"agents": ["A", "B"], "whole_lines": True, **options}
    bound = geocake.divide(roads, **options).report["bound"]
    plans = [
        geocake.check(roads.assign(agent=["A", *agents[:2], "B", agents[2]]), **options)
        for agents in itertools.product("AB", repeat=3)
    ]
    valid = [plan.report["worst_load"] for plan in plans if plan.valid]
    assert 0 < len(valid) < len(plans)
    assert min(valid) >= bound - 1e-9


def test_a_saved_plan_without_its_source_is_held_to_the_same_rule():
    roads = lines(WEST + EAST, agent=list("AAAAB"))
    plan = geocake.check(roads, source=roads)
    assert plan.valid
    plan.zones.loc[plan.zones["source_id"] == 1, "agent"] = "B"
    assert kinds(geocake.check(plan)) == {"disconnected"}
