import json
import os
import subprocess
import sys
import webbrowser
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

from geocake import downloading
from geocake.cli import run
from tests.api.towns import contents, lines, town

DIVIDE = ["divide", "town.gpkg", "--agents", "3", "-o", "plan"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    island = lines([[(700, 0), (800, 0)]], highway=["track"])
    pd.concat([town(), island], ignore_index=True).to_file("town.gpkg")
    return tmp_path


def test_divide_prints_the_agents_and_opens_the_map(here, capsys, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    (here / "crews.csv").write_text("name\n[bold]Ana :smile:\nBo\n")
    assert (
        run([*DIVIDE, "--agents", "crews.csv", "--open", "--format", "kml", "--format", "gpx"]) == 0
    )
    assert "[bold]Ana :smile:" in capsys.readouterr().out
    assert opened == [(here / "plan" / "map.html").resolve().as_uri()]
    report = json.loads((here / "plan" / "report.json").read_bytes())
    assert report["files"] == sorted(contents(here / "plan"))
    assert {"zones.kml", "zones.gpx"} < set(report["files"])


def test_another_process_writes_the_same_bytes(here):
    assert run(DIVIDE) == 0
    command = [
        sys.executable,
        "-m",
        "geocake",
        "divide",
        "--config",
        "plan/rerun.toml",
        "-o",
        "again",
    ]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert contents(here / "again")["zones.geojson"] == contents(here / "plan")["zones.geojson"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["divide", "missing.shp", *DIVIDE[2:]], "missing.shp"),
        (DIVIDE[:4], "-o DIR"),
        ([*DIVIDE, "--agents", "0"], "from 1 to"),
        ([*DIVIDE, "--agents", "-2"], "from 1 to"),
        ([*DIVIDE, "--seed", "x"], "--seed"),
        ([*DIVIDE, "--format", "dxf"], "'shapefile', 'kml', 'gpx' or"),
        ([*DIVIDE, "--bbox", "1,2"], "four numbers"),
        ([*DIVIDE, "-o", "town.gpkg"], "is a file"),
        ([*DIVIDE, "--config", "none.toml"], "none.toml"),
        (["check"], "Give the zones"),
        (["inspect", "town.gpkg", "--trouble", "town.gpkg", "--overwrite"], "is an input"),
        (["download", "-o", "roads.gpkg"], "--place"),
    ],
)
def test_refusals_give_one_message_and_status_2(here, capsys, arguments, message):
    assert run(arguments) == 2
    (error,) = (line for line in capsys.readouterr().err.splitlines() if line.startswith("Error"))
    assert message in error
    assert list(contents(here)) == ["town.gpkg"]


def test_an_interrupted_run_keeps_the_earlier_plan(here, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    run(DIVIDE)
    before = contents(here / "plan")
    monkeypatch.setattr("geocake.export.formats.geojson.write", interrupt)
    assert run([*DIVIDE, "--agents", "2", "--overwrite"]) == 130
    assert contents(here / "plan") == before


def test_progress_for_programs_is_json(capsys, monkeypatch):
    monkeypatch.setenv("GEOCAKE_PROGRESS", "json")
    assert (run(DIVIDE), run(DIVIDE)) == (0, 2)
    messages = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    done = [message["done"] for message in messages if message["level"] == "info"]
    assert done == sorted(done)
    assert 0.8 <= done[-1] <= 1
    assert [m["level"] for m in messages if m["level"] != "info"] == ["note", "error"]


def test_check_exits_with_1_for_a_plan_that_is_not_valid(capsys):
    run(DIVIDE)
    assert run(["check", "plan"]) == 0
    gpd.read_file("plan/zones.geojson")[1:].to_file("edited.geojson")
    assert run(["check", "edited.geojson", "--source", "town.gpkg", "-o", "audit"]) == 1
    assert "belongs to no zone" in capsys.readouterr().out


def test_inspect_reports_and_its_starter_divides(capsys):
    assert run(["inspect", "town.gpkg", "--json", "--trouble", "t.gpkg", "--starter", "s.csv"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["parts"], report["loops"], report["classes"]["column"]) == (2, 36, "highway")
    expected = {"residential": 4800, "primary": 3600, "track": 100}
    assert report["classes"]["length_m"] == pytest.approx(expected, rel=1e-3)
    assert len(gpd.read_file("t.gpkg", layer="trouble")) == 1
    assert run([*DIVIDE, "--agents", "s.csv"]) == 0
    assert run(["inspect", "town.gpkg"]) == 0
    assert "residential" in capsys.readouterr().out


def test_a_filled_starter_is_kept_when_a_new_one_is_written(capsys):
    again = ["inspect", "town.gpkg", "--starter", "s.csv", "--overwrite"]
    assert run(again) == run(again) == 0
    assert not list(Path().glob("kept-*"))
    Path("s.csv").write_text("name,rate\nAlder,900\n")
    assert run(again) == 0
    assert [path.read_text() for path in Path().glob("kept-*/s.csv")] == ["name,rate\nAlder,900\n"]
    assert "may have been filled in" in capsys.readouterr().err


def test_download_saves_the_lines_with_their_credit(monkeypatch):
    asked = {}
    monkeypatch.setattr(downloading, "download", lambda **area: asked.update(area) or town())
    assert run(["download", "--bbox", "-1", "2", "3.5", "4", "-o", "roads.gpkg"]) == 0
    assert asked == {"bbox": (-1, 2, 3.5, 4)}
    assert len(gpd.read_file("roads.gpkg", layer="lines")) == 14
    assert (
        "OpenStreetMap"
        in pyogrio.read_info("roads.gpkg", layer="lines")["layer_metadata"]["DESCRIPTION"]
    )


def test_the_demo_divides_the_bundled_city(here):
    assert run(["demo"]) == 0
    report = json.loads((here / "geocake-demo" / "report.json").read_bytes())
    assert report["worst_load"] < 1
    assert report["warnings"] == []
    assert "OpenStreetMap" in report["credit"]


def test_help_imports_nothing_heavy():
    script = "import sys; from geocake.cli import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "divide" in loaded.stdout
    assert not {"numpy", "pandas", "pydantic", "rich"} & set(loaded.stdout.split())
