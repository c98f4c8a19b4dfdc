"""The algorithms in the real QGIS, with the real engine."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import geopandas as gpd
import pytest

import geocake
from geocake.sources.osm.filters import PRESETS
from tests.qgis_plugin.programs import script
from tests.webmap.plans import AWKWARD


def point(east, north):
    return f"Point ({500_000 + east} {5_000_000 + north})"


def line(*corners):
    return f"LineString ({', '.join(point(*corner)[7:-1] for corner in corners)})"


def test_the_plugin_offers_its_algorithms_and_leaves_no_trace(qgis):
    algorithms, menu = qgis.offered()
    assert sorted(algorithms) == [
        "award",
        "check",
        "divide",
        "download",
        "inspect",
        "lots",
        "route",
    ]
    assert menu[7:] == ["Play the routes", "Edit a plan…", "Help"]
    assert all(len(algorithm["help"]) > 300 for algorithm in algorithms.values())
    qgis.switch_plugin(False)
    assert qgis.offered() == [{}, []]
    qgis.switch_plugin(True)
    assert qgis.offered()[1] == menu


def test_dividing_what_the_user_sees_and_checking_an_edit(qgis, roads, tmp_path):
    qgis.open_layer("Town", roads, subset="name <> 'Block 20'")
    qgis.edit(
        "Town",
        add=[(line((600, 0), (850, 0)), {"name": "Unsaved", "highway": "primary"})],
        delete="name = 'Block 21'",
        change="name = 'Block 1'",
        to={"name": "Renamed"},
        select="name <> 'Block 22'",
    )
    table = "None?field=fid:integer&field=name:string&field=share:double"
    crews = [(None, {"fid": k, "name": AWKWARD[k], "share": [1.125, 2.25][k]}) for k in (0, 1)]
    qgis.scratch_layer("Crews", table, crews)
    yards = [(point(600, 650), {"agent": AWKWARD[1]}), (point(0, -50), {"agent": AWKWARD[0]})]
    qgis.scratch_layer("Yards", "Point?crs=EPSG:32632&field=agent:string", yards)

    folder = tmp_path / "the plan"
    inputs = {"INPUT": {"selected": "Town"}, "AGENTS_TABLE": "Crews", "DEPOTS": "Yards"}
    run = qgis.run_in_dialog("divide", **inputs, OUTPUT=folder, FORMAT=[1])
    assert run["results"].get("VALID") is True, run["log"]
    assert run["results"]["WORST_LOAD"] == pytest.approx(1, abs=0.01)
    assert Path(run["results"]["MAP"]).is_file()
    assert (folder / "zones.kml").is_file()

    plan = geocake.load_plan(folder)
    ids = dict(zip(plan.zones["name"], plan.zones["source_id"], strict=True))
    assert len(ids) == 82
    assert not {"Block 1", "Block 20", "Block 21", "Block 22"} & ids.keys()
    assert sorted(plan.excluded["source_id"]) == [20, 22]
    assert plan.excluded["through"].all()
    assert [ids[name] for name in ("Renamed", "Block 84", "Unsaved")] == [1, 84, 85]
    assert plan.summary["length_m"].sum() == pytest.approx(8350, rel=1e-3)
    assert plan.summary["target"].tolist() == pytest.approx([1 / 3, 2 / 3])
    depots = gpd.read_file(folder / "zones.gpkg", layer="depots").set_index("agent").geometry
    assert depots[AWKWARD[1]].y == pytest.approx(5_000_600)

    layers = qgis.loaded()
    colours = plan.summary[["name", "colour"]].to_numpy().tolist()
    for name in ("Town (the plan)/Zones", "Town (the plan)/Depots", "Town (the plan)/Territories"):
        assert layers[name]["legend"] == colours
        assert layers[name]["drawn"] == dict(colours)
    stack = ["Depots", "Handovers", "Zones", "Excluded lines", "Territories", "Summary"]
    assert list(layers)[:6] == [f"Town (the plan)/{name}" for name in stack]
    assert layers["Town (the plan)/Zones"]["visible"]
    assert not layers["Town (the plan)/Territories"]["visible"]
    assert layers["Town (the plan)/Summary"]["features"] == 2

    qgis.edit("Town (the plan)/Zones", delete="name = 'Unsaved'")
    run = qgis.run("check", ZONES="Zones", TITLE="Edited", OUTPUT=tmp_path / "checked")
    assert run["error"] is None
    assert run["results"]["VALID"] is False
    checked = geocake.load_plan(tmp_path / "checked")
    assert checked.faults["kind"].unique().tolist() == ["gap"]
    assert checked.faults["length_m"].sum() == pytest.approx(250, rel=1e-3)
    assert checked.summary["target"].tolist() == pytest.approx([1 / 3, 2 / 3])
    assert qgis.loaded()["Edited (checked)/Faults"]["features"] == len(checked.faults)


def test_checking_districts_and_replacing_them_with_a_new_plan(qgis, roads, tmp_path):
    halves = [
        (f"Polygon (({west} 4999000, {east} 4999000, {east} 5001000, {west} 5001000))", {"w": ward})
        for ward, west, east in (("West", 499_000, 500_250), ("East", 500_250, 501_000))
    ]
    qgis.scratch_layer("Wards", "Polygon?crs=EPSG:32632&field=w:string", halves)
    run = qgis.run("check", ZONES="Wards", AGENT_COLUMN="w", INPUT=roads, OUTPUT=tmp_path / "out")
    assert run["error"] is None
    assert run["results"]["WORST_LOAD"] == pytest.approx(4850 / 4200, rel=1e-3)
    assert qgis.loaded()["Wards (out)/Zones"]["drawn"].keys() == {"West", "East"}

    qgis.edit("Wards (out)/Zones", delete="name = 'Block 1'")
    run = qgis.run("check", ZONES="Zones", TITLE="Edited", OUTPUT=tmp_path / "edited")
    assert run["error"] is None
    assert run["results"]["VALID"] is False

    again = {"INPUT": roads, "AGENTS": 3, "OUTPUT": tmp_path / "out", "OVERWRITE": True}
    assert "Remove its layers first" in qgis.run("divide", **again)["error"]
    qgis.clear()
    assert qgis.run("divide", **again, TITLE="New")["error"] is None
    assert len(qgis.loaded()["New (out)/Zones"]["drawn"]) == 3
    (copies,) = (tmp_path / "out").glob("qgis-inputs-*")
    assert copies.stat().st_mode == (tmp_path / "out").stat().st_mode


def test_two_layers_with_a_filter_become_lots_and_are_awarded(qgis, roads, tmp_path):
    qgis.open_layer("Town", roads, subset="highway = 'residential'")
    lane = gpd.GeoSeries.from_wkt([line((600, 300), (800, 300))], crs=32632).to_crs(4326)
    fields = "field=highway:string&field=surface:string"
    lanes = [(lane[0].wkt, {"highway": "residential", "surface": "gravel"})]
    qgis.scratch_layer("Lanes", f"LineString?crs=EPSG:4326&{fields}", lanes)
    network = {"INPUT": "Town", "MORE_LAYERS": ["Lanes"], "WHERE": "name IS NOT 'Block 8' -- ours"}
    run = qgis.run("lots", **network, AGENTS=3, LOAD=False, OUTPUT=tmp_path / "lots")
    assert run["error"] is None
    assert Path(run["results"]["BID_FORM"]).is_file()
    facts = geocake.load_plan(tmp_path / "lots").report["network"]
    assert facts["length_m"] == pytest.approx(6000 - 100 + 200, rel=1e-3)
    assert facts["through_m"] == pytest.approx(2400 + 100, rel=1e-3)

    (tmp_path / "bid.csv").write_text("name,rate\nCheap,1000\n")
    bid = [(None, {"Bidder": "Dear", "rate": 4000})]
    qgis.scratch_layer("Late bid", "None?field=Bidder:string&field=rate:double", bid)
    bids = {"BIDS": [tmp_path / "bid.csv"], "BIDS_TABLE": "Late bid", "MAX_LOTS": 2}
    run = qgis.run("award", LOTS=tmp_path / "lots", **bids, TITLE="Won", OUTPUT=tmp_path / "won")
    assert run["error"] is None
    assert run["results"]["TOTAL"] == pytest.approx(6.1 / 3 * (1000 + 1000 + 4000), rel=5e-3)
    layers = qgis.loaded()
    assert layers["Won (won)/Zones"]["drawn"].keys() == {"Cheap", "Dear"}
    assert layers["Won (won)/Bids"]["features"] == 6
    checked = qgis.run("check", ZONES="Zones", OUTPUT=tmp_path / "checked")
    assert checked["results"]["TOTAL"] == pytest.approx(run["results"]["TOTAL"]), checked["log"]
    assert checked["results"]["VALID"] is True
    assert "lot" in geocake.load_plan(tmp_path / "checked").zones
    assert "Edit the plan of the lots" in qgis.panel.open_folder(tmp_path / "won")["message"]


def test_only_what_differs_from_its_default_reaches_the_engine(qgis, roads, tmp_path):
    echo = script(tmp_path / "echo", "sys.exit(json.dumps(sys.argv[3:]))")
    qgis.configure("GEOCAKE_EXECUTABLE", echo)

    def flags(command, **parameters):
        said = qgis.run(command, OUTPUT=tmp_path / "out", **parameters)["error"].splitlines()[-1]
        return {flag for flag in json.loads(said) if not flag.startswith(("--output", "--title"))}

    plain = {"INPUT": roads, "AGENTS": 2, "SIDES": 0, "U_TURN": 60, "ROUTES": False}
    assert flags("divide", **plain) == {"--agents=2"}
    aims = {"GOAL": 2, "BALANCE": 2, "TOLERANCE": "2%", "ALSO_BALANCE": "points; max(a, b)"}
    assert flags("divide", **plain, **aims) == {
        *("--agents=2", "--goal=envy-free", "--balance=time", "--tolerance=2%"),
        *("--also-balance=points", "--also-balance=max(a, b)"),
    }
    # A plan that serves both sides must be able to go back to one.
    assert flags("route", PLAN=tmp_path) == set()
    assert flags("route", PLAN=tmp_path, SIDES=0) == {"--sides=one"}

    kept = set(qgis.home.glob("plans/*"))
    assert qgis.run("divide", **plain, OUTPUT="TEMPORARY_OUTPUT")["error"]
    assert set(qgis.home.glob("plans/*")) == kept


def test_inspecting_a_scratch_layer(qgis, tmp_path):
    pipes = [(line((0, 0), (900, 0)), {"geom": "<b>"}), (line((450, 2), (450, 102)), {"fid": 1})]
    fields = "field=fid:integer&field=geom:string"
    qgis.scratch_layer("<Pipes>", f"LineString?crs=EPSG:32632&{fields}", pipes)
    outputs = {"REPORT": tmp_path / "r.html", "STARTER": tmp_path / "s.csv", "TROUBLE": "memory:"}
    run = qgis.run("inspect", INPUT="<Pipes>", **outputs)
    assert run["error"] is None
    assert "Pipes: 1.0 km in 2 features" in run["log"]
    assert "<h1>&lt;Pipes&gt;</h1>" in outputs["REPORT"].read_text()
    assert outputs["STARTER"].read_text("utf-8-sig").startswith("name,")
    assert qgis.loaded()["Trouble spots"]["features"] >= 1


def test_a_crs_that_a_background_task_made_still_counts(qgis, roads, tmp_path):
    qgis.scratch_layer("Pipe", "LineString", [(line((0, 0), (900, 0)), {})])
    assert qgis.take_crs_from_a_finished_thread("Pipe", roads) == "EPSG:32632"
    run = qgis.run("inspect", INPUT="Pipe", REPORT=tmp_path / "r.html")
    assert run["error"] is None
    assert "Pipe: 900 m" in run["log"]


class Overpass(BaseHTTPRequestHandler):
    def do_GET(self):
        self.reply("Connected\nTime\nEndpoint\nRate limit: 2\n2 slots available now.\n")

    def do_POST(self):
        self.server.queries.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
        nodes = [{"type": "node", "id": k, "lon": -9 + k / 1000, "lat": 45.0} for k in (1, 2, 3)]
        ways = [
            {"type": "way", "id": 10 + k, "nodes": [k, k + 1], "tags": {"power": "cable"}}
            for k in (1, 2)
        ]
        self.reply(json.dumps({"elements": nodes + ways}))

    def reply(self, text):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def test_downloading_an_extent(qgis, tmp_path):
    qgis.set_environment(GEOCAKE_CACHE_DIR=tmp_path)
    with HTTPServer(("127.0.0.1", 0), Overpass) as server:
        server.queries = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        run = qgis.run(
            "download",
            EXTENT="499000,501000,4982000,4984000 [EPSG:32629]",
            NETWORK=list(PRESETS).index("power"),
            OVERPASS_URL=f"http://127.0.0.1:{server.server_port}/api",
            OUTPUT="memory:",
        )
        server.shutdown()
    qgis.set_environment(GEOCAKE_CACHE_DIR=None)
    assert run["error"] is None
    assert "power" in server.queries[0]
    assert "OpenStreetMap contributors" in run["log"]
    assert qgis.loaded()["Network"]["features"] == 2
    assert "power" in qgis.loaded()["Network"]["fields"]


def test_from_qgis_process(qgis, roads, tmp_path):
    options = [f"INPUT={roads}", "ZONE_SIZE=3km", "MODE=1", f"OUTPUT={tmp_path / 'out'}"]
    done = qgis.run_qgis_process("run", "geocake:divide", "--", *options)
    assert "WORST_LOAD" in done.stdout, done.stdout + done.stderr
    plan = geocake.load_plan(tmp_path / "out")
    assert (plan.report["mode"], len(plan.summary)) == ("cake", 3)


def test_in_a_model(qgis, roads, tmp_path):
    model, strips = tmp_path / "main.model3", tmp_path / "strips.gpkg"
    output = qgis.save_model(model)
    done = qgis.run_qgis_process("run", model, "--", f"ROADS={roads}", f"{output}={strips}")
    assert strips.exists(), done.stdout + done.stderr
    assert gpd.read_file(strips)["length_m"].tolist() == pytest.approx([1200, 1200], rel=1e-3)
