"""Each way that the private install can fail is said plainly, and leaves nothing behind."""

import os
import socket
import sys
import zipfile
from unittest.mock import Mock

import pytest

from geocake.qgis_plugin import installer
from geocake.qgis_plugin.engine import Engine, find_engine, run_engine
from geocake.qgis_plugin.installer import Places
from geocake.qgis_plugin.process import EngineError, explain
from tests.qgis_plugin.programs import script

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in programs need a #! line")

NO_NUMBA = "ERROR: No matching distribution found for numba>=0.61"


@pytest.fixture(autouse=True)
def wheel(plugin_zip, tmp_path, monkeypatch):
    with zipfile.ZipFile(plugin_zip) as plugin:
        plugin.extractall(tmp_path, [name for name in plugin.namelist() if name.endswith(".whl")])
    monkeypatch.setattr(installer, "__file__", str(tmp_path / "geocake" / "installer.py"))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    return installer.bundled_wheel()


@pytest.fixture
def places(tmp_path):
    return Places(tmp_path / "Zoë" / "local", tmp_path / "Zoë" / "roaming")


def pretend_python(folder, *, answer="3 12 1 linux-x86_64", venv="", pip="", engine="", stall=0):
    """Return a Python that does no real work, and exits with a message at the step given one."""
    return script(
        folder / "python3",
        f"""
        windows = "win" in {answer!r}
        if "-c" in sys.argv:
            print({answer!r})
        elif "--clear" in sys.argv:
            home = pathlib.Path(sys.argv[-1])
            programs = home / ("Scripts" if windows else "bin")
            (home / "Lib" / "site-packages").mkdir(parents=True)
            programs.mkdir()
            for name in ("python", "geocake"):
                (programs / (name + ".exe" * windows)).symlink_to(sys.argv[0])
            (home / "pyvenv.cfg").write_text("home = " + os.path.dirname(sys.argv[0]))
            sys.exit({venv!r} or 0)
        elif "pip" in sys.argv:
            print({pip!r}, file=sys.stderr, flush=True)
            time.sleep({stall})
            sys.exit(bool({pip!r}))
        elif "divide" in sys.argv and not {engine!r}:
            plan = pathlib.Path(sys.argv[-1].partition("=")[2])
            plan.mkdir()
            (plan / "zones.gpkg").touch()
        elif "divide" in sys.argv:
            sys.exit(0 if {engine!r} == "idle" else {engine!r})
        """,
    )


def install(places, python="", cancelled=lambda: False, variables=None):
    return installer.install(places, str(python), variables or {}, Mock(isCanceled=cancelled))


def refusal(places, *arguments, **options):
    with pytest.raises(EngineError) as caught:
        install(places, *arguments, **options)
    assert not places.own.exists()
    return str(caught.value)


def test_a_python_that_needs_its_home_as_in_qgis_for_macos(places, tmp_path):
    real = pretend_python(tmp_path / "bundle", answer="3 12 1 macosx-11-arm64\n/Bundle/Frame works")
    needs_home = (
        'if "-I" in sys.argv or os.environ.get("PYTHONHOME") != "/Bundle/Frame works":\n'
        "    sys.exit(\"ModuleNotFoundError: No module named 'encodings'\")\n"
    )
    real.write_text(real.read_text().replace("\nwindows =", f"\n{needs_home}windows ="))
    wrapper = script(
        tmp_path / "bundle" / "python",
        f"""
        os.environ["PYTHONHOME"] = "/Bundle/Frame works"
        os.execv({str(real)!r}, [{str(real)!r}, *sys.argv[1:]])
        """,
    )
    # The stand-in is itself run by a Python, which must not take that home for its own.
    real.write_text(real.read_text().replace("\n", " -E\n", 1))
    assert "does not run" in refusal(places, real)
    engine = Engine(install(places, wrapper), {})
    assert run_engine(engine, ["--version"], Mock(isCanceled=lambda: False)) == ""


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"answer": "3 9 1 linux"}, "is Python 3.9, which is too old"),
        ({"answer": "3 11 0 linux"}, "install python3-venv"),
        ({"answer": "Python was not found; get it from the Store"}, "does not run as Python 3"),
        ({"venv": "Error: no symlinks"}, "Making a private environment failed.\nError: no sym"),
        ({"venv": "[WinError 32] The process cannot access the file"}, "Its folder is in use"),
        ({"pip": "OSError: [Errno 28] No space left on device"}, "The disk is full"),
        ({"pip": "ProxyError: 407 Proxy Authentication Required"}, "refused your user name"),
        ({"pip": NO_NUMBA}, "numba has no ready-made build for Python 3.12 on linux-x86_64"),
        ({"pip": NO_NUMBA, "answer": "3 13 1 win-arm64"}, "on Windows on ARM. Install the x64"),
        ({"pip": NO_NUMBA, "answer": "3 14 1 macosx-11.0-x86_64"}, "Python 3.14 on Intel Macs"),
        ({"pip": "ERROR: odd"}, "Installing the engine and its libraries failed.\nERROR: odd"),
        ({"engine": "ImportError: DLL"}, "could not divide a small network.\nImportError: DLL"),
        ({"engine": "idle"}, "could not divide a small network"),
    ],
)
def test_a_failing_step(tmp_path, places, trouble, words):
    assert words in refusal(places, pretend_python(tmp_path, **trouble))


def test_a_certificate_error_is_not_waited_out(tmp_path, places):
    retrying = "WARNING: Retrying after SSLError([SSL: CERTIFICATE_VERIFY_FAILED])"
    python = pretend_python(tmp_path, pip=retrying, stall=3600)
    assert "Manage Certificates" in refusal(places, python)


def test_no_way_to_the_package_index(places, monkeypatch):
    for name in list(os.environ):
        if name.upper().startswith("PIP_") or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        variables = {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": f"http://127.0.0.1:{closed.getsockname()[1]}/simple",
            "PIP_RETRIES": "1",
        }
        assert "could not be reached" in refusal(places, sys.executable, variables=variables)


def test_no_python(tmp_path, places, monkeypatch):
    assert "nowhere is not a program" in refusal(places, tmp_path / "nowhere")
    monkeypatch.setattr(installer, "candidates", lambda _: [])
    assert "needs Python 3.11 or later" in refusal(places)


def test_no_wheel(places, wheel):
    wheel.unlink()
    assert "has no engine to install" in refusal(places, sys.executable)


def test_a_folder_that_cannot_be_made(tmp_path, places):
    places.own.parent.touch()
    assert "cannot be written in" in refusal(places, pretend_python(tmp_path))


def test_cancelling(tmp_path, places):
    assert refusal(places, pretend_python(tmp_path), (places.own / "bin").exists) == "Cancelled."


def test_pythons_that_are_too_old_or_too_new_are_passed_over(tmp_path, places):
    oldest = pretend_python(tmp_path / "path", answer="3 8 1 linux")
    newest = pretend_python(tmp_path / "newest", answer="3 19 1 linux", pip=NO_NUMBA)
    oldest.with_name("python3.19").symlink_to(newest)
    oldest.with_name("python3.12").symlink_to(pretend_python(tmp_path / "suitable"))
    assert find_engine("", places) is None
    engine = install(places)
    assert engine.resolve().parent.name == "suitable"
    assert find_engine("", places) == engine


def test_an_engine_on_osgeo4w_finds_its_dlls_until_qgis_is_upgraded(tmp_path, places):
    root = tmp_path / "QGIS für Zoë"
    (root / "bin").mkdir(parents=True)
    python = pretend_python(root / "apps" / "Python312", answer="3 12 1 win-amd64")
    assert install(places, python) == places.own / "Scripts" / "geocake.exe"
    line = (places.own / "Lib" / "site-packages" / "osgeo4w.pth").read_text("ascii")
    fake_os = Mock()
    exec(line, {"__builtins__": {"__import__": lambda *_: fake_os}})
    fake_os.add_dll_directory.assert_called_once_with(str(root / "bin"))

    assert find_engine("", places) is not None
    (places.own / "pyvenv.cfg").write_text(f"home = {root / 'apps' / 'Python311'}")
    assert find_engine("", places, any_version=True) is None


def test_an_engine_in_the_profile_is_used_until_a_new_one_replaces_it(tmp_path, places, wheel):
    python = pretend_python(tmp_path / "base")
    earlier = install(Places(places.in_profile, places.in_profile), python)
    assert find_engine("", places) == earlier
    wheel.write_bytes(b"the next version")
    assert find_engine("", places) is None
    assert find_engine("", places, any_version=True) == earlier
    assert install(places, python).is_relative_to(places.own)
    assert not places.in_profile.exists()


def test_a_file_that_is_held_open_is_named():
    error = PermissionError(13, "Permission denied", "crews.csv")
    assert explain(error).startswith("crews.csv can't be written. Close any program")
