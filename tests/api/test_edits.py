import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

import geocake
from tests.api.towns import CRS, town, verdict

NAMES = ["Ana", "Bo", "Cy"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("edits")
    town(10).to_file(home / "town.gpkg")
    geocake.divide(home / "town.gpkg", NAMES, output=home / "plan")
    return home


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy") / "plan"


def by_distance(zones, giver, taker):
    """Return the giver's uncut lines, with those nearest to the taker's zone first."""
    flat = zones.to_crs(CRS)
    own = flat[(flat["agent"] == giver) & ~flat["split"]]
    return own.centroid.distance(flat[flat["agent"] == taker].union_all()).sort_values().index


def edit(folder, name, choose, giver="Ana", taker="Bo"):
    """Give some of one agent's lines to another, and return their middles."""
    layer = {"layer": "pieces"} if name.endswith(".gpkg") else {}
    zones = gpd.read_file(folder / name, **layer)
    rows = by_distance(zones, giver, taker)[choose]
    zones.loc[rows, "agent"] = taker
    zones.to_file(folder / name, **layer)
    return zones.loc[rows].to_crs(CRS).interpolate(0.5, normalized=True)


def agents_at(plan, points):
    zones = plan.zones.to_crs(CRS)
    return set(zones["agent"].iloc[zones.sindex.nearest(points, return_all=False)[1]])


def rebalance(previous, **options):
    return geocake.divide(town(10), NAMES, previous=previous, keep_edits=True, **options)


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.geojson"])
def test_lines_moved_by_hand_stay_and_the_rest_evens_out(folder, name):
    moved = edit(folder, name, slice(6))
    plan = rebalance(folder)
    assert agents_at(plan, moved) == {"Bo"}
    assert plan.report["worst_load"] < 1.001
    assert plan.report["changes"]["moved_m"] < 2.1 * 600
    assert plan.zones.query("moved_by_hand")["length_m"].sum() == pytest.approx(600, rel=0.2)
    assert "moved by hand stays" in verdict(plan)


def test_without_the_option_the_edits_are_the_start(folder):
    zones = gpd.read_file(folder / "zones.gpkg", layer="pieces")
    swapped = zones.assign(agent=zones["agent"].replace({"Ana": "Bo", "Bo": "Ana"}))
    swapped.to_file(folder / "zones.gpkg", layer="pieces")
    plan = geocake.divide(town(10), NAMES, previous=folder)
    assert plan.report["changes"]["moved_fraction"] < 0.01
    was_anas = zones.loc[by_distance(zones, "Ana", "Bo")[-5:]].centroid
    assert agents_at(plan, was_anas) == {"Bo"}
    assert "moved_by_hand" not in plan.zones


def test_an_edit_that_is_cut_off_is_joined_up(folder):
    moved = edit(folder, "zones.gpkg", [20])
    assert not geocake.check(folder).valid
    plan = rebalance(folder)
    assert agents_at(plan, moved) == {"Bo"}
    assert plan.report["worst_load"] < 1.001
    assert plan.report["changes"]["moved_fraction"] < 0.1


def test_half_a_line_can_be_kept(made):
    zones = geocake.load_plan(made / "plan").zones.assign(moved_by_hand=False)
    row = by_distance(zones, "Ana", "Bo")[3]
    halves = [
        substring(zones.geometry[row], *span, normalized=True) for span in ((0, 0.4), (0.4, 1))
    ]
    split = zones.loc[[row, row]].assign(
        geometry=halves, agent=["Bo", "Ana"], moved_by_hand=[True, False]
    )
    plan = rebalance(pd.concat([zones.drop(row), split]))
    kept = plan.zones.query("moved_by_hand")
    assert kept["agent"].tolist() == ["Bo"]
    assert shapely.hausdorff_distance(kept.geometry.iloc[0], halves[0]) < 0.01


def test_edits_add_up_over_checks_and_new_plans(folder, tmp_path):
    first = edit(folder, "zones.gpkg", slice(2))
    geocake.check(folder, output=tmp_path / "checked")
    rebalance(tmp_path / "checked", output=tmp_path / "second")
    second = edit(tmp_path / "second", "zones.geojson", slice(2), giver="Cy")
    plan = rebalance(tmp_path / "second")
    assert agents_at(plan, pd.concat([first, second])) == {"Bo"}
    assert plan.zones["moved_by_hand"].sum() == 4


def test_a_plan_may_be_edited_in_python(made):
    plan = geocake.load_plan(made / "plan")
    rows = by_distance(plan.zones, "Ana", "Bo")[:3]
    plan.zones.loc[rows, "agent"] = "Bo"
    assert rebalance(plan).zones["moved_by_hand"].sum() == 3


def test_with_no_edits_nothing_moves_and_it_says_so(made):
    plan = rebalance(made / "plan")
    assert plan.changes.empty
    assert "found no line" in verdict(plan)
    assert "moved_by_hand" not in geocake.check(made / "plan").zones


def test_edits_that_cannot_be_told_are_refused(folder):
    with pytest.raises(geocake.InputError, match="moved_by_hand"):
        rebalance(geocake.load_plan(folder).zones)
    edit(folder, "zones.gpkg", [0])
    edit(folder, "zones.geojson", [1])
    with pytest.raises(geocake.InputError, match="just one of"):
        rebalance(folder)


def test_an_edit_against_a_request_is_refused_by_its_street(folder):
    before = geocake.load_plan(folder).zones
    edit(folder, "zones.gpkg", [0])
    fixed = before.loc[by_distance(before, "Ana", "Bo")[:1]]
    with pytest.raises(geocake.InputError, match=f"can't keep {fixed['name'].iloc[0]} near"):
        rebalance(folder, fixed=fixed)
