"""What the verdict says of the lines that routes leave out, and of their terms."""

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

import geocake
from tests.api.towns import CRS, EAST, NORTH, lines, lonlat, star, town, verdict


def town_with(course, **columns):
    columns = {"name": "Extra", "highway": "residential"} | columns
    return pd.concat(
        [town(4), lines([course], **{k: [v] for k, v in columns.items()})], ignore_index=True
    )


def warnings_of(plan, words):
    return [warning for warning in plan.report["warnings"] if words in warning]


def test_streets_cut_by_the_area_are_counted_and_the_remedy_works():
    roads = town(4).assign(oneway=["no", "yes", *["no"] * 6])
    west = gpd.GeoSeries([shapely.box(EAST - 9, NORTH - 9, EAST + 150, NORTH + 309)], crs=CRS)
    (warning,) = warnings_of(geocake.divide(roads, 1, boundary=west, routes=True), "edge of")
    assert "mid-street at 3 places and leave out 1 one-way street" in warning
    chosen = geocake.divide(roads, 1, where="name NOT IN ('Column 2', 'Column 3')", routes=True)
    assert chosen.report["warnings"] == []
    assert not warnings_of(geocake.divide(roads, 1, boundary=west, vehicle="foot"), "edge of")


def test_a_real_dead_end_is_not_blamed_on_the_area():
    all_round = gpd.GeoSeries([shapely.Point(EAST, NORTH).buffer(400)], crs=CRS)
    assert geocake.divide(star(), 1, boundary=all_round, routes=True).report["warnings"] == []


def test_closed_lines_are_told_of_once():
    plan = geocake.divide(town_with([(0, 0), (-80, 0)], highway="footway"), 1, routes=True)
    (warning,) = plan.report["warnings"]
    assert "80 m of line is on no route. It is closed to cars: choose another --vehicle" in warning


@pytest.mark.parametrize(
    ("start", "columns", "cause"),
    [
        ((0, 0), {"oneway": "yes"}, "where one-way rules"),
        ((0, 0), {"highway": "footway"}, "on a line that is closed to cars"),
        ((-40, 0), {}, "on a part that is not joined"),
    ],
)
def test_a_stranded_depot_is_named_as_the_cause(start, columns, cause, tmp_path):
    roads = town_with([start, (-200, 0)], **columns)
    agents = [{"name": name, **lonlat(-150, 5)} for name in ("Ana", "Bo")]
    plan = geocake.divide(roads, agents, capacity=1, output=tmp_path / "plan", packs=True)
    (warning,) = warnings_of(plan, "on no route")
    assert "2.4 km is out of reach" in warning or "It is out of reach" in warning
    assert "the depot of 'Ana', 'Bo', at 45.15" in warning
    assert cause in warning
    assert geocake.load_plan(tmp_path / "plan").report["verdict"] == plan.report["verdict"]


@pytest.mark.parametrize(("gap", "remedy"), [(1.5, "--snap 2 would"), (40, "draw the lines")])
def test_pipes_in_parts_get_a_remedy_and_no_word_of_cars(gap, remedy):
    pipes = lines([[(0, 0), (300, 0)], [(100, gap), (100, 200)]], diameter=[200, 150])
    plan = geocake.divide(pipes, 1, routes=True)
    (warning,) = warnings_of(plan, "on no route")
    assert remedy in warning
    assert not any(word in verdict(plan) for word in (" cars", "U-turn", "road's"))
    assert geocake.divide(pipes, 1, routes=True, snap=2).unserved.empty == (gap < 2)


def test_priorities_are_listed_in_their_own_order(tmp_path):
    courses = [
        [(0, 0), (-3000, 0)],
        [(0, 0), (1000, 0)],
        [(1000, 0), (2000, 0)],
        [(2000, 0), (3000, 0)],
    ]
    roads = lines(courses, rank=["1", "2", "10", None])
    agents = [{"name": "Ana", **lonlat(-3000, 0)}, {"name": "Bo", **lonlat(1000, 0)}]
    plan = geocake.divide(roads, agents, priority="rank", output=tmp_path, packs=True)
    (sentence,) = (each for each in plan.report["verdict"] if "all crews are done" in each)
    named = ("priority 1 ", "priority 2 ", "priority 10 ", "the lines with no priority ")
    assert sorted(named, key=sentence.index) == list(named)
    rows = openpyxl.load_workbook(tmp_path / "zones.xlsx")["Trips"].values
    assert "Bo is done with the lines with no priority" in str(list(rows))
    pages = " ".join(page.read_text() for page in tmp_path.rglob("directions*.html"))
    assert "The lines with no priority are done" in pages


def test_a_capacity_is_refused_in_the_units_of_the_run():
    with pytest.raises(geocake.InputError, match=r"takes 0.186\d* mi .*, 0.1 mi\."):
        geocake.divide(star(), 1, capacity="0.1mi", units="mi")
