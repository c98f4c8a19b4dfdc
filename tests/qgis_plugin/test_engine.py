"""How the plugin finds, starts, stops and reports on the engine."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from geocake.agents import read_agents
from tests.qgis_plugin.programs import python_with_libraries, script
from tests.support import CASES

# Made up for this test. Its key was thrown away.
OFFICE_CERTIFICATE = Path(__file__).with_name("office.pem")


@pytest.fixture
def recorder(qgis, tmp_path):
    """An engine that fails, but first keeps its arguments, its environment and its input files."""
    engine = script(
        tmp_path / "bin" / "geocake",
        """
        import shutil
        copies = next(pathlib.Path(sys.argv[0]).parents[1].glob("out/qgis-inputs-*"))
        shutil.copytree(copies, pathlib.Path(sys.argv[0]).with_name("copies"), dirs_exist_ok=True)
        seen = {"arguments": sys.argv[1:], "environment": dict(os.environ)}
        pathlib.Path(sys.argv[0]).with_name("seen").write_text(json.dumps(seen))
        print(json.dumps({"level": "error", "message": "Recorded."}), file=sys.stderr)
        sys.exit(2)
        """,
    )
    qgis.configure("GEOCAKE_EXECUTABLE", engine)

    def divide(**parameters):
        run = qgis.run("divide", **parameters, OUTPUT=tmp_path / "out")
        if run["error"] != "Recorded.":
            return run["error"]
        return json.loads(engine.with_name("seen").read_text())

    return divide


def test_the_engine_is_found_on_path_and_gets_none_of_qgis_environment(
    qgis, recorder, roads, tmp_path
):
    qgis.configure("GEOCAKE_EXECUTABLE", "")
    own = dict.fromkeys(["PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "PROJ_LIB"], str(tmp_path))
    qgis.set_environment(PATH=tmp_path / "bin", **own)
    try:
        seen = recorder(
            INPUT=roads, AGENTS=3, TITLE="--help; $(x) 'y'", SNAP=0, WHOLE_LINES=True, SEED=0
        )
    finally:
        qgis.set_environment(PATH=qgis.environment["PATH"], **dict.fromkeys(own))
    assert not own.keys() & seen["environment"].keys()
    assert set(seen["arguments"][2:]) == {
        *("--agents=3", "--title=--help; $(x) 'y'", "--snap=0.0", "--whole-lines"),
        f"--output={tmp_path / 'out'}",
    }


def test_the_engine_gets_the_proxy_and_the_certificates_of_qgis(qgis, recorder, roads, tmp_path):
    (tmp_path / "curl.pem").write_text("Named by the environment")
    qgis.set_environment(CURL_CA_BUNDLE=tmp_path / "curl.pem")
    qgis.trust(OFFICE_CERTIFICATE.read_text())
    qgis.use_proxy(proxyUser="zoë", proxyPassword="p@ss:1", noProxyUrls=["https://gis.test/a"])
    try:
        variables = recorder(INPUT=roads, AGENTS=2)["environment"]
    finally:
        qgis.set_environment(CURL_CA_BUNDLE=None)
        qgis.use_proxy(proxyUser="", proxyPassword="", noProxyUrls=[])
    assert variables["https_proxy"].startswith("http://zo%C3%AB:p%40ss%3A1@127.0.0.1:")
    assert {"gis.test", "localhost"} <= {*variables["no_proxy"].split(",")}
    assert variables["PIP_CERT"] == variables["CURL_CA_BUNDLE"] == variables["REQUESTS_CA_BUNDLE"]
    bundle = Path(variables["PIP_CERT"]).read_text()
    assert OFFICE_CERTIFICATE.read_text().strip() in bundle
    assert "Named by the environment" in bundle


def test_tables_and_depots_reach_the_engine_whole(qgis, recorder, roads, tmp_path):
    sheet = [("Rates per mile", None), ("Contractor", "Rate"), ("A", "3"), ("B", "4")]
    rows = [(None, {"Field1": first, "Field2": second}) for first, second in sheet]
    qgis.scratch_layer("Bids", "None?field=Field1:string&field=Field2:string", rows)
    yards = [("Point (9 45)", {"agent": "Depot", "firm": "B"})]
    qgis.scratch_layer("Yards", "Point?crs=EPSG:4326&field=agent:string&field=firm:string", yards)
    recorder(INPUT=roads, AGENTS_TABLE="Bids", DEPOTS="Yards", DEPOT_NAME="firm")
    copies = tmp_path / "bin" / "copies"
    roster = read_agents(copies / "agents_table/Bids.csv", depots=copies / "depots/Yards.gpkg")
    expected = [{"name": "A", "rate": 3}, {"name": "B", "rate": 4, "depot_lon": 9, "depot_lat": 45}]
    assert roster.to_frame().equals(read_agents(expected, rate_unit="mile").to_frame())

    qgis.open_layer("Sheet", shutil.copy(CASES / "bids" / "hidden_row.xlsx", tmp_path))
    recorder(INPUT=roads, AGENTS_TABLE="Sheet")
    assert len(read_agents(copies / "agents_table/Sheet.xlsx")) == 3
    assert "not both" in recorder(INPUT=roads, AGENTS=2, AGENTS_TABLE="Bids")


def test_what_the_dialog_lacks_is_said_before_the_engine_starts(qgis, recorder, roads):
    assert "Give a number of agents" in recorder(INPUT=roads)
    qgis.open_layer("Town", roads)
    assert "Town has no features" in recorder(INPUT={"selected": "Town"}, AGENTS=2)


def test_the_engines_error_is_shown_in_the_dialogs_terms(qgis, tmp_path):
    qgis.scratch_layer("Sketch", "LineString", [("LineString (0 0, 5000 0)", {})])
    run = qgis.run_in_dialog("divide", INPUT="Sketch", AGENTS=2, OUTPUT=tmp_path / "out")
    assert "“CRS, if the layer has none”" in run["log"]
    assert "Traceback" not in run["log"]
    assert list((tmp_path / "out").iterdir()) == []


def test_a_crash_is_reported_with_the_engines_last_words(qgis, roads, tmp_path):
    qgis.configure("GEOCAKE_EXECUTABLE", script(tmp_path / "engine", "import no_such_library"))
    error = qgis.run("check", ZONES=roads, OUTPUT=tmp_path / "out")["error"]
    assert "stopped with status 1" in error
    assert "No module named 'no_such_library'" in error


def test_progress_is_shown_and_cancelling_ends_even_a_stubborn_engine(qgis, roads, tmp_path):
    engine = script(
        tmp_path / "engine",
        """
        import signal
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        pathlib.Path(sys.argv[0] + ".pid").write_text(str(os.getpid()))
        for level, message, done in [("warning", "Mind", None), ("info", "Searching", 0.25)]:
            print(json.dumps({"level": level, "message": message, "done": done}), file=sys.stderr)
        time.sleep(600)
        """,
    )
    qgis.configure("GEOCAKE_EXECUTABLE", engine)
    run = qgis.run("divide", cancel_at="Searching", INPUT=roads, AGENTS=2, OUTPUT=tmp_path / "out")
    assert run["error"] == "Cancelled."
    assert run["steps"] == [25]
    assert "Mind" in run["log"]
    assert list((tmp_path / "out").iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "engine.pid").read_text()), 0)


def test_a_wrong_setting_is_named(qgis, roads, tmp_path):
    qgis.configure("GEOCAKE_EXECUTABLE", tmp_path / "gone")
    assert f"is set to {tmp_path / 'gone'}" in qgis.run("inspect", INPUT=roads)["error"]


def test_a_missing_engine_is_offered_installed_and_used(qgis, roads, plugin_zip, tmp_path):
    private = qgis.profile / "geocake-engine"
    qgis.configure("GEOCAKE_EXECUTABLE", "")
    qgis.configure("GEOCAKE_PYTHON", python_with_libraries(tmp_path))
    qgis.set_environment(PIP_NO_INDEX="1", NUMBA_OPT="0")  # The trial then compiles sooner.
    unasked = qgis.run_qgis_process("run", "geocake:inspect", "--", f"INPUT={roads}")
    assert "set INSTALL_ENGINE" in unasked.stderr

    run = qgis.run_in_dialog("inspect", answer="No", INPUT=roads)
    assert "Install it now?" in run["questions"][0]
    assert "engine was not found" in run["log"]
    assert not private.exists()
    try:
        run = qgis.run_in_dialog("inspect", answer="Yes", INPUT=roads)
        assert f"{private / 'bin' / 'geocake'} inspect" in run["log"]
        assert "8.4 km" in run["log"]
        assert next(private.glob("lib/*/site-packages/geocake/data/coquimbo_roads.zip"))

        # It is found again with no question, and builds the same plugin from its installed wheel.
        assert qgis.run_in_dialog("download")["questions"] == []
        subprocess.run([private / "bin" / "geocake", "qgis-plugin"], cwd=tmp_path, check=True)
        assert contents(tmp_path / "geocake.zip") == contents(plugin_zip)
    finally:
        qgis.set_environment(NUMBA_OPT=None)
        shutil.rmtree(private, ignore_errors=True)


def contents(plugin):
    """Return the files of the wheel inside a plugin."""
    with zipfile.ZipFile(plugin) as outer:
        wheel = next(name for name in outer.namelist() if name.endswith(".whl"))
        with zipfile.ZipFile(outer.open(wheel)) as inner:
            return {name: inner.read(name) for name in inner.namelist() if "RECORD" not in name}
