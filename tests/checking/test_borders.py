import numpy as np
import pandas as pd
import pytest
import shapely

import geocake
from tests.api.towns import lines, lonlat, town, verdict
from tests.checking.districts import kinds, owners, polygons, wandering, west_and_east
from tests.support import CASES, DATA, shared


def test_a_border_that_strays_from_its_street_leaves_two_whole_zones(tmp_path):
    plan = geocake.check(
        CASES / "model" / "districts.geojson",
        source=CASES / "town.geojson",
        agent_column="district",
        output=tmp_path,
    )
    assert plan.valid
    assert plan.summary["parts"].tolist() == [1, 1]
    assert not plan.zones["split"].any()
    (agent,) = owners(plan, "Avenue 4")
    assert f"Avenue 4 to {agent}" in verdict(plan)
    assert "15 m" in verdict(plan)
    listed = geocake.load_plan(tmp_path).borders.query("kind == 'follows'")
    assert set(listed["street"]) == {"Avenue 4"}
    assert listed["length_m"].sum() == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize(
    "border",
    [
        wandering(300, 2),
        wandering(300, 14, seed=1),
        [(295, -50), (305, 650)],
        [(303, -50), (303, 250), (297, 250), (297, 650)],
        [(303, -50), (303, 200), (297, 200), (297, 650)],
        [(300, -50), (300, 650)],
    ],
)
def test_a_street_on_a_border_goes_whole_to_one_side(border):
    plan = geocake.check(west_and_east(border), source=town())
    assert plan.valid
    assert len(owners(plan, "Column 3")) == 1
    assert plan.report["split_lines"] == 0
    assert set(plan.borders.query("kind == 'follows'")["street"]) == {"Column 3"}


def test_it_goes_to_the_side_that_has_most_of_it():
    plan = geocake.check(west_and_east([(304, -50), (298, 650)]), source=town())
    assert owners(plan, "Column 3") == {"West"}


def test_a_line_that_truly_crosses_is_cut_at_the_border():
    plan = geocake.check(west_and_east([(320, -50), (320, 650)]), source=town())
    assert plan.report["split_lines"] == 7
    assert plan.summary["length_m"][1] == pytest.approx(4 * 600 + 7 * 320, rel=1e-3)
    assert plan.borders.empty
    assert "tolerance" not in verdict(plan)


def test_a_line_that_follows_a_border_between_two_zones_is_cut_once():
    bent = lines([[(200, 0), (300, 0), (300, 600), (400, 600)]])
    plan = geocake.check(west_and_east(wandering(300, 3)), source=bent)
    assert plan.zones["agent"].tolist() == ["West", "East"]
    assert plan.zones["length_m"].min() > 90


@pytest.mark.parametrize(("tolerance", "valid"), [(0, False), (1, False), (9, True)])
def test_the_tolerance_is_the_limit(tolerance, valid):
    districts = west_and_east(wandering(300, 8))
    assert geocake.check(districts, source=town(), border_tolerance=tolerance).valid == valid


@pytest.mark.parametrize(("west_to", "east_from"), [(296, 304), (304, 296), (245, 250), (255, 250)])
def test_slivers_between_polygons_are_no_gap_and_no_overlap(west_to, east_from):
    boxes = shapely.box(4, -9, west_to, 609), shapely.box(east_from, -9, 609, 596)
    plan = geocake.check(polygons(*boxes, agent=["West", "East"]), source=town())
    assert plan.valid
    assert plan.summary["length_m"].sum() == pytest.approx(8400, rel=1e-3)


def test_one_agents_polygons_may_overlap():
    boxes = shapely.box(-9, -9, 400, 609), shapely.box(200, -9, 609, 609)
    assert geocake.check(polygons(*boxes, agent=["Ana", "Ana"]), source=town()).valid


def with_dead_end(x_to):
    return pd.concat(
        [town(), lines([[(300, 250), (x_to, 250)]], name=["Close"])], ignore_index=True
    )


def test_a_border_street_goes_to_the_side_whose_dead_end_needs_it():
    plan = geocake.check(west_and_east([(303, -50), (303, 650)]), source=with_dead_end(360))
    assert plan.valid
    assert owners(plan, "Close") == owners(plan, "Column 3") == {"East"}


def test_a_zone_that_is_truly_broken_stays_so():
    boxes = [shapely.box(x - 50, -50, x + 50, 650) for x in range(0, 700, 100)]
    districts = polygons(*boxes, agent=["Ana", "Bo", "Ana", "Bo", "Bo", "Bo", "Bo"])
    assert kinds(geocake.check(districts, source=town())) == {"disconnected"}


def test_a_request_decides_a_street_on_a_border():
    districts = west_and_east([(303, -50), (303, 650)])
    barred = [{"name": "West", "name=Column 3": "no"}, {"name": "East", "name=Column 3": 1}]
    depot = [{"name": "West"}, {"name": "East", **lonlat(300, 250)}]
    fixed = town().query("name == 'Column 3'").assign(agent="East")
    for request in ({"agents": barred}, {"agents": depot}, {"fixed": fixed}):
        plan = geocake.check(districts, source=town(), **request)
        assert plan.valid
        assert owners(plan, "Column 3") == {"East"}


def test_polygons_as_the_previous_plan_are_read_the_same_way():
    districts = west_and_east(wandering(300, 2))
    today = geocake.check(districts, source=town())
    assert geocake.check(today, source=town(), previous=districts).changes.empty


@pytest.mark.parametrize(
    ("source", "counts"),
    [
        (CASES / "town.geojson", [2, 7]),
        (DATA / "helsinki.osm.pbf", [15]),
        (DATA / "mv_oberrhein.gpkg", [9]),
    ],
)
def test_a_plans_own_territories_are_valid(source, counts):
    network = geocake.read_network(source)
    for count in counts:
        plan = geocake.divide(network, count, time_limit=0)
        assert geocake.check(plan.territories, source=network).valid
        exact = geocake.check(plan.territories, source=network, border_tolerance=0.5)
        assert exact.valid
        assert np.allclose(exact.summary["load"], plan.summary["load"], atol=0.01)


def test_a_zone_across_a_dual_carriageway_does_not_get_the_other_side():
    road = lines(
        [
            [(-99, 0), (0, 0), (600, 0), (699, 0)],
            [(0, 0), (0, 40), (50, 8), (550, 8), (600, 40), (600, 0)],
        ]
    )
    shapes = (
        shapely.box(-99, -9, 300, 4),
        shapely.box(300, -9, 699, 4),
        shapely.box(-99, 4, 699, 50),
    )
    plan = geocake.check(polygons(*shapes, agent=["Ana", "Bo", "Cy"]), source=road)
    assert plan.summary["length_m"].round(-2).tolist() == [400, 400, 700]


def test_real_plough_zones_have_only_their_true_fault():
    plan = geocake.check(
        shared("roads/georgetown_plow_zones.zip"),
        source=shared("roads/georgetown_streets.zip"),
        where="Street_Own = 'City'",
        agent_column="LABEL",
    )
    assert kinds(plan) == {"gap"}
    assert plan.faults["length_m"].sum() == pytest.approx(5850, abs=100)
    assert plan.summary["parts"].tolist() == [1, 1, 1, 1]
    assert "in 3 places" in verdict(plan)
