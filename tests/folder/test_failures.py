"""A failure to write is given its true cause."""

import errno
import sqlite3
from pathlib import Path

import pytest

import geocake
from geocake import InputError
from geocake.export.files import write_layers
from geocake.folder.replacing import check_file, replacing_files
from tests.api.towns import contents, town


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("geocake.folder.failures._WAITS_S", (0.001,) * 3)


def in_use(path):
    """Return what Windows raises for a file that another program has open."""
    error = PermissionError(errno.EACCES, "The process cannot access the file", str(path))
    error.winerror = 32
    return error


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "the disk is full"),
        (sqlite3.OperationalError("database or disk is full"), "the disk is full"),
        (OSError("sqlite3_exec(COMMIT) failed: database or disk is full"), "the disk is full"),
        (OSError(errno.EDQUOT, "Disk quota exceeded"), "your quota"),
        (OSError(errno.EROFS, "Read-only file system"), "Read-only file system"),
        (in_use("zones.xlsx"), "zones.xlsx is open in another program, such as Excel"),
    ],
)
def test_the_cause_is_named(tmp_path, error, message):
    with pytest.raises(InputError, match=message), replacing_files(tmp_path):
        raise error
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("error", "seen"),
    [(sqlite3.OperationalError("out of memory"), MemoryError), (KeyError("a fault"), KeyError)],
)
def test_other_failures_are_not_blamed_on_the_disk(tmp_path, error, seen):
    with pytest.raises(seen), replacing_files(tmp_path):
        raise error


def test_an_open_file_is_refused_before_any_work(tmp_path, monkeypatch):
    def rename(path, _):
        raise in_use(path)

    (tmp_path / "zones.gpkg").touch()
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(InputError, match=r"zones\.gpkg is open in another program, such as QGIS"):
        check_file(tmp_path / "zones.gpkg", overwrite=True)


def hold(monkeypatch, name, times):
    """Refuse to move a file so many times."""
    refusals = iter(range(times))
    replace = Path.replace

    def move(path, target):
        if path.name == name and next(refusals, None) is not None:
            raise in_use(path)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", move)


def test_a_file_that_is_held_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    hold(monkeypatch, "zones.gpkg", 2)
    geocake.divide(town(2), 2, output=tmp_path / "plan")
    assert [path.name for path in tmp_path.iterdir()] == ["plan"]
    assert len(geocake.load_plan(tmp_path / "plan").summary) == 2


def test_the_plan_is_kept_beside_a_folder_whose_file_stays_held(tmp_path, monkeypatch):
    geocake.divide(town(2), 1, output=tmp_path / "plan")
    before = contents(tmp_path / "plan")
    hold(monkeypatch, "zones.xlsx", 100)
    with pytest.raises(InputError, match=r"zones\.xlsx is .* Excel.* plan is in .*plan-new "):
        geocake.divide(town(2), 2, output=tmp_path / "plan", overwrite=True)
    assert contents(tmp_path / "plan") == before
    assert len(geocake.load_plan(tmp_path / "plan-new").summary) == 2


def test_a_plan_survives_a_disk_that_takes_no_more(tmp_path):
    resource = pytest.importorskip("resource", reason="needs a limit on the size of files")
    plan = geocake.divide(town(4), 2, output=tmp_path)
    before = contents(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in (2_000, len(before["zones.gpkg"]) - 5_000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            with pytest.raises(InputError, match="too large for the disk"):
                plan.save(tmp_path, overwrite=True)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["zones.kml", "zones.gpx", "zones.shp", "zones.dbf"])
def test_a_file_that_gdal_leaves_unfinished_is_not_saved(tmp_path, monkeypatch, name):
    def write_short(layers, folder, **options):
        write_layers(layers, folder, **options)
        (folder / name).write_bytes((folder / name).read_bytes()[:-20])

    monkeypatch.setattr("geocake.export.files.write_layers", write_short)
    with pytest.raises(InputError, match=f"{name} could not be written to its end"):
        geocake.divide(town(2), 1, output=tmp_path, format=["kml", "gpx", "shapefile"])
    assert contents(tmp_path) == {}
