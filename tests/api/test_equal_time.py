"""Dividing by the time of each crew's whole route."""

import numpy as np
import pandas as pd
import pytest

import geocake
from geocake import InputError
from tests.api.test_routes import SPEEDS, assert_drivable, blocks
from tests.api.towns import lines, lonlat, verdict

YARD = lonlat(0, 0)


def crews(count, **more):
    return [{"name": f"Crew {k}", **YARD, **more} for k in range(count)]


@pytest.fixture(scope="module")
def from_a_corner():
    return geocake.divide(blocks(10), crews(3), balance="time", **SPEEDS)


def test_crews_from_one_yard_finish_together(from_a_corner):
    summary = from_a_corner.summary
    assert summary["route_s"].max() <= 1.02 * summary["route_s"].mean()
    assert summary["load"].tolist() == pytest.approx(summary["route_s"] / summary["route_s"].mean())
    assert_drivable(from_a_corner)
    assert "on the road for" in from_a_corner.report["verdict"][0]
    assert from_a_corner.report["envy"] == pytest.approx(np.ptp(summary["load"]))
    assert from_a_corner.report["guarantee"]["met"] is None


def test_a_plan_that_is_even_stays_as_it_is(from_a_corner):
    again = geocake.divide(blocks(10), crews(3), balance="time", previous=from_a_corner, **SPEEDS)
    assert again.report["changes"]["moved_m"] == 0


def test_a_check_judges_such_a_plan_by_time_too(from_a_corner):
    checked = geocake.check(from_a_corner)
    assert checked.summary["load"].tolist() == pytest.approx(from_a_corner.summary["load"])


def test_shares_speeds_bars_and_fixed_lines_all_hold():
    roads = blocks(10, kind=np.where(np.arange(180) < 9, "main", "side"))
    agents = [
        {"name": "Ana", "share": 2, "work_speed": 10},
        {"name": "Bo", "share": 1, "work_speed": 20, "kind=main": "no"},
        {"name": "Cy", "share": 1, "work_speed": 10},
    ]
    fixed = roads.iloc[[85]].assign(agent="Cy")
    plan = geocake.divide(roads, agents, balance="time", fixed=fixed)
    seconds = plan.summary["route_s"]
    assert (seconds / seconds.sum()).tolist() == pytest.approx([0.5, 0.25, 0.25], rel=0.02)
    zones = plan.zones
    assert set(zones.loc[zones["name"] == "Street 85", "agent"]) == {"Cy"}
    assert "Bo" not in set(zones.loc[zones["kind"] == "main", "agent"])


def test_a_zone_size_in_time_counts_the_drive_too():
    plan = geocake.divide(blocks(7), crews(1), zone_size="15min", **SPEEDS)
    assert plan.summary["route_s"].max() <= 900
    # Serving takes 28 minutes, which two crews could do if they never had to dead-head.
    assert (plan.report["zone_size"]["fewest"], len(plan.summary)) == (2, 3)
    assert "With 3 zones, no route takes more than 15 min" in verdict(plan)


def far_farm():
    courses = [[(0, 0), (100, 0)], [(0, 0), (0, 100)], [(0, 0), (-3000, 0)]]
    return lines(courses, name=["East St", "North St", "Farm Road"])


def test_a_remote_street_is_named():
    plan = geocake.divide(far_farm(), crews(2), balance="time", whole_lines=True, **SPEEDS)
    assert any("at least 10 min just to serve Farm Road" in w for w in plan.report["warnings"])
    with pytest.raises(InputError, match="at least 10 min to serve Farm Road"):
        geocake.divide(far_farm(), crews(1), zone_size="5min", **SPEEDS)


def town_and_hamlet():
    """Return 18 km of town streets, and a hamlet of 400 m, 8 km away by the county's road."""
    town = blocks(10, owner=["city"] * 180)
    outside = [[(900, 0), (8900, 0)], [(8900, 0), (8900, 200)], [(8900, 0), (9100, 0)]]
    names = ["County Road", "Hamlet Lane", "Hamlet Close"]
    return pd.concat([town, lines(outside, name=names, owner=["county", "city", "city"])])


def test_one_crew_drives_to_a_hamlet_and_has_less_of_the_town():
    options = {"where": "owner = 'city'", **SPEEDS}
    plan = geocake.divide(town_and_hamlet(), crews(3), balance="time", **options)
    (far,) = set(plan.zones.loc[plan.zones["name"].str.startswith("Hamlet"), "agent"])
    summary = plan.summary.set_index("name")
    assert summary["route_s"].max() <= 1.02 * summary["route_s"].mean()
    assert summary["length_m"][far] < summary["length_m"].drop(far).min() / 3


def test_zones_unlike_in_spread_are_foreseen_without_routes():
    plan = geocake.divide(town_and_hamlet(), 3, where="owner = 'city'")
    (warning,) = plan.report["warnings"]
    assert warning.startswith("The zones are unlike in spread")
    (measured,) = geocake.route(plan).report["warnings"]
    assert measured.startswith("The routes are uneven")
    assert geocake.divide(blocks(10), 3).report["warnings"] == []


def test_a_plan_that_cannot_be_even_stays_as_it_is_too():
    options = {"where": "owner = 'city'", "balance": "time", **SPEEDS}
    plan = geocake.divide(town_and_hamlet(), crews(6), **options)
    assert plan.report["driving"]["remote"]["place"].startswith("Hamlet")
    again = geocake.divide(town_and_hamlet(), crews(6), previous=plan, **options)
    assert again.report["changes"]["moved_m"] == 0
