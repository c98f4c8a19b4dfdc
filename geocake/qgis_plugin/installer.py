"""Install the bundled wheel into a virtual environment of its own. It needs no QGIS."""

from __future__ import annotations

import hashlib
import json
import shutil
import tempfile
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .diagnosis import Diagnosis, diagnose, is_certificate_error
from .process import EngineError, run
from .pythons import Host, Python, candidates, usable_pythons

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

_STAMP = "geocake-wheel.sha256"  # Written last, so that an install that broke off is never used.
_HOME = "geocake-python-home.txt"
_MOST_PYTHONS = 3  # Each try can take minutes.
_LAST_LINES = 5  # Enough of a program's output to show why it failed.
# With no --only-binary, pip would try to compile what has no wheel, and fail far less clearly.
_PIP_INSTALL = ("install", "--only-binary=:all:", "--no-input", "--no-user", "--quiet")
_TRIAL_BLOCKS = 3  # The side of the street grid that proves an engine.


class Places(NamedTuple):
    """Where a private engine is installed, and the folder in the profile where one may be too."""

    own: Path
    in_profile: Path

    @classmethod
    def on(cls, host: Host, profile: Path) -> Places:
        """Choose the folders. A Windows profile is copied to a server at every sign-out."""
        in_profile = profile / "geocake-engine"
        local = host.environment.get("LOCALAPPDATA") if host.platform == "win32" else None
        return cls(Path(local, "geocake", "qgis-engine") if local else in_profile, in_profile)


class _StepError(EngineError):
    """A step of the install failed."""

    def __init__(self, diagnosis: Diagnosis, output: Sequence[str]) -> None:
        heading = f"The engine was not installed. {diagnosis.advice}"
        super().__init__("\n".join([heading, *output[-_LAST_LINES:]]))
        self.another_python_may_do = diagnosis.another_python_may_do


def bundled_wheel() -> Path | None:
    """Return the wheel that came in the plugin's ZIP."""
    return max(Path(__file__).with_name("wheel").glob("geocake-*.whl"), default=None)


def installed_engine(folder: Path, *, any_version: bool = False) -> Path | None:
    """Return the private engine in a folder, if it is whole and came with this plugin."""
    stamp = folder / _STAMP
    program = _program(folder, "geocake")
    if not (stamp.is_file() and program.is_file() and _still_has_its_python(folder)):
        return None
    if any_version:
        return program
    wheel = bundled_wheel()
    return program if wheel and stamp.read_text() == _checksum(wheel) else None


def home_variable(program: Path) -> dict[str, str]:
    """Return the ``PYTHONHOME`` that a program in a private environment needs, if it needs one."""
    noted = program.parent.parent / _HOME
    return {"PYTHONHOME": noted.read_text("utf-8")} if noted.is_file() else {}


def install(places: Places, python: str, variables: Mapping[str, str], feedback: Any) -> Path:
    """Install the engine, and return its program. A failure leaves no part of it behind.

    Parameters
    ----------
    places
        Where to. An earlier engine in either folder is replaced.
    python
        The interpreter to build it on, or an empty string to look for one.
    variables
        The environment variables that pass on QGIS's proxy and certificates.
    feedback
        Processing's feedback, which gets the progress and may cancel.
    """
    wheel = bundled_wheel()
    if wheel is None:
        raise EngineError(
            "This copy of the plugin has no engine to install. Build its ZIP with "
            "'geocake qgis-plugin', and install that."
        )
    feedback.setProgressText("Looking for Python")
    programs = [Path(shutil.which(python) or python)] if python else candidates(Host.current())
    failures = []
    for base in islice(usable_pythons(programs, feedback.isCanceled), _MOST_PYTHONS):
        feedback.pushInfo(f"Installing on Python {base.version}, {base.program}.")
        failure = _try_install(_Install(places.own, base, variables, feedback), wheel)
        if failure is None:
            if places.in_profile != places.own and (places.in_profile / _STAMP).exists():
                shutil.rmtree(places.in_profile, ignore_errors=True)
            feedback.pushInfo(f"The engine is installed in {places.own}.")
            return _program(places.own, "geocake")
        failures.append(str(failure))
        if not failure.another_python_may_do:
            break
    raise EngineError("\n\n".join(dict.fromkeys(failures)))


def _try_install(job: _Install, wheel: Path) -> _StepError | None:
    stamp = job.folder / _STAMP
    try:
        job.folder.mkdir(parents=True, exist_ok=True)
        stamp.unlink(missing_ok=True)
        job.make_environment()
        job.install_wheel(wheel)
        job.prove()
        stamp.write_text(_checksum(wheel))
    except _StepError as error:
        return error
    except OSError as error:
        raise EngineError(
            f"The engine cannot be written in {job.folder}: {error.strerror}. Make that folder "
            "writable, or install geocake yourself and name it in the provider's settings."
        ) from error
    finally:
        if not stamp.is_file():
            shutil.rmtree(job.folder, ignore_errors=True)
    return None


class _Install(NamedTuple):
    """The steps of one install, on one Python."""

    folder: Path
    base: Python
    variables: Mapping[str, str]
    feedback: Any

    def make_environment(self) -> None:
        self._begin("Making a private environment", percent=0)
        failure = "Making a private environment failed."
        self._python(failure, self.base.program, "venv", "--clear", "--without-pip", self.folder)
        if self.base.home:
            (self.folder / _HOME).write_text(self.base.home, encoding="utf-8")
        if self.base.dll_folder is not None:
            # Python runs this line at every start. Its own folder is all that Windows searches.
            line = f"import os; os.add_dll_directory({str(self.base.dll_folder)!a})\n"
            (self.folder / "Lib" / "site-packages" / "osgeo4w.pth").write_text(line)
        self._python(failure, _program(self.folder, "python"), "ensurepip")

    def install_wheel(self, wheel: Path) -> None:
        self._begin("Installing the engine and its libraries, which takes a few minutes", percent=5)
        failure = "Installing the engine and its libraries failed."
        pip = ["pip", "--disable-pip-version-check", *_PIP_INSTALL]
        self._python(failure, _program(self.folder, "python"), *pip, wheel)

    def prove(self) -> None:
        """Divide a tiny grid, which loads every library. ``--version`` would load none of them."""
        self._begin("Trying the engine on a small network", percent=70)
        failure = "It could not divide a small network."
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            grid = Path(scratch, "grid.geojson")
            grid.write_text(json.dumps(_trial_network()))
            plan = Path(scratch, "plan")
            engine = _program(self.folder, "geocake")
            self._run(failure, [engine, "divide", grid, "--agents=2", f"--output={plan}"])
            if not (plan / "zones.gpkg").is_file():
                raise _StepError(Diagnosis(failure, another_python_may_do=True), [])

    def _begin(self, doing: str, *, percent: int) -> None:
        self.feedback.setProgressText(doing)
        self.feedback.setProgress(percent)

    def _python(self, failure: str, python: Path, *module: str | Path) -> None:
        self._run(failure, [python, "-s", "-m", *module])

    def _run(self, failure: str, command: Sequence[str | Path]) -> None:
        said: list[str] = []

        def hear(line: str) -> None:
            said.append(line)
            if is_certificate_error(line):  # pip would try again and again, to no purpose.
                raise _StepError(diagnose(said, self.base, failure), said)

        variables = {**self.variables, **home_variable(Path(command[0]))}
        status, output = run(command, hear, self.feedback.isCanceled, variables)
        if status:
            said = [*output.splitlines(), *said]
            raise _StepError(diagnose(said, self.base, failure), said)


def _trial_network() -> dict[str, Any]:
    """Return a grid of streets about 100 m apart, as GeoJSON."""
    degrees = [step / 1000 for step in range(_TRIAL_BLOCKS + 1)]
    avenues = [[[x, y] for x in degrees] for y in degrees]
    streets = [[[x, y] for y in degrees] for x in degrees]
    lines = [{"type": "LineString", "coordinates": course} for course in (*avenues, *streets)]
    features = [{"type": "Feature", "properties": {}, "geometry": line} for line in lines]
    return {"type": "FeatureCollection", "features": features}


def _still_has_its_python(folder: Path) -> bool:
    """Tell whether an environment's base is still there. Upgrading QGIS removes its old Python."""
    try:
        lines = (folder / "pyvenv.cfg").read_text("utf-8", errors="replace").splitlines()
    except OSError:
        return False
    homes = [line.partition("=")[2].strip() for line in lines if line.startswith("home")]
    has_base = any(any(Path(home).glob("python*")) for home in homes)
    return has_base and _program(folder, "python").is_file()


def _program(folder: Path, name: str) -> Path:
    on_windows = folder / "Scripts" / f"{name}.exe"
    return on_windows if on_windows.parent.is_dir() else folder / "bin" / name


def _checksum(wheel: Path) -> str:
    return hashlib.sha256(wheel.read_bytes()).hexdigest()
