import os
from itertools import count
from pathlib import Path

import pytest

from geocake import InputError
from geocake.folder import replacing as module
from geocake.folder.replacing import check_folder, recover, replacing_files
from tests.api.towns import contents

BEFORE = {"a": b"old", "b": b"old", "stale": b"old", "notes.txt": b"mine"}
AFTER = {"a": b"new", "b": b"new", "c": b"new", "notes.txt": b"mine"}


def replace_all(folder):
    with replacing_files(folder) as draft:
        draft.stale = ["stale"]
        for name in "abc":
            (draft.path / name).write_bytes(b"new")


def fail_at(patch, step, error):
    moves = count()

    def move(path, target):
        if next(moves) == step:
            raise error
        os.replace(path, target)  # noqa: PTH105

    patch.setattr(Path, "replace", move)


@pytest.fixture
def folder(tmp_path):
    for name, content in BEFORE.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def test_files_are_replaced_together(folder):
    replace_all(folder)
    assert contents(folder) == AFTER


@pytest.mark.parametrize("step", range(7))
@pytest.mark.parametrize(
    ("error", "seen"), [(KeyboardInterrupt,) * 2, (PermissionError, InputError)]
)
def test_a_failure_at_any_step_changes_nothing(folder, monkeypatch, step, error, seen):
    fail_at(monkeypatch, step, error)
    with pytest.raises(seen):
        replace_all(folder)
    assert contents(folder) == BEFORE


@pytest.mark.parametrize("step", range(1, 7))
def test_the_files_come_back_after_a_kill(folder, monkeypatch, step):
    with monkeypatch.context() as patch:
        fail_at(patch, step, SystemExit)
        patch.setattr(module, "_undo", lambda *_: None)  # A killed process clears nothing up.
        with pytest.raises(SystemExit):
            replace_all(folder)
    assert not {b"old", b"new"} <= set(contents(folder).values())
    recover(folder)
    assert contents(folder) == BEFORE


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), replacing_files(tmp_path / "a" / "b"):
        raise ZeroDivisionError
    assert contents(tmp_path) == {}


def test_a_file_is_no_folder(folder):
    with pytest.raises(InputError, match="is a file"):
        check_folder(folder / "a" / "plan", ["x"], overwrite=True)


def test_a_run_of_format_1_that_was_killed_is_undone(tmp_path):
    work = tmp_path / ".geocake-draft-0"
    for name, content in {"old/a": "old", "old/b": "old", "new/b": "new", "../a": "new"}.items():
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text(content)
    (work / "journal.json").write_text('["a", "b"]')
    recover(tmp_path)
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


@pytest.mark.parametrize("step", range(1, 5))
def test_a_failure_brings_kept_files_and_subfolders_back(tmp_path, monkeypatch, step):
    def replace_packs():
        with replacing_files(tmp_path) as draft:
            draft.stale = ["packs/gone/map"]
            draft.kept = {"edited": "kept/edited"}
            (draft.path / "packs" / "new").mkdir(parents=True)
            (draft.path / "packs" / "new" / "map").touch()
            (draft.path / "edited").touch()

    (tmp_path / "packs" / "gone").mkdir(parents=True)
    (tmp_path / "packs" / "gone" / "map").touch()
    (tmp_path / "edited").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    fail_at(monkeypatch, step, PermissionError)
    with pytest.raises(InputError):
        replace_packs()
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "edited").read_text() == "mine"
