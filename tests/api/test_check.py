import shutil

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

import geocake
from tests.api.towns import CRS, EAST, NORTH, lines, lonlat, star, town

AGENTS = [{"name": name, "column": "cost"} for name in ("Ana", "Bo", "=Cy")]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A saved plan of a town with two islands, priced by a column of totals."""
    home = tmp_path_factory.mktemp("made")
    islands = lines([[(700, 0), (800, 0)], [(900, 0), (950, 50)]], name=["Near", "Far"])
    streets = pd.concat([town(), islands], ignore_index=True)
    streets.assign(cost=streets.index + 1.0).to_file(home / "town.gpkg")
    geocake.divide(home / "town.gpkg", agents=AGENTS, mode="cake", output=home / "plan")
    return home


@pytest.fixture(params=["with its source", "without"])
def folder(request, made, tmp_path):
    shutil.copytree(made, tmp_path / "moved")
    if request.param == "without":
        (tmp_path / "moved" / "town.gpkg").unlink()
    return tmp_path / "moved" / "plan"


def edited(folder, edit):
    edit(gpd.read_file(folder / "zones.geojson")).to_file(folder / "zones.geojson")
    return geocake.check(folder)


def kinds(plan):
    return {fault["kind"] for fault in plan.report["faults"]}


def inner(zones):
    """Return a whole piece that touches no other zone."""
    flat = zones.to_crs(CRS)
    own = flat[(flat["agent"] == "Ana") & ~flat["detached"]]
    return own.distance(flat[flat["agent"] != "Ana"].union_all()).idxmax()


@pytest.mark.parametrize("name", ["", "zones.geojson", "zones.gpkg"])
def test_an_untouched_plan_passes_with_its_own_figures(folder, name):
    checked, saved = geocake.check(folder / name), geocake.load_plan(folder)
    assert checked.valid
    assert checked.report["mode"] == "cake"
    assert checked.summary["amount"].tolist() == pytest.approx(
        saved.summary["amount"].tolist(), rel=1e-4
    )


def test_a_reassigned_piece_breaks_a_zone(folder):
    plan = edited(folder, lambda z: z.assign(agent=z["agent"].mask(z.index == inner(z), "Bo")))
    assert kinds(plan) == {"disconnected"}
    assert "Bo" in set(plan.faults["agent"])


def test_a_deleted_piece_is_a_gap(folder):
    assert "gap" in kinds(edited(folder, lambda zones: zones.drop(inner(zones))))


def test_a_copied_piece_is_an_overlap(folder):
    plan = edited(folder, lambda zones: pd.concat([zones, zones.loc[[inner(zones)]]]))
    assert kinds(plan) == {"overlap"}
    plan.save(folder.parent / "audit")
    faults = gpd.read_file(folder.parent / "audit" / "zones.gpkg", layer="faults")
    assert faults["length_m"].sum() >= 99
    assert not geocake.load_plan(folder.parent / "audit").valid


def test_a_misspelt_agent_is_refused(folder):
    with pytest.raises(geocake.InputError, match="Did you mean 'Ana'"):
        edited(folder, lambda z: z.assign(agent=z["agent"].mask(z.index == 0, "Anna")))


def test_a_check_does_not_write_over_the_zones(folder):
    for zones in (folder, folder / "zones.gpkg"):
        with pytest.raises(geocake.InputError, match="is an input"):
            geocake.check(zones, output=folder, overwrite=True)


def test_lines_from_elsewhere_need_only_a_column():
    districts = town().assign(ward=[10.0] * 6 + [2.0] + [10.0] * 6 + [2.0])
    plan = geocake.check(districts, agent_column="Ward")
    assert plan.valid
    assert plan.summary["name"].tolist() == ["2", "10"]
    assert plan.summary["load"].tolist() == pytest.approx([2 / 7, 12 / 7])
    with pytest.raises(geocake.InputError, match="`agent_column`"):
        geocake.check(districts)


def test_lines_that_are_not_in_the_source_or_have_no_agent():
    zones = pd.concat([town(), lines([[(0, 0), (-80, 0)]])], ignore_index=True).assign(agent="A")
    zones.loc[6, "agent"] = None
    found = geocake.check(zones, source=town()).faults.groupby("kind")["length_m"].sum()
    assert found.to_dict() == pytest.approx({"gap": 600, "stray": 80}, abs=1.5)


@pytest.mark.parametrize(("west_to", "fault"), [(250, set()), (220, {"gap"}), (280, {"overlap"})])
def test_polygons_over_a_network(west_to, fault):
    spans = [(-10, west_to), (250, 610)]
    boxes = [shapely.box(EAST + a, NORTH - 10, EAST + b, NORTH + 610) for a, b in spans]
    wards = gpd.GeoDataFrame({"agent": ["East", "West"]}, geometry=boxes[::-1], crs=CRS)
    plan = geocake.check(wards, source=town())
    assert kinds(plan) == fault
    assert plan.summary["length_m"][0] == pytest.approx(4 * 600 + 7 * 350, rel=1e-3)
    with pytest.raises(geocake.InputError, match="`source`"):
        geocake.check(wards)


def test_a_zone_size_plan_is_checked_by_its_own_rates():
    plan = geocake.divide(town(), zone_size=25, agents=[{"name": "x", "rate": 10}], mode="cake")
    checked = geocake.check(plan)
    assert (checked.valid, checked.report["mode"]) == (True, "cake")
    assert checked.summary["amount"].sum() == pytest.approx(84, rel=1e-3)


def test_the_parallel_edges_of_a_graph_are_no_overlap_but_a_copy_is(tmp_path):
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 2)], crs=CRS)
    nx.set_node_attributes(graph, {node: {"x": EAST + 100 * node, "y": NORTH} for node in graph})
    folder = geocake.divide(graph, agents=1).save(tmp_path)
    assert geocake.check(folder).valid
    assert kinds(edited(folder, lambda zones: pd.concat([zones, zones[-1:]]))) == {"overlap"}


def test_an_untouched_plan_passes_though_it_has_a_cut_by_a_junction():
    streets = lines([[(0, 0), (100, 0)], [(100, 0), (200, 0)]])
    for sliver in (1e-4, 0.004, 0.015, 0.03):
        cut = 100 + sliver
        courses = [[(0, 0), (100, 0)], [(100, 0), (cut, 0)], [(cut, 0), (200, 0)]]
        assert geocake.check(lines(courses, agent=["A", "A", "B"]), source=streets).valid


def test_the_verdict_says_when_gaps_could_not_be_looked_for():
    zones = town().assign(agent="A")
    assert "streets may be missing" in geocake.check(zones).report["verdict"][2]
    assert "may be missing" not in str(geocake.check(zones, source=town()).report["verdict"])


def test_a_copy_of_a_zone_size_plan_is_checked_by_its_one_row():
    card = [{"name": "Plough", "rate": 10}]
    plan = geocake.divide(town(), card, zone_size="3km")
    checked = geocake.check(plan.zones, agents=card, source=town())
    assert checked.valid
    assert checked.summary["amount"].tolist() == pytest.approx(plan.summary["amount"].tolist())


def test_a_numbered_zone_may_be_left_with_nothing():
    checked = geocake.check(town().assign(agent="Zone 1"), agents=2, source=town())
    assert checked.summary["load"].tolist() == pytest.approx([2, 0])
    assert "Zone 2 has no lines at all." in checked.report["verdict"][2]


def test_a_network_given_as_network_is_the_source(made):
    zones = geocake.load_plan(made / "plan").zones
    for network in (made / "town.gpkg", geocake.read_network(made / "town.gpkg")):
        assert "gap" in kinds(geocake.check(zones.drop(inner(zones)), network=network))


def test_a_bad_option_is_not_taken_for_a_lost_source(made):
    with pytest.raises(geocake.InputError, match="nonesuch"):
        geocake.check(made / "plan", layer="nonesuch")


def test_a_report_stands_for_its_folder(made):
    assert geocake.check(made / "plan" / "report.json").valid
    assert geocake.load_plan(made / "plan" / "report.json").valid


@pytest.mark.parametrize("names", [["2027-01-05", "2027/02/06"], ["06:30:00", "14:00"]])
def test_names_that_look_like_dates_stay_names(names, tmp_path):
    geocake.divide(town(), names, output=tmp_path)
    for name in ("zones.geojson", "zones.gpkg"):
        checked = geocake.check(tmp_path / name)
        assert checked.valid
        assert checked.summary["name"].tolist() == names


def test_a_column_of_true_dates_names_agents_by_their_day():
    zones = town().assign(agent=pd.to_datetime(["2027-01-05"] * 13 + ["2027-01-12"]))
    assert geocake.check(zones).summary["name"].tolist() == ["2027-01-05", "2027-01-12"]


def test_a_plan_is_checked_by_its_own_requests():
    crews = [{"name": name, **lonlat(0, 0)} for name in ("Ana", "Bo")]
    plan = geocake.divide(town(), crews, depot_rule="drive", keep_whole="name")
    checked = geocake.check(plan, source=town())
    assert checked.valid
    assert checked.summary["approach_m"].tolist() == pytest.approx(plan.summary["approach_m"])
    other = {"Ana": "Bo", "Bo": "Ana"}[plan.zones.loc[0, "agent"]]
    plan.zones.loc[0, "agent"] = other
    assert "unit" in kinds(geocake.check(plan, source=town()))


def test_zones_in_several_parts_stay_allowed_in_a_check_of_a_check():
    agents = [{"name": "Ana", "highway=primary": 9}, {"name": "Bo", "highway=primary": 1}]
    plan = geocake.divide(star().assign(highway="primary"), agents, method="pieces", pieces=4)
    assert plan.summary["parts"].max() > 1
    assert geocake.check(geocake.check(plan)).valid


def test_without_its_source_part_of_a_copied_piece_is_an_overlap(made, tmp_path):
    folder = shutil.copytree(made / "plan", tmp_path / "plan")

    def with_half_a_copy(zones):
        half = substring(zones.geometry[inner(zones)], 0, 0.5, normalized=True)
        return pd.concat([zones, zones.loc[[inner(zones)]].assign(geometry=[half])])

    assert kinds(edited(folder, with_half_a_copy)) == {"overlap"}
