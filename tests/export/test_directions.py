"""A pack's directions and GPX legs, followed as a driver or a phone would follow them."""

import html
import re
import xml.etree.ElementTree as ET
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import openpyxl
import pytest
import shapely

import geocake
from geocake import cli
from geocake.export.packs import write_pack
from geocake.export.packs.pack import make_packs
from tests.api.towns import CRS, EAST, NORTH, lines, lonlat, star, town
from tests.webmap.plans import AWKWARD

GPX = {"": "http://www.topografix.com/GPX/1/1"}
ORIGIN = np.array([EAST, NORTH])
HALF_BLOCK = 50


def suburb():
    """Return a grid of 100 m blocks with gaps, and so with corners, T-junctions and dead ends."""
    grid = nx.grid_2d_graph(8, 8)
    rng = np.random.default_rng(3)
    grid.remove_edges_from([edge for edge in list(grid.edges) if rng.random() < 0.25])
    edges = list(grid.subgraph(max(nx.connected_components(grid), key=len)).edges)
    names = [f"Row {a[1]}" if a[1] == b[1] else f"Column {a[0]}" for a, b in edges]
    names = [None if name == "Row 3" else name for name in names]
    return lines(np.array(edges) * 100, name=names, rank=np.arange(len(edges)) % 9 > 0)


def packed(folder, roads, agents=1, **options):
    """Return a routed plan, and its first pack without the GIS files, which are slow to write."""
    plan = geocake.divide(roads, agents, routes=True, **options)
    write_pack(next(make_packs(plan._layers)), folder / "pack", [], None)
    return plan, folder / "pack"


@pytest.fixture(scope="module", params=["ring", "trips"])
def driven(request, tmp_path_factory):
    """Return a plan, and the pack that it gives after it has been saved and opened again."""
    folder = tmp_path_factory.mktemp("driven")
    options = {"agents": 1, "routes": True}
    if request.param == "trips":
        options = {"capacity": 4, "shift": "45min", "refill_time": "5min", "priority": "rank"}
        options["agents"] = [{"name": "Ana", **lonlat(300, 300)}]
    plan = geocake.divide(suburb(), output=folder / "plan", **options)
    geocake.load_plan(folder / "plan").save(folder / "packed", packs=True)
    return plan, min((folder / "packed/packs").iterdir())


def sheet(pack):
    """Return the rows of the directions as their words, metres and whether they are shaded."""
    page = (pack / "directions.html").read_text(encoding="utf-8")
    rows = re.findall(r'<li class="(\w+)">.*?<p>(.*?)</p>(?:<span>([\d.]+) (\w+))?', page)
    units = {"": 0, "m": 1, "km": 1000, "ft": 0.3048, "mi": 1609.344}
    return [
        (html.unescape(re.sub("<.*?>", "", words)), float(size or 0) * units[unit], kind)
        for kind, words, size, unit in rows
    ]


def legs(pack):
    """Return each file's name, its track in metres, and its route points."""
    found = []
    for path in sorted((pack / "gpx").iterdir()):
        root = ET.parse(path).getroot()
        assert root.get("creator") == "OsmAndRouter"
        (track,), (route,) = root.findall("trk/trkseg", GPX), root.findall("rte", GPX)
        lon, lat = np.array([[point.get("lon"), point.get("lat")] for point in track], float).T
        xy = gpd.GeoSeries.from_xy(lon, lat, crs=4326).to_crs(CRS).get_coordinates().to_numpy()
        cues = []
        for point in route.findall("rtept", GPX):
            cue = {part.tag.split("}")[1]: part.text for part in point.find("extensions", GPX)}
            assert track[int(cue["offset"])].attrib == point.attrib
            cues.append(cue | {"desc": point.findtext("desc", None, GPX)})
        found.append((path.stem, xy - ORIGIN, cues))
    return found


def half_blocks(shape):
    xy = shapely.get_coordinates(shapely.segmentize(shape, HALF_BLOCK + 1)) - ORIGIN
    return [complex(*point) for point in xy.round()]


class Driver:
    """Knows the streets, and does what it is told. It moves half a block at a time."""

    def __init__(self, roads, start):
        self.streets = nx.Graph(
            pair for each in roads.geometry for pair in pairwise(half_blocks(each))
        )
        self.at, self.heading, self.serving, self.trail = start, 1, False, []

    def has(self, turn):
        return self.streets.has_edge(self.at, self.at + self.heading * turn * HALF_BLOCK)

    def ways_on(self):
        return [turn for turn in (1, 1j, -1j) if self.has(turn)]

    def move(self):
        if not self.has(1):
            (corner,) = self.ways_on()  # With a choice to make, the sheet must have spoken.
            self.heading *= corner
        self.trail.append((self.at, self.at + self.heading * HALF_BLOCK, self.serving))
        self.at = self.trail[-1][1]

    def drive_until(self, arrived, times=1):
        for _ in range(times):
            self.move()
            while not arrived():
                self.move()

    def obey(self, words, metres_before):
        """Go by the words where they tell the place, and otherwise by the distance."""
        start = len(self.trail)
        side = 1j if re.search(r"\bleft\b", words) else -1j
        if nth := re.match(r"Take the (\d+)", words):
            self.drive_until(lambda: self.has(side) and len(self.ways_on()) > 1, int(nth[1]))
            self.heading *= side
        elif words.startswith("At the end, turn"):
            self.drive_until(lambda: self.ways_on() == [1j, -1j])
            self.heading *= side
        elif words.startswith("At the end, make a U-turn"):
            self.drive_until(lambda: not self.ways_on())
        else:
            for _ in range(round(metres_before / HALF_BLOCK)):
                self.move()
        assert (len(self.trail) - start) * HALF_BLOCK == pytest.approx(metres_before, abs=6), words
        if "U-turn" in words:
            self.heading *= -1
        if compass := re.search(r"heading (\w+)", words):
            self.heading = {"east": 1, "north": 1j, "west": -1, "south": -1j}[compass[1]]
            self.serving = False
        if switch := re.search(r"(Start|Stop) serving", words):
            self.serving = switch[1] == "Start"


def test_replaying_the_sheet_rebuilds_the_route(driven):
    plan, pack = driven
    steps = zip(plan.routes.geometry, plan.routes["serving"], strict=True)
    wanted = [(*pair, serving) for each, serving in steps for pair in pairwise(half_blocks(each))]
    driver = Driver(suburb(), wanted[0][0])
    rows = sheet(pack)
    for (_, metres, _), (words, _, kind) in pairwise([("", 0, ""), *rows]):
        driver.obey(words, metres)
        assert kind in ("end", "serving" if driver.serving else "dead")
    assert driver.trail == wanted
    text = " ".join(words for words, _, _ in rows)
    for words in ("Take the 2nd", "At the end, turn", "U-turn", "an unnamed road", "Go to leg 2"):
        assert words in text


def test_legs_join_into_the_whole_and_end_away_from_their_starts(driven):
    plan, pack = driven
    found = legs(pack)
    assert len(found) > plan.summary["trips"][0]
    for (_, before, _), (_, after, _) in pairwise(found):
        assert np.allclose(before[-1], after[0], atol=0.01)
    for name, xy, cues in found:
        assert np.hypot(*(xy[-1] - xy[0])) > 99, name
        assert len(cues) <= 50
    whole = shapely.LineString(np.concatenate([xy for _, xy, _ in found]) + ORIGIN)
    route = shapely.LineString(plan.routes.get_coordinates())
    along = np.linspace(0, 1, 500)
    there, here = (line.interpolate(along, normalized=True) for line in (whole, route))
    assert shapely.distance(there, here).max() < 3
    refills = 300 * (plan.summary["trips"][0] - plan.summary["shifts"][0])
    seconds = sum(int(cue["time"]) for _, _, cues in found for cue in cues)
    assert seconds + refills == pytest.approx(plan.summary["route_s"][0], abs=len(found))


def test_every_reversal_has_a_cue_and_every_cue_turns_the_right_way(driven):
    reversals = 0
    for _, xy, cues in legs(driven[1]):
        moves = np.diff(xy @ [1, 1j])
        bends = -np.angle(moves[1:] / moves[:-1], deg=True)
        told = {int(cue["offset"]): cue for cue in cues if "turn" in cue}
        for offset, bend in enumerate(bends, start=1):
            code = {0: "C", 1: "TR", -1: "TL", 2: "TU", -2: "TU"}[round(bend / 90)]
            if code == "TU" or offset in told:
                assert told[offset]["turn"] == code
                assert np.cos(np.radians(float(told[offset]["turn-angle"]) - bend)) > 0.99
            reversals += code == "TU"
    assert reversals == driven[0].routes["turn"].str.endswith("u-turn").sum() > 0


def test_stops_and_priorities_are_on_the_sheet_and_in_the_workbook(driven):
    plan, pack = driven
    (figures,) = plan.report["routes"]
    trips, shifts = plan.summary.loc[0, ["trips", "shifts"]]
    text = " ".join(words for words, _, _ in sheet(pack))
    assert text.count("You are at the depot. Refill or tip (5 min).") == trips - shifts
    assert len(re.findall(r"Shift \d ends", text)) == shifts - 1
    assert text.endswith("The route is done.")
    assert re.findall(r"Priority (\w+) is done", text) == [
        each["priority"] for each in figures["priorities"]
    ]
    for book in (pack / "streets.xlsx", pack.parents[1] / "zones.xlsx"):
        rows = list(openpyxl.load_workbook(book)["Trips"].values)[2 : 2 + trips]
        seconds = [row[3].total_seconds() for row in rows]
        assert seconds == pytest.approx([trip["seconds"] for trip in figures["trips"]], abs=0.01)
        assert sum(row[6] for row in rows) == pytest.approx(plan.zones["length_m"].sum() / 1000)


def test_a_winding_ring_keeps_its_shape_within_a_satnavs_limit(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 1200)
    ring = (2000 + 60 * np.sin(40 * angle)) * np.exp(1j * angle)
    ring[-1] = ring[0]
    roads = lines([np.c_[ring.real, ring.imag]])
    found = legs(packed(tmp_path, roads)[1])
    assert all(len(xy) <= 500 and np.hypot(*(xy[-1] - xy[0])) > 99 for _, xy, _ in found)
    points = shapely.multipoints(np.concatenate([xy for _, xy, _ in found]) + ORIGIN)
    assert shapely.distance(shapely.points(roads.get_coordinates()), points).max() < 0.2


def test_a_leg_ends_before_it_would_repeat_a_street(tmp_path):
    # Every block has a new name, so the way out is 34 instructions. The way back repeats it.
    road = lines([[(x, 0), (x + 100, 0)] for x in range(0, 3400, 100)], name=[*map(str, range(34))])
    _, pack = packed(tmp_path, road, [{"name": "Ana", **lonlat(0, 0)}])
    (_, out, _), *_ = legs(pack)
    assert (np.diff(out[:, 0]) > 0).all()
    assert out[-1, 0] > 3300


@pytest.mark.parametrize(("side", "code"), [("right", "RNDB"), ("left", "RNLB")])
def test_roundabouts_count_their_exits(tmp_path, side, code):
    corners = [(20, 0), (0, 20), (-20, 0), (0, -20)][:: 1 if side == "right" else -1]
    ring = [list(pair) for pair in pairwise([*corners, corners[0]])]
    arms = [[(x, y), (15 * x, 15 * y)] for x, y in corners]
    roads = lines(
        ring + arms,
        name=[None] * 4 + list("ABCD"),
        junction=["roundabout"] * 4 + [None] * 4,
        oneway=["yes"] * 4 + ["no"] * 4,
    )
    depot = [{"name": "Ana", **lonlat(*arms[0][1])}]
    _, pack = packed(tmp_path, roads, depot, drive_on=side)
    cues = [cue for _, _, cues in legs(pack) for cue in cues if "take the" in cue["desc"]]
    assert len(cues) == 4
    arm = 0
    for cue in cues:
        exit_number, street = re.search(r"take the (\d+).. exit onto (\w)", cue["desc"]).groups()
        arm += int(exit_number)
        assert (street, cue["turn"]) == ("ABCD"[arm % 4], code + exit_number)


def test_forks_and_two_turnings_on_one_side_are_told_apart():
    ends = {"In": (0, -200), "Y left": (-60, 200), "Y right": (60, 200)}
    ends |= {"Near": (-200, -60), "Far": (-200, 60)}
    roads = lines([[(0, 0), end] for end in ends.values()], name=list(ends))
    told = {}
    for street in list(ends)[1:]:
        depot = [{"name": "Ana", **lonlat(*ends["In"])}]
        plan = geocake.divide(roads, depot, where=f"name = '{street}'", routes=True)
        told[street] = tuple(plan.routes.loc[1, ["turn", "lefts"]])
    assert told == {
        "Near": ("left", 0),
        "Far": ("left", 1),
        "Y left": ("keep left", 2),
        "Y right": ("keep right", 2),
    }


def test_a_drawing_gets_directions_in_miles_but_no_gpx(tmp_path):
    drawing = star().set_crs(None, allow_override=True).assign(name=AWKWARD[:3], metres=300)
    _, pack = packed(tmp_path, drawing, units="mi", length_column="metres", title=AWKWARD[0])
    page = (pack / "directions.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "gpx" not in page
    assert not (pack / "gpx").exists()
    assert sum(metres for _, metres, _ in sheet(pack)) == pytest.approx(1800, abs=20)
    assert " ft</span>" in page
    assert all(any(name in words for words, _, _ in sheet(pack)) for name in AWKWARD[:3])


def test_a_pack_holds_only_its_own_route_and_bidders_get_none(tmp_path, capsys):
    town(3).to_file(tmp_path / "town.gpkg")
    command = ["divide", str(tmp_path / "town.gpkg"), "--agents", "2", "--routes", "-o"]
    assert cli.run([*command, str(tmp_path / "bare")]) == 0
    assert "--packs" in capsys.readouterr().out
    assert cli.run([*command, str(tmp_path / "plan"), "--packs", "--format", "bid-form"]) == 0
    assert "--packs" not in capsys.readouterr().out
    pack = tmp_path / "plan/packs/Zone 2"
    for steps in (
        gpd.read_file(pack / "routes.geojson"),
        gpd.read_file(pack / "zones.gpkg", layer="routes"),
    ):
        assert set(steps["agent"]) == {"Zone 2"}
    assert "The route takes" in (pack / "print.html").read_text(encoding="utf-8")
    for page in (tmp_path / "plan/for-bidders").rglob("*.html"):
        assert not re.search('"routes?":|The route takes', page.read_text(encoding="utf-8"))


def test_a_crew_with_nothing_that_it_can_reach_gets_a_pack_with_no_directions(tmp_path):
    roads = lines([[(0, 0), (200, 0)], [(200, 0), (400, 0)]], oneway=["yes", "yes"])
    plan = geocake.divide(roads, 1, routes=True, output=tmp_path / "plan")
    assert plan.routes.empty
    pack = geocake.load_plan(tmp_path / "plan").save(tmp_path / "b", packs=True) / "packs/Zone 1"
    assert not (pack / "directions.html").exists()
    assert "It has no route." in (pack / "print.html").read_text(encoding="utf-8")
    assert len(gpd.read_file(pack / "zones.gpkg", layer="unserved")) == len(plan.unserved) > 0


@pytest.mark.parametrize(
    "edit", [lambda steps: steps.drop(index=3), lambda steps: steps.drop(columns="turn")]
)
def test_routes_that_were_edited_by_hand_give_no_directions(tmp_path, edit):
    path = geocake.divide(star(), 1, routes=True).save(tmp_path / "plan") / "zones.gpkg"
    edit(gpd.read_file(path, layer="routes")).to_file(path, layer="routes")
    opened = geocake.load_plan(path.parent)
    assert opened.routes.empty
    assert "makes their routes again" in opened.report["verdict"][0]
