import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import geocake
from tests.api.towns import contents, lonlat, town

FORMAT_1 = Path(__file__).parent / "format_1"
AGENTS = [{"name": "=SUM(A1)", "share": 2, **lonlat(0, 0)}, {"name": "'-Ørsted", "share": 1}]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("storage")
    town().to_file(home / "town.gpkg")
    plan = geocake.divide(home / "town.gpkg", agents=AGENTS, seed=4, where="name <> 'Row 3'")
    return plan, plan.save(home / "plan", format="kml")


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made[1].parent, tmp_path / "moved") / "plan"


def test_a_plan_reopens_whole_without_its_source(made, folder):
    (folder.parent / "town.gpkg").unlink()
    plan = geocake.load_plan(folder)
    pd.testing.assert_frame_equal(plan.summary, made[0].summary)
    assert plan.zones.geom_equals_exact(made[0].zones, 0).all()
    assert plan.excluded["length_m"].sum() == pytest.approx(600, rel=1e-3)
    again, before = contents(plan.save(folder.parent / "again")), contents(folder)
    assert again.keys() == before.keys()
    for name in ("zones.geojson", "summary.csv", "map.html", "report.json", "rerun.toml"):
        assert again[name] == before[name]


def test_the_saved_settings_rerun_a_moved_plan(folder, tmp_path):
    geocake.divide(config=folder / "rerun.toml", output=tmp_path / "again")
    assert contents(tmp_path / "again")["zones.geojson"] == contents(folder)["zones.geojson"]


def test_a_plan_is_replaced_only_on_request_and_other_files_stay(made, folder):
    (folder / "zones.gpx").write_text("mine")
    before = contents(folder)
    with pytest.raises(geocake.InputError, match="overwrite=True"):
        made[0].save(folder)
    assert contents(folder) == before
    made[0].save(folder, overwrite=True)
    assert contents(folder).keys() == before.keys() - {"zones.kml"}
    assert (folder / "zones.gpx").read_text() == "mine"


def test_an_existing_plan_is_refused_before_the_source_is_read(folder):
    with pytest.raises(geocake.InputError, match="overwrite=True"):
        geocake.divide("missing.shp", agents=2, output=folder)


def test_changing_a_table_does_not_change_what_is_saved(folder):
    plan = geocake.load_plan(folder)
    plan.zones["agent"] = "nobody"
    assert b"nobody" not in contents(plan.save(folder.parent / "again"))["zones.geojson"]


def test_an_edited_plan_is_not_taken_as_good(folder):
    with closing(sqlite3.connect(folder / "zones.gpkg")) as database, database:
        database.execute("DELETE FROM pieces WHERE fid = 1")
    assert not geocake.load_plan(folder).valid


def test_a_plan_edited_to_name_a_stranger_is_sent_to_check(folder):
    pieces = geocake.load_plan(folder).zones
    pieces.assign(agent="Someone").to_file(folder / "zones.gpkg", layer="pieces")
    with pytest.raises(geocake.InputError, match="geocake check"):
        geocake.load_plan(folder)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("report.json", '{"format": 3}', "Upgrade geocake"),
        ("report.json", '{"format": 1, "age', "damaged"),
        ("report.json", "[]", "not the report"),
        ("zones.gpkg", "rubbish", "damaged"),
    ],
)
def test_a_folder_that_cannot_be_read(folder, name, content, message):
    (folder / name).write_text(content)
    with pytest.raises(geocake.InputError, match=message):
        geocake.load_plan(folder)


def test_format_1_opens_for_ever(tmp_path):
    """The files in format_1 stand for those that users have saved. Never regenerate them."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "format_1") / "plan"
    plan = geocake.load_plan(folder)
    assert plan.summary["name"].tolist() == ["=North", "Süd"]
    assert plan.summary["target"].tolist() == [0.6, 0.4]
    assert json.loads((plan.save(tmp_path / "again") / "report.json").read_bytes())["valid"]
    assert geocake.check(folder).valid
    for settings in (folder / "rerun.toml", folder.parent / "settings.toml"):
        assert geocake.divide(config=settings, previous=folder).changes.empty


@pytest.mark.parametrize("name", ["Final!", "a.zip!b", "é [1] #2; 50%"])
def test_any_folder_name_will_do(tmp_path, name):
    folder = tmp_path / name
    geocake.divide(town(), 2, output=folder, format=["shp", "kml", "gpx"])
    endings = {path.suffix for path in folder.glob("zones.*")}
    assert endings >= {".gpkg", ".shp", ".dbf", ".kml", ".gpx"}
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert geocake.load_plan(folder).valid
    assert geocake.check(folder, source=town()).valid


def test_an_agents_file_is_not_written_over(tmp_path):
    (tmp_path / "summary.csv").write_text("name\nAna\nBo\n")
    with pytest.raises(geocake.InputError, match="is an input"):
        geocake.divide(town(), tmp_path / "summary.csv", output=tmp_path, overwrite=True)


@pytest.mark.parametrize("output", [5, "x" * 300])
def test_an_output_that_can_be_no_folder_is_refused(output):
    with pytest.raises(geocake.InputError, match="`output`"):
        geocake.divide(town(), 2, output=output)
