"""How the plugin finds, starts, stops and reports on the engine."""

import csv
import json
import os
import shutil
import subprocess
import zipfile

import pytest

from tests.qgis_plugin.programs import python_with_libraries, script


@pytest.fixture
def recorder(qgis, tmp_path):
    """An engine that reports its arguments, agents and environment as its error."""
    engine = script(
        tmp_path / "bin" / "geocake",
        """
        tables = [word[9:] for word in sys.argv if word.endswith("agents.csv")]
        agents = [pathlib.Path(table).read_text("utf-8-sig") for table in tables]
        seen = {"arguments": sys.argv[1:], "agents": agents, "environment": dict(os.environ)}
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
        seen = json.loads(engine.with_name("seen").read_text())
        return seen | {"agents": [*csv.DictReader("".join(seen["agents"]).splitlines())]}

    return divide


def yards(qgis, *names):
    points = [(f"Point ({k} 45)", {"Name": name}) for k, name in enumerate(names)]
    qgis.scratch_layer("Yards", "Point?crs=EPSG:4326&field=Name:string", points)


def crews(qgis, *names):
    rows = [(None, {"Field1": name}) for name in ("Rates for next year", "Name", *names)]
    qgis.scratch_layer("Crews", "None?field=Field1:string", rows)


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


@pytest.mark.parametrize(
    ("depots", "table", "count", "expected"),
    [
        (["North", None], None, None, {"North": "0", "Depot 2": "1"}),
        (["Yard"], None, 2, {"Yard, crew 1": "0", "Yard, crew 2": "0"}),
        (["Yard"], ["A", "B"], None, {"A": "0", "B": "0"}),
        (["b ", "C"], ["A", "B", "C"], None, {"A": "", "B": "0", "C": "1"}),
        (["N", "S"], None, 3, "3 agents cannot be spread evenly over 2 depots"),
        (["A", "Z"], ["A", "B"], None, "The depot 'Z' names no agent"),
        (["A", "A"], ["A", "B"], None, "two depots for 'A'"),
        (["A"], ["A"], 2, "not both"),
        (["A"], [], None, "Crews needs a field called name, and one row"),
        ([], None, 2, "Yards has no depots"),
    ],
)
def test_depots_are_matched_to_agents(qgis, recorder, roads, depots, table, count, expected):
    yards(qgis, *depots)
    crews(qgis, *table or ())
    seen = recorder(
        INPUT=roads, DEPOTS="Yards", AGENTS=count, AGENTS_TABLE=None if table is None else "Crews"
    )
    if isinstance(expected, str):
        assert expected in seen
    else:
        assert {
            row.get("name") or row["Name"]: row["depot_lon"] for row in seen["agents"]
        } == expected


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
    qgis.set_environment(PIP_NO_INDEX="1")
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
        shutil.rmtree(private, ignore_errors=True)


def contents(plugin):
    """Return the files of the wheel inside a plugin."""
    with zipfile.ZipFile(plugin) as outer:
        wheel = next(name for name in outer.namelist() if name.endswith(".whl"))
        with zipfile.ZipFile(outer.open(wheel)) as inner:
            return {name: inner.read(name) for name in inner.namelist() if "RECORD" not in name}
