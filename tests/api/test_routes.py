"""Routes as a user gets them: from every command, in the layers, and beside older features."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geocake
from geocake import InputError, cli
from tests.api.towns import CRS, EAST, NORTH, lines, lonlat, star, town, verdict
from tests.support import ROOT

SPEEDS = {"work_speed": 18, "drive_speed": 36}  # 5 and 10 metres a second.


def blocks(size=5, **columns):
    """Return a grid with a feature for each block's side."""
    steps = range(0, 100 * size, 100)
    courses = [[(x, y), (x + 100, y)] for y in steps for x in steps[:-1]]
    courses += [[(x, y), (x, y + 100)] for x in steps for y in steps[:-1]]
    return lines(courses, name=[f"Street {k}" for k in range(len(courses))], **columns)


def ends(steps):
    shapes = steps.geometry.to_numpy()
    return (shapely.get_coordinates(shapely.get_point(shapes, k)) - (EAST, NORTH) for k in (0, -1))


def assert_drivable(plan, passes=1):
    """Follow each route's geometry, as a driver would, and compare what it serves with its zone."""
    for name, steps in plan.routes.groupby("agent"):
        starts, stops = ends(steps)
        assert np.allclose(np.roll(stops, 1, axis=0), starts, atol=0.02)
        assert steps["step"].tolist() == list(range(1, len(steps) + 1))
        zone = plan.zones[plan.zones["agent"] == name]
        served = steps[steps["serving"]]
        assert served["length_m"].sum() == pytest.approx(passes * zone["length_m"].sum(), abs=0.2)
        assert served.union_all().hausdorff_distance(zone.union_all()) < 0.1
        row = plan.summary.set_index("name").loc[name]
        assert row["route_s"] == pytest.approx(steps["seconds"].sum())
        assert row["route_m"] == pytest.approx(steps["length_m"].sum())


@pytest.fixture
def saved(tmp_path):
    town(5).to_file(tmp_path / "town.gpkg")
    geocake.divide(tmp_path / "town.gpkg", 2, sides="both", output=tmp_path / "plan")
    return tmp_path / "plan"


def test_a_star_is_driven_out_and_back():
    plan = geocake.divide(star(), 1, **SPEEDS)
    metres = plan.zones["length_m"].sum()
    (figures,) = plan.report["routes"]
    assert figures["seconds"] == pytest.approx(metres / 5 + metres / 10)
    assert figures["deadhead_m"] == pytest.approx(metres)
    assert (figures["u_turns"], figures["forced_u_turns"]) == (0, 3)
    assert figures["bound_s"] == pytest.approx(figures["seconds"])


@pytest.mark.parametrize(("sides", "passes"), [("one", 1), ("both", 2)])
def test_cut_lines_are_driven_whole_and_served_in_part(sides, passes):
    plan = geocake.divide(town(4), 5, sides=sides)
    assert plan.zones["split"].any()
    assert_drivable(plan, passes)


def test_routing_afterwards_gives_what_routing_at_once_does(tmp_path):
    town(5).to_file(tmp_path / "town.gpkg")
    at_once = geocake.divide(tmp_path / "town.gpkg", 3, routes=True)
    plain = geocake.divide(tmp_path / "town.gpkg", 3, output=tmp_path / "plan")
    assert plain.routes.empty
    assert "sides" not in plain.report["settings"]
    for later in (geocake.route(plain), geocake.route(tmp_path / "plan")):
        assert later.routes.geom_equals_exact(at_once.routes, 0.02).all()
        assert later.report["verdict"] == at_once.report["verdict"]


def test_a_route_leaves_from_its_depot_and_drives_over_other_roads():
    agents = [{"name": name, **lonlat(50, 0)} for name in ("Ana", "Bo")]
    plan = geocake.divide(town(), agents, where="highway = 'residential'", routes=True)
    assert_drivable(plan)
    for _, steps in plan.routes.groupby("agent"):
        assert np.allclose(next(ends(steps))[0], (50, 0), atol=0.05)
        assert steps["street"].iloc[0] == "Row 0"  # A through line keeps its name.


def test_a_one_way_street_with_no_way_out_reaches_the_verdict():
    ring = [[(0, 0), (200, 0)], [(200, 0), (200, 200)], [(200, 200), (0, 0)]]
    roads = lines([*ring, [(200, 0), (350, 0)]], name=list("ABCD"), oneway=["yes"] * 4)
    plan = geocake.divide(roads, 1, routes=True)
    assert plan.routes["street"].str.cat() in "ABCAB"
    assert plan.unserved[["street", "reason"]].to_numpy().tolist() == [["D", "no way out"]]
    assert "150 m of line is on no route" in plan.report["warnings"][0]
    assert geocake.route(plan, oneway_column="none").report["warnings"] == []


def test_crews_have_their_own_speeds_in_any_unit(tmp_path):
    (tmp_path / "crews.csv").write_text(
        "name,Work speed (mph),drive_speed\nAna,10,\nBo,8 km/h,25mph\n"
    )
    plan = geocake.divide(town(4), tmp_path / "crews.csv", drive_speed=30)
    speeds = [(each["work_speed_kmh"], each["drive_speed_kmh"]) for each in plan.report["routes"]]
    assert speeds == [(16.09344, 30), (8, 40.2336)]
    assert geocake.route(plan).report["routes"] == plan.report["routes"]


def test_uneven_routes_need_attention():
    agents = [{"name": "Ana", "work_speed": 20}, {"name": "Bo", "work_speed": 10}]
    (warning,) = geocake.divide(town(), agents, routes=True).report["warnings"]
    assert warning.startswith("The routes are uneven: Bo takes")


def test_trips_keep_to_capacity_shift_and_priority():
    roads = blocks(salt=np.arange(40) % 3 + 1, rank=np.where(np.arange(40) % 4, 10, 9))
    barn = gpd.GeoDataFrame(geometry=[shapely.Point(EAST + 400, NORTH + 350)], crs=CRS)
    plan = geocake.divide(
        roads,
        [{"name": "Ana", **lonlat(0, 0)}],
        capacity=15,
        demand="salt",
        refills=barn,
        refill_time="1min",
        shift="12min",
        priority="rank",
        **SPEEDS,
    )
    assert_drivable(plan)
    steps = plan.routes.merge(roads.drop(columns="geometry"), left_on="street", right_on="name")
    served = steps[steps["serving"]].sort_values("step")
    salt = served["salt"] * served["length_m"] / roads.length.iloc[0]
    assert salt.groupby(served["trip"]).sum().max() <= 15.01
    assert plan.routes.groupby("shift")["seconds"].sum().max() <= 720 + 1e-6
    assert served["rank"].is_monotonic_increasing
    (figures,) = plan.report["routes"]
    assert [each["priority"] for each in figures["priorities"]] == ["9", "10"]
    assert plan.summary["shifts"][0] > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 0.2}, r"Serving \w+ St at .* takes 0.3\d* km"),
        ({"shift": "1min"}, r"to serve \w+ St at .* more than a shift of 1 min"),
        ({"shift": "8"}, "with its unit, such as 8h"),
        ({"work_speed": "fast"}, "Give a speed above 0"),
        ({"capacity": "3h"}, "Give a number above 0 of km"),
        ({"capacity": 1, "demand": "sand"}, "needs the column 'sand'"),
        ({"priority": "rnak"}, "needs the column 'rnak'"),
        ({"balance": "time", "mode": "cake"}, "can't go with"),
        ({"balance": "time", "zone_size": "1km"}, "must be a time"),
    ],
)
def test_what_cannot_be_driven_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        geocake.divide(star(), [{"name": "Ana", **lonlat(0, 0)}], **options)


def test_routes_are_saved_and_read_back(saved):
    plan = geocake.load_plan(saved)
    assert_drivable(plan, passes=2)
    features = json.loads((saved / "routes.geojson").read_text())["features"]
    assert [each["properties"]["serving"] for each in features] == plan.routes["serving"].tolist()
    assert cli.run(["divide", "--config", str(saved / "rerun.toml"), "-o", str(saved / "b")]) == 0
    assert (saved / "b/routes.geojson").read_bytes() == (saved / "routes.geojson").read_bytes()


def test_routes_never_outlive_an_edit(saved):
    pieces = gpd.read_file(saved / "zones.gpkg", layer="pieces")
    pieces["agent"] = pieces["agent"].map({"Zone 1": "Zone 2", "Zone 2": "Zone 1"})
    pieces.to_file(saved / "zones.gpkg", layer="pieces")
    opened = geocake.load_plan(saved)
    assert opened.routes.empty
    assert "makes their routes again" in verdict(opened)
    for remade in (geocake.check(saved), geocake.route(saved)):
        assert_drivable(remade, passes=2)
    assert geocake.check(saved, routes=False).routes.empty


def test_routes_are_replaced_in_place_and_go_with_their_plan(saved):
    assert cli.run(["route", str(saved), "--sides", "one", "-o", str(saved), "--overwrite"]) == 0
    assert_drivable(geocake.load_plan(saved))
    geocake.divide(saved.parent / "town.gpkg", 3, output=saved, overwrite=True)
    assert not (saved / "routes.geojson").exists()


def test_zones_that_are_not_valid_are_not_routed(saved, capsys):
    pieces = gpd.read_file(saved / "zones.gpkg", layer="pieces")
    pieces[1:].to_file(saved / "zones.gpkg", layer="pieces")
    assert cli.run(["route", str(saved)]) == 1
    assert "can't be routed" in capsys.readouterr().err
    assert "no routes until their faults are mended" in verdict(geocake.check(saved))


def test_a_source_that_has_moved_must_be_given(saved):
    moved = (saved.parent / "town.gpkg").rename(saved.parent / "moved.gpkg")
    with pytest.raises(InputError, match="Give it with `source`"):
        geocake.route(saved)
    assert_drivable(geocake.route(saved, source=moved), passes=2)


def test_a_depot_given_for_the_routes_is_kept_by_a_later_check(saved):
    yard = gpd.GeoDataFrame(geometry=[shapely.Point(EAST, NORTH + 50)], crs=CRS)
    geocake.route(saved, depots=yard, output=saved.parent / "driven")
    checked = geocake.check(saved.parent / "driven")
    assert checked.valid
    for _, steps in checked.routes.groupby("agent"):
        assert np.allclose(next(ends(steps))[0], (0, 50), atol=0.05)


def test_an_award_is_routed_by_its_winners_and_not_by_its_lots(saved):
    bids = [{"name": "Alder", "rate": 9, **lonlat(0, 0)}, {"name": "Birch", "rate": 11}]
    assert geocake.award(saved, bids).routes.empty
    for awarded, passes in (
        (geocake.award(saved, bids, routes=True), 2),  # As the lots were, on both sides.
        (geocake.route(geocake.award(saved, bids), agents=bids), 1),
    ):
        assert set(awarded.routes["agent"]) == {"Alder"}
        assert_drivable(awarded, passes)
        assert np.allclose(next(ends(awarded.routes))[0], (0, 0), atol=0.05)
        assert awarded.report["tender"]["lots"]


def test_districts_drawn_as_polygons_are_routed():
    halves = [shapely.box(EAST + x, NORTH - 50, EAST + x + 250, NORTH + 450) for x in (-20, 230)]
    districts = gpd.GeoDataFrame({"agent": ["West", "East"]}, geometry=halves, crs=CRS)
    assert_drivable(geocake.route(geocake.check(districts, source=town(5))))


@pytest.mark.parametrize("plan", ["api/format_1/plan", "folder/format_2/plan"])
def test_plans_of_earlier_formats_are_routed(plan):
    routed = geocake.route(ROOT / "tests" / plan)
    served = routed.routes[routed.routes["serving"]]
    assert served["length_m"].sum() == pytest.approx(routed.zones["length_m"].sum(), abs=0.5)
