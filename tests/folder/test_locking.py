"""One run at a time writes in a folder, and a run that dies leaves nothing in the way."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from geocake import InputError
from geocake.folder.locking import locked
from geocake.folder.replacing import recover, recover_near
from tests.api.towns import contents

# It stops with one old file moved out, and waits there to be killed.
WRITER = """
import os, sys
from pathlib import Path
from geocake.folder import replacing
from geocake.folder.locking import locked

def move_and_stop(source, target, move=replacing._move):
    move(source, target)
    if source.name != "a":
        return
    print("stopped", flush=True)
    sys.stdin.read()
    os._exit(9)

replacing._move = move_and_stop
folder = Path(sys.argv[1])
with locked(folder), replacing.replacing_files(folder) as draft:
    (draft.path / "a").write_text("new")
"""


def enter(folder):
    with locked(folder):
        return True


def test_a_second_run_is_refused_until_the_first_is_dead(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("geocake.folder.replacing._MOVING_S", 0.05)
    (tmp_path / "a").write_text("old")
    command = [sys.executable, "-c", WRITER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"stopped"
        with pytest.raises(InputError, match="another geocake run") as refusal:
            enter(tmp_path)
        assert refusal.value.exit_status == 2
        recover(tmp_path)
        assert not (tmp_path / "a").exists(), "a live run's work is not undone"
        writer.kill()
    assert enter(tmp_path)
    recover_near(tmp_path / "a")
    assert contents(tmp_path) == {"a": b"old"}
    assert "have been put back" in caplog.text


def test_a_thread_may_lock_again_but_another_may_not(tmp_path):
    with locked(tmp_path), ThreadPoolExecutor(1) as pool:
        assert enter(tmp_path / ".")
        assert isinstance(pool.submit(enter, tmp_path).exception(), InputError)


def test_a_lock_leaves_nothing_behind(tmp_path):
    assert enter(tmp_path / "new" / "plan")
    assert enter(None)
    assert contents(tmp_path) == {}
