"""What one command makes must stay true when the next takes it up."""

import geopandas as gpd
import pytest

import geocake
from tests.api.test_routes import SPEEDS, blocks
from tests.api.towns import CRS, EAST, NORTH, lonlat, town, verdict

BIDS = [{"name": "Alder", "rate": 900}, {"name": "Birch", "rate": 1100}]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks(4).to_file("town.gpkg")


@pytest.mark.parametrize("n_lots", [2, 3])
def test_an_award_keeps_no_figures_of_the_aims_of_its_lots(n_lots):
    roads = town(4).assign(drains=range(1, 9))
    lots = geocake.divide(roads, n_lots, also_balance="drains", tolerance="3%")
    award = geocake.award(lots, BIDS)
    assert "load_drains" in lots.summary
    assert "load_drains" not in award.summary
    report = award.report
    assert (report["workloads"], report["tolerance"], report["scraps"]) == ([], 0, None)


def test_slower_routes_are_not_said_to_fit_the_size_of_the_zones():
    geocake.divide("town.gpkg", zone_size="7min", output="plan", **SPEEDS)
    slower = geocake.route("plan", work_speed=6, output="slower")
    assert slower.summary["route_s"].max() > 7 * 60
    assert "no route takes more" not in verdict(slower)
    assert any("sized for routes of 7 min" in text for text in slower.report["warnings"])
    assert "sized for" not in verdict(geocake.route("plan", work_speed=30))


@pytest.mark.parametrize("options", [{"zone_size": "1.3km"}, {"agents": 2, "balance": "time"}])
def test_the_settings_of_new_routes_make_the_same_zones_and_routes(options, tmp_path):
    names = geocake.divide("town.gpkg", output="plan", **options).summary["name"]
    crews = [{"name": names[1], "work_speed": 5, **lonlat(0, 0)}]
    routed = geocake.route("plan", agents=crews, seed=4, output="routed")
    assert "geocake check --config" in (tmp_path / "routed/rerun.toml").read_text()
    again = geocake.check(config="routed/rerun.toml")
    for column in ("length_m", "route_s"):
        assert again.summary[column].tolist() == pytest.approx(routed.summary[column], rel=1e-4)


def test_a_check_without_routes_says_that_its_loads_are_not_times():
    plan = geocake.divide("town.gpkg", 2, balance="time")
    assert "meant to take equal time" in verdict(geocake.check(plan, routes=False))


def test_a_zone_size_reads_in_the_units_of_the_plan():
    plan = geocake.divide("town.gpkg", zone_size="0.8mi", units="mi")
    assert "No zone is larger than 0.8 mi" in verdict(plan)


def test_the_winners_of_routed_lots_drive_on_the_same_terms():
    lots = geocake.divide("town.gpkg", 2, sides="both", vehicle="bicycle")
    driving = geocake.award(lots, BIDS, vehicle="foot").report["driving"]
    assert (driving["sides"], driving["vehicle"]) == ("both", "foot")
    assert geocake.award(lots, BIDS).routes.empty


def test_new_routes_miss_only_their_own_files_until_those_are_given_again():
    spots = gpd.GeoDataFrame(geometry=gpd.points_from_xy([EAST + 50], [NORTH]), crs=CRS)
    plan = geocake.divide("town.gpkg", 2, points=spots, refills=spots, capacity=1)
    routed = geocake.route(plan)
    assert "made with --refills" in verdict(routed)
    assert "made with --points" not in verdict(routed)
    assert "made with --refills" not in verdict(geocake.route(routed, refills=spots))


def test_new_depots_end_the_warnings_about_the_old():
    plan = geocake.divide("town.gpkg", [{"name": "Ana", **lonlat(-1500, 0)}])
    assert "from the nearest line" in verdict(plan)
    routed = geocake.route(plan, agents=[{"name": "Ana", **lonlat(0, 0)}])
    assert "from the nearest line" not in verdict(routed)


def test_routes_name_the_joined_table_if_that_is_what_is_lost(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text("name,PCI\n" + "".join(f"Street {k},{40 + k}\n" for k in range(24)))
    geocake.divide("town.gpkg", 2, join=survey, join_on="name", output="plan")
    moved = survey.rename(tmp_path / "moved.csv")
    with pytest.raises(geocake.InputError, match=r"survey\.csv, which can't be found"):
        geocake.route("plan")
    assert len(geocake.route("plan", join=moved).routes)


def test_a_plan_in_a_utm_zone_in_feet_is_saved_in_feet():
    blocks(4).to_crs("+proj=utm +zone=31 +datum=WGS84 +units=us-ft").to_file("feet.gpkg")
    geocake.divide("feet.gpkg", 2, output="plan")
    assert geocake.load_plan("plan").zones.crs.axis_info[0].unit_name == "US survey foot"
    assert geocake.check("plan").valid
