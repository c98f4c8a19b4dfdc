"""Whatever the terminal shows as a warning is in the report, for every command."""

import ast
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import geocake
from geocake.cli import run
from geocake.export.formats import summary
from geocake.notes import announce, collecting, note, record, trial, warn
from geocake.planning import dividing
from tests.api.towns import lines, lonlat, star, town
from tests.support import ROOT

BIDS = "name,rate,Primary,Motorway\nAlder,900,1500,2000\nBirch,1000,1400,2100\n"
UNMATCHED = "Motorway"
DETACHED = "detached part"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """A town with a long detached road, and bids with a price that matches no line."""
    monkeypatch.chdir(tmp_path)
    island = lines([[(700, 0), (2700, 0)]], highway=["residential"])
    pd.concat([town(), island], ignore_index=True).to_file("town.gpkg")
    Path("bids.csv").write_text(BIDS)


@pytest.fixture
def shown(capsys):
    """Run a command. Return the warnings on its terminal, and what it printed on stdout."""

    def run_command(*arguments):
        capsys.readouterr()
        assert run(list(arguments)) == 0
        out, err = capsys.readouterr()
        warned = [line for line in err.splitlines() if line.startswith("Warning: ")]
        return [line.removeprefix("Warning: ") for line in warned], out

    return run_command


@pytest.fixture
def while_dividing(monkeypatch):
    """Have a function called in the midst of the next division."""

    def arrange(function):
        monkeypatch.setattr(dividing, "phase", lambda text, *_: text == "Dividing" and function())

    return arrange


def report_in(folder):
    return json.loads(Path(folder, "report.json").read_bytes())


def places_that_show(text, folder):
    cells = openpyxl.load_workbook(Path(folder, "zones.xlsx")).worksheets[0].values
    texts = {
        "report": json.dumps(report_in(folder)),
        "map": Path(folder, "map.html").read_text(encoding="utf-8"),
        "workbook": str(list(cells)),
    }
    return [place for place, content in texts.items() if text in content]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("divide town.gpkg --agents bids.csv", [UNMATCHED, DETACHED]),
        ("divide town.gpkg --agents bids.csv --goal cheapest", [UNMATCHED, DETACHED]),
        ("divide town.gpkg --zone-size 4km", [DETACHED]),
        ("divide town.gpkg --agents 2 --previous lots --keep-edits", ["--keep-edits", DETACHED]),
        ("check lots --where 1=1 --through 0=1", ["--through"]),
        ("check alone.geojson", ["--source"]),
        ("award lots --bids bids.csv", [UNMATCHED]),
    ],
)
def test_the_report_of_each_command_has_its_warnings(shown, command, expected):
    geocake.divide("town.gpkg", 2, output="lots")
    shutil.copy("lots/zones.geojson", "alone.geojson")
    warned, out = shown(*command.split(), "-o", "plan")
    assert all(any(words in warning for warning in warned) for words in expected)
    assert set(warned) <= set(report_in("plan")["warnings"])
    assert "Nothing needs attention" not in out


def test_the_report_of_route_has_its_warnings(shown):
    geocake.divide("town.gpkg", [{"name": "Alder", "work_speed": 10}], output="zones")
    warned, out = shown("route", "zones", "--work-speed", "5", "-o", "plan")
    assert any("--work-speed has no effect" in warning for warning in warned)
    assert set(warned) <= set(report_in("plan")["warnings"])
    assert "Nothing needs attention" not in out


def test_inspect_reports_its_warnings(shown):
    warned, out = shown("inspect", "town.gpkg", "--json")
    assert len(warned) == 1
    assert json.loads(out)["warnings"] == warned


def test_the_editing_steps_answer_with_their_warnings(shown):
    geocake.divide("town.gpkg", "bids.csv", output="plan")
    town().to_file("town.gpkg")
    Path("work").mkdir()
    opened, out = shown("edit", "price-lines", "work", "plan")
    assert any("The source has changed" in warning for warning in opened)
    assert json.loads(out)["warnings"] == opened
    for step in ("audit", "rebalance", "save"):
        Path("work", f"{step}.json").write_text('{"lines": [], "names": ["Alder", "Birch"]}')
        warned, out = shown("edit", step, "work")
        assert json.loads(out)["warnings"] == warned
    assert set(opened) <= set(report_in("plan")["warnings"])


def test_the_largest_warning_comes_first(while_dividing):
    def doubts():
        warn("test", "None of either is known.")
        warn("test", "Tenth of the length.", length_m=840)
        warn("test", "Half of the money.", amount=4200)
        warn("test", "Third of the length.", length_m=2800)

    while_dividing(doubts)
    plan = geocake.divide(town(), [{"name": "Alder", "rate": 1000}])
    assert [text.split()[0] for text in plan.report["warnings"]] == [
        "Half",
        "Third",
        "Tenth",
        "None",
    ]


def test_a_network_that_was_read_earlier_brings_its_warnings():
    network = geocake.read_network("town.gpkg", crs=32632)
    for _ in range(2):
        first, second = geocake.divide(network, 2).report["warnings"]
        assert first.startswith("Reading coordinates as")
        assert DETACHED in second


def test_only_the_chosen_number_of_zones_is_warned_of(caplog):
    crew = [{"name": "Crew", **lonlat(0, 0)}]
    plan = geocake.divide(star(), crew, zone_size="160m", depot_rule="hold")
    logged = [entry.getMessage() for entry in caplog.records if entry.levelname == "WARNING"]
    assert logged[-1].startswith(f"Zone {len(plan.summary)} shares a depot")
    assert len(logged) == len(set(logged))
    assert set(logged) <= set(plan.report["warnings"])


def test_a_writers_warning_reaches_every_file_of_that_saving_only(shown, monkeypatch):
    write = summary.write

    def doubtful_write(layers, folder):
        warn("test", "A line was too long to be written.")
        write(layers, folder)

    with monkeypatch.context() as patched:
        patched.setattr(summary, "write", doubtful_write)
        warned, out = shown("divide", "town.gpkg", "--agents", "2", "-o", "plan")
    assert set(warned) == set(report_in("plan")["warnings"])
    assert "too long" in out
    assert places_that_show("too long", "plan") == ["report", "map", "workbook"]
    geocake.load_plan("plan").save("again")
    assert places_that_show("too long", "again") == []


@pytest.mark.parametrize("tell", [note, announce])
def test_a_note_is_shown_everywhere_once_and_needs_no_attention(tell, while_dividing, capsys):
    while_dividing(lambda: tell("test", "By the way."))
    town().to_file("clean.gpkg")
    assert run(["divide", "clean.gpkg", "--agents", "2", "-o", "plan"]) == 0
    terminal = "".join(capsys.readouterr())
    assert terminal.count("By the way.") == 1
    assert "Nothing needs attention." in terminal
    assert "Warning" not in terminal
    assert places_that_show("By the way.", "plan") == ["report", "map", "workbook"]


def test_a_trial_is_silent_until_it_is_chosen(caplog):
    with collecting() as run_notes:
        with trial() as held:
            warn("test", "Perhaps.")
        assert (run_notes, caplog.text) == ([], "")
        record(held)
    assert run_notes == held
    assert caplog.messages == ["Perhaps."]


def test_nothing_else_logs_a_warning():
    def logs_above_progress(node):
        is_of_log = isinstance(node, ast.Attribute) and ast.unparse(node.value) in (
            "log",
            "logging",
        )
        return is_of_log and node.attr in ("warning", "warn", "log")

    culprits = [
        path.name
        for path in (ROOT / "geocake").rglob("*.py")
        if any(map(logs_above_progress, ast.walk(ast.parse(path.read_bytes()))))
    ]
    assert culprits == ["notes.py"]
