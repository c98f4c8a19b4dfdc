"""A failure to write is given its true cause."""

import errno
import sqlite3
from pathlib import Path

import pytest

import geocake
from geocake import InputError
from geocake.export.files import write_layers
from geocake.folder.replacing import check_folder, replacing_files
from tests.api.towns import contents, town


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
        check_folder(tmp_path, ["zones.gpkg"], overwrite=True)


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
