"""Each way that the private install can fail is said plainly, and leaves nothing behind."""

import os
import socket
import sys
import zipfile
from unittest.mock import Mock

import pytest

from geocake.qgis_plugin import installer
from geocake.qgis_plugin.engine import find_engine
from geocake.qgis_plugin.process import EngineError
from tests.qgis_plugin.programs import script

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in programs need a #! line")


@pytest.fixture(autouse=True)
def wheel(plugin_zip, tmp_path, monkeypatch):
    with zipfile.ZipFile(plugin_zip) as plugin:
        plugin.extractall(tmp_path)
    monkeypatch.setattr(installer, "__file__", str(tmp_path / "geocake" / "installer.py"))
    return installer.bundled_wheel()


def pretend_python(folder, *, answer="3 12 1", venv="", pip="", engine=""):
    """Return a Python that does no real work, and exits with a message at the step given one."""
    return script(
        folder / "python3",
        f"""
        if "-c" in sys.argv:
            print({answer!r})
        elif "--clear" in sys.argv:
            programs = pathlib.Path(sys.argv[-1], "bin")
            programs.mkdir(exist_ok=True)
            for name in ("python", "geocake"):
                (programs / name).symlink_to(sys.argv[0])
            sys.exit({venv!r} or 0)
        else:
            sys.exit(({pip!r} if "pip" in sys.argv else {engine!r}) or 0)
        """,
    )


def refusal(folder, python, cancelled=lambda: False):
    with pytest.raises(EngineError) as caught:
        installer.install(folder, str(python), Mock(isCanceled=cancelled))
    assert not folder.exists()
    return str(caught.value)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"answer": "3 9 1"}, "is Python 3.9, which is too old"),
        ({"answer": "3 11 0"}, "install python3-venv"),
        ({"answer": "Python was not found; get it from the Store"}, "does not run as Python 3"),
        ({"venv": "Error: no symlinks"}, "Making a private environment failed.\nError: no sym"),
        ({"pip": "OSError: [Errno 28] No space left on device"}, "The disk is full"),
        ({"pip": "connection broken by SSLError: CERTIFICATE_VERIFY_FAILED"}, "PIP_CERT"),
        ({"pip": "No matching distribution found for numba"}, "Choose another Python"),
        ({"pip": "ERROR: odd"}, "Installing the engine and its libraries failed.\nERROR: odd"),
        ({"engine": "ImportError: DLL"}, "Starting the engine failed.\nImportError: DLL"),
    ],
)
def test_a_failing_step(tmp_path, trouble, words):
    assert words in refusal(tmp_path / "env", pretend_python(tmp_path, **trouble))


def test_no_way_to_the_package_index(tmp_path, monkeypatch):
    for name in [
        name
        for name in os.environ
        if name.upper().startswith("PIP_") or name.upper().endswith("_PROXY")
    ]:
        monkeypatch.delenv(name)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{closed.getsockname()[1]}/simple")
        monkeypatch.setenv("PIP_RETRIES", "1")
        assert "could not be reached" in refusal(tmp_path / "env", sys.executable)


def test_no_python(tmp_path, monkeypatch):
    assert "nowhere is not a program" in refusal(tmp_path / "env", tmp_path / "nowhere")
    monkeypatch.setattr(installer, "_candidates", list)
    assert "needs Python 3.11 or later" in refusal(tmp_path / "env", "")


def test_no_wheel(tmp_path, wheel):
    wheel.unlink()
    assert "has no engine to install" in refusal(tmp_path / "env", sys.executable)


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be written in" in refusal(tmp_path / "file" / "env", pretend_python(tmp_path))


def test_cancelling(tmp_path):
    folder = tmp_path / "env"
    assert refusal(folder, pretend_python(tmp_path), (folder / "bin").exists) == "Cancelled."


def test_an_old_python_is_passed_over_and_a_new_plugin_needs_a_new_engine(
    tmp_path, wheel, monkeypatch
):
    pretend_python(tmp_path / "path", answer="3 8 1").with_name("python3.12").symlink_to(
        pretend_python(tmp_path / "newer")
    )
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    folder = tmp_path / "env"
    assert find_engine("", folder) is None
    engine = installer.install(folder, "", Mock(isCanceled=lambda: False))
    assert engine.resolve().parent.name == "newer"
    assert find_engine("", folder) == engine
    wheel.write_bytes(b"the next version")
    assert find_engine("", folder) is None
