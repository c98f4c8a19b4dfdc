"""Nothing that a planner has put in a plan's folder is lost when the plan is replaced."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import geocake
from geocake.folder.paths import files_under
from geocake.folder.record import is_as_written
from tests.api.towns import town
from tests.support import ROOT


@pytest.fixture(scope="module")
def plan():
    return geocake.divide(town(4), ["Ana", "Bo"])


@pytest.fixture(scope="module")
def original(plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("keeping") / "plan"
    return plan.save(folder, format=["shapefile", "bid-form"], packs=True)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "plan")


def kept(folder):
    """Return the content of each file in the dated folders."""
    return {
        name: (dated / name).read_bytes()
        for dated in folder.glob("kept-20??-??-??-*")
        for name in files_under(dated)
    }


def test_an_untouched_plan_is_simply_replaced(plan, folder, caplog):
    # QGIS does this to any GeoPackage that it shows.
    with closing(sqlite3.connect(folder / "zones.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA journal_mode = DELETE")
    plan.save(folder, overwrite=True)
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == []
    assert not (folder / "zones.shp").exists()
    assert "Moved" not in caplog.text


def test_changed_files_move_to_a_dated_folder(plan, folder, caplog):
    town(2).to_file(folder / "zones.gpkg", layer="my notes")
    edited = ["bid-form.xlsx", "packs/Ana/map.html", "rerun.toml", "zones.dbf"]
    for name in edited:
        (folder / name).write_bytes((folder / name).read_bytes() + b" ")
    (folder / "packs" / "Bo" / "signed.pdf").write_text("mine")
    shapefile = [f"zones.{ending}" for ending in ("shp", "shx", "prj", "cpg")]
    before = {name: (folder / name).read_bytes() for name in (*edited, *shapefile, "zones.gpkg")}

    plan.save(folder, overwrite=True)
    assert kept(folder) == before
    assert files_under(folder / "packs") == ["Bo/signed.pdf"]
    assert is_as_written(folder, "zones.gpkg")
    (dated,) = folder.glob("kept-*")
    assert "zones.gpkg, rerun.toml, bid-form.xlsx" in caplog.text
    assert str(dated) in caplog.text

    (folder / "summary.csv").write_text("again")
    plan.save(folder, overwrite=True)
    assert kept(folder) == before | {"summary.csv": b"again"}


def test_edits_that_are_still_in_the_log_are_kept(plan, folder, tmp_path):
    with closing(sqlite3.connect(folder / "zones.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE TABLE mine (note TEXT)")
        database.commit()
        crashed = shutil.copytree(folder, tmp_path / "crashed")
    assert is_as_written(crashed, "zones.gpkg") is False
    plan.save(crashed, overwrite=True)
    assert not (crashed / "zones.gpkg-wal").exists()
    with closing(sqlite3.connect(next(crashed.glob("kept-*/zones.gpkg")))) as database:
        assert database.execute("SELECT * FROM mine").fetchall() == []


def test_a_plan_with_no_record_is_kept_whole(plan, tmp_path, caplog):
    folder = shutil.copytree(ROOT / "tests" / "api" / "format_1" / "plan", tmp_path / "plan")
    before = {name: (folder / name).read_bytes() for name in files_under(folder)}
    assert is_as_written(folder, "zones.geojson") is True
    assert is_as_written(folder, "zones.gpkg") is None
    plan.save(folder, overwrite=True)
    assert kept(folder) == before
    assert "no record" in caplog.text
    assert geocake.load_plan(next(folder.glob("kept-*"))).valid


def test_a_file_that_only_shares_a_name_with_ours_is_kept(plan, tmp_path):
    names = ("summary.csv", "checksums.json")
    for name in names:
        (tmp_path / name).write_text("mine")
    plan.save(tmp_path, overwrite=True)
    assert kept(tmp_path) == dict.fromkeys(names, b"mine")


def test_a_record_reaches_nothing_but_a_plans_own_files(plan, folder):
    others = [folder.parent / "outside.txt", folder / "notes.txt"]
    for path in others:
        shutil.copy(folder / "summary.csv", path)
    record = json.loads((folder / "checksums.json").read_bytes())
    record |= dict.fromkeys(["packs/../../outside.txt", "notes.txt"], record["summary.csv"])
    (folder / "checksums.json").write_text(json.dumps(record))
    plan.save(folder, overwrite=True)
    assert all(path.exists() for path in others)
