"""Find the Pythons that the engine could be installed on. It needs no QGIS.

``sys.executable`` is no help: on Windows and macOS it is QGIS itself. Nor is PATH enough, which
OSGeo4W resets, and which is short for a program started from the macOS Dock.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .process import EngineError, run

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator, Mapping

_OLDEST = (3, 11)
_NEWEST_MINOR = 20  # Names such as python3.12 are tried up to this one.
_PROBE = (
    "import os, pkgutil, sys, sysconfig; have = {module[1] for module in pkgutil.iter_modules()}; "
    "print(*sys.version_info[:2], int({'venv', 'ensurepip'} <= have), sysconfig.get_platform()); "
    "print(os.environ.get('PYTHONHOME', ''))"
)
_MAC_SYSTEM_WIDE = (
    "Library/Frameworks/Python.framework/Versions/3*/bin/python3",
    "opt/homebrew/bin/python3",
    "usr/local/bin/python3",
)
_MAC_BUNDLED = (
    "MacOS/bin/python3",
    "MacOS/python3*",
    "MacOS/python",
    "Frameworks/Python.framework/Versions/3*/bin/python3",
)


class Host(NamedTuple):
    """What the search needs to know of this computer.

    Attributes
    ----------
    platform, executable, prefix
        ``sys.platform``, ``sys.executable`` and ``sys.base_prefix``, as QGIS sees them.
    root
        The top of the file system.
    registry
        The module ``winreg``, on Windows.
    """

    platform: str
    environment: Mapping[str, str]
    executable: Path
    prefix: Path
    root: Path = Path("/")
    registry: Any = None

    @classmethod
    def current(cls) -> Host:
        """Describe the computer that this runs on."""
        registry = import_module("winreg") if sys.platform == "win32" else None
        executable = Path(sys.executable)
        return cls(sys.platform, os.environ, executable, Path(sys.base_prefix), registry=registry)


class Python(NamedTuple):
    """An interpreter that can make an environment. `platform` is as ``sysconfig`` names it.

    The Python of QGIS for macOS is a script that sets ``PYTHONHOME``, without which the real one
    can't find its own library. So it must never be run with ``-I``, and an environment made from it
    needs the same `home`.
    """

    program: Path
    version: str
    platform: str
    home: str = ""

    @property
    def dll_folder(self) -> Path | None:
        """Where OSGeo4W keeps the DLLs, such as sqlite's, that its Python cannot find by itself."""
        apps = self.program.parent.parent
        folder = apps.parent / "bin"
        return folder if apps.name.lower() == "apps" and folder.is_dir() else None


def candidates(host: Host) -> list[Path]:
    """List the programs that may be Pythons, in the order in which to try them.

    QGIS's own comes last, because an engine built on it breaks when QGIS is upgraded.
    """
    search = {"win32": _on_windows, "darwin": _on_mac}.get(host.platform, _on_linux)
    # Unlike Path.is_file, this does not raise for a folder on PATH that may not be read.
    return list(dict.fromkeys(filter(os.path.isfile, search(host))))


def usable_pythons(programs: Iterable[Path], cancelled: Callable[[], bool]) -> Iterator[Python]:
    """Yield the programs that prove to be usable Pythons, leaving out repeats of one.

    Raises
    ------
    EngineError
        If there is none. It says what is wrong with each program.
    """
    objections = []
    seen = set()
    for program in programs:
        found = _examine(program, cancelled)
        if isinstance(found, str):
            objections.append(f"{program} {found}.")
        elif (program.resolve().parent, found.version, found.platform) not in seen:
            seen.add((program.resolve().parent, found.version, found.platform))
            yield found
    if not seen:
        advice = (
            "The engine needs Python 3.11 or later, and none that works was found. Install it from "
            "python.org or with your package manager, or name it in the provider's settings."
        )
        raise EngineError("\n".join([advice, *objections]))


def _examine(program: Path, cancelled: Callable[[], bool]) -> Python | str:
    """Return a Python, or what is wrong with it."""
    if shutil.which(program) is None:
        return "is not a program"
    try:
        answer = run([program, "-s", "-c", _PROBE], lambda _: None, cancelled).output
        figures, _, home = answer.partition("\n")
        major, minor, has_venv, platform = figures.split()
        version = int(major), int(minor)
    except (EngineError, ValueError):
        if cancelled():
            raise
        return "does not run as Python 3"
    if version < _OLDEST:
        return f"is Python {major}.{minor}, which is too old"
    if has_venv != "1":
        return "cannot make virtual environments: on Debian and Ubuntu, install python3-venv"
    return Python(program, f"{major}.{minor}", platform, home.strip())


def _on_linux(host: Host) -> Iterator[Path]:
    yield from _on_path(host)
    yield host.prefix / "bin" / "python3"


def _on_mac(host: Host) -> Iterator[Path]:
    # Apple's own is too old, and starting it may ask the user to install the developer tools.
    yield from (path for path in _on_path(host) if path.parent != host.root / "usr" / "bin")
    yield from _matching(host.root, _MAC_SYSTEM_WIDE)
    for contents in host.executable.parents:
        if contents.name == "Contents":
            yield from _matching(contents, _MAC_BUNDLED)
    yield host.prefix / "bin" / "python3"


def _on_windows(host: Host) -> Iterator[Path]:
    environment = host.environment
    found = [*_registered(host.registry)]
    if local := environment.get("LOCALAPPDATA"):
        patterns = ("Programs/Python/Python3*/python.exe", "Python/pythoncore-3*/python.exe")
        found += _matching(Path(local), patterns)
    if shared := environment.get("PROGRAMFILES"):
        found += _matching(Path(shared), ["Python3*/python.exe"])

    # QGIS is ROOT/bin/qgis-bin.exe. The python.exe beside it runs only with QGIS's PYTHONHOME.
    osgeo4w = Path(environment.get("OSGEO4W_ROOT") or host.executable.parent.parent)
    found += [path for path in _on_path(host) if not path.is_relative_to(osgeo4w)]
    found += _matching(osgeo4w, ["apps/Python3*/python.exe"])
    found.append(host.prefix / "python.exe")

    # What the Store's Python writes under LOCALAPPDATA is hidden from all other programs.
    found = [path for path in found if "WindowsApps" not in path.parts]
    # Several of the engine's libraries have no build for ARM, and Windows runs the x64 ones there.
    yield from sorted(found, key=lambda path: "arm64" in path.parent.name.lower())


def _registered(winreg: Any) -> Iterator[Path]:
    """Yield the Pythons that are in the registry, as PEP 514 lays it out."""
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        for company in _subkeys(winreg, hive, r"Software\Python"):
            tags = _subkeys(winreg, hive, rf"Software\Python\{company}")
            for tag in sorted(tags, key=_numbers, reverse=True):
                name = rf"Software\Python\{company}\{tag}\InstallPath"
                with suppress(OSError), winreg.OpenKey(hive, name) as key:
                    try:
                        yield Path(winreg.QueryValueEx(key, "ExecutablePath")[0])
                    except OSError:
                        yield Path(winreg.QueryValueEx(key, "")[0], "python.exe")


def _subkeys(winreg: Any, hive: Any, name: str) -> list[str]:
    try:
        with winreg.OpenKey(hive, name) as key:
            return [winreg.EnumKey(key, index) for index in range(winreg.QueryInfoKey(key)[0])]
    except OSError:
        return []


def _on_path(host: Host) -> Iterator[Path]:
    names = ["python3", "python"]
    names += [f"python3.{minor}" for minor in range(_NEWEST_MINOR, _OLDEST[1] - 1, -1)]
    ending = ".exe" if host.platform == "win32" else ""
    folders = [Path(folder) for folder in host.environment.get("PATH", "").split(os.pathsep)]
    for name in names:
        yield from (folder / f"{name}{ending}" for folder in folders if folder.is_absolute())


def _matching(folder: Path, patterns: Iterable[str]) -> Iterator[Path]:
    """Yield the files that match each pattern, with the latest version first."""
    for pattern in patterns:
        yield from sorted(folder.glob(pattern), key=lambda path: _numbers(str(path)), reverse=True)


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)]
