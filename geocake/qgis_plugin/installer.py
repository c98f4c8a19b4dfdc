"""Install the bundled wheel into a virtual environment of its own."""

from __future__ import annotations

import hashlib
import shutil
import sys
from pathlib import Path
from typing import Any

from .process import EngineError, run

_OLDEST = (3, 11)
_PROBE = (
    "import pkgutil, sys; have = {module[1] for module in pkgutil.iter_modules()}; "
    "print(sys.version_info[0], sys.version_info[1], int({'venv', 'ensurepip'} <= have))"
)
_STAMP = "geocake-wheel.sha256"  # written last, so that a broken-off install is never used

# What pip prints, and what it means. A lost connection also ends in "No matching distribution".
_CAUSES = (
    (("No space left", "not enough space"), "The disk is full. The engine needs about 1 GB."),
    (
        ("CERTIFICATE_VERIFY_FAILED", "SSLError", "ssl module"),
        (
            "A secure connection to the package index could not be made. If your office inspects "
            "traffic, ask for its certificate and name it in the environment variable PIP_CERT."
        ),
    ),
    (
        ("ConnectionError", "ConnectTimeout", "ProxyError", "timed out", "connection broken"),
        (
            "The package index could not be reached. Installing needs the internet, once. Behind a "
            "proxy, set the environment variable HTTPS_PROXY."
        ),
    ),
    (
        ("No matching distribution", "ResolutionImpossible", "requires a different Python"),
        (
            "The package index has no build of a library that suits this Python. Choose another "
            "Python in the provider's settings."
        ),
    ),
)


def bundled_wheel() -> Path | None:
    """Return the wheel that came in the plugin's ZIP."""
    return max(Path(__file__).with_name("wheel").glob("geocake-*.whl"), default=None)


def installed_engine(folder: Path) -> Path | None:
    """Return the private engine, if it is whole and came from this version of the plugin."""
    wheel, stamp, program = bundled_wheel(), folder / _STAMP, _program(folder, "geocake")
    whole = stamp.is_file() and program.is_file() and _program(folder, "python").is_file()
    return program if wheel and whole and stamp.read_text() == _checksum(wheel) else None


def install(folder: Path, python: str, feedback: Any) -> Path:
    """Install the engine in `folder`, and return its program. A failure leaves nothing behind.

    Parameters
    ----------
    folder
        The private environment. What it held is replaced.
    python
        The interpreter to build it on, or an empty string to look for one.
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
    base = _choose_python([python] if python else _candidates(), feedback)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _build(folder, base, wheel, feedback)
        (folder / _STAMP).write_text(_checksum(wheel))
    except OSError as error:
        raise EngineError(
            f"The engine cannot be written in {folder}: {error.strerror}. Make that folder "
            "writable, or install geocake yourself and name it in the provider's settings."
        ) from error
    finally:
        if installed_engine(folder) is None:
            shutil.rmtree(folder, ignore_errors=True)
    feedback.pushInfo(f"The engine is installed in {folder}.")
    return _program(folder, "geocake")


def _build(folder: Path, base: str, wheel: Path, feedback: Any) -> None:
    pip: list[str | Path] = [_program(folder, "python"), "-I", "-m", "pip", "install", wheel]
    pip += ["--prefer-binary", "--no-input", "--disable-pip-version-check", "--no-user", "--quiet"]
    steps: list[tuple[str, list[str | Path]]] = [
        ("Making a private environment", [base, "-I", "-m", "venv", "--clear", folder]),
        ("Installing the engine and its libraries, which takes a few minutes", pip),
        ("Starting the engine", [_program(folder, "geocake"), "--version"]),
    ]
    for number, (doing, command) in enumerate(steps):
        feedback.setProgressText(doing)
        feedback.setProgress(100 * number / len(steps))
        said: list[str] = []
        status, output = run(command, said.append, feedback.isCanceled)
        if status:
            words = [*output.splitlines(), *said]
            text = "\n".join(words)
            causes = [cause for signs, cause in _CAUSES if any(sign in text for sign in signs)]
            cause = causes[0] if causes else f"{doing.partition(',')[0]} failed."
            raise EngineError("\n".join([f"The engine was not installed. {cause}", *words[-5:]]))


def _candidates() -> list[str]:
    """List where Python may be. On Windows and macOS, `sys.executable` is QGIS itself."""
    names = ["python3", "python", "py", *(f"python3.{minor}" for minor in range(20, 10, -1))]
    # A program started from the macOS Dock has a short PATH.
    places = ("/opt/homebrew/bin", "/usr/local/bin") if sys.platform == "darwin" else ()
    names += [f"{place}/python3" for place in places]
    names += [str(Path(sys.base_prefix, own)) for own in ("python.exe", "bin/python3")]
    return list(dict.fromkeys(filter(None, map(shutil.which, names))))


def _choose_python(candidates: list[str], feedback: Any) -> str:
    objections = []
    for candidate in candidates:
        objection = _objection(candidate, feedback)
        if objection is None:
            return candidate
        objections.append(f"{candidate} {objection}.")
    advice = (
        "The engine needs Python 3.11 or later, and none that works was found. Install it from "
        "python.org or with your package manager, or name it in the provider's settings."
    )
    raise EngineError("\n".join([advice, *objections]))


def _objection(python: str, feedback: Any) -> str | None:
    if shutil.which(python) is None:
        return "is not a program"
    try:
        answer = run([python, "-I", "-c", _PROBE], lambda _: None, feedback.isCanceled).output
        major, minor, has_venv = map(int, answer.split())
    except (EngineError, ValueError):
        if feedback.isCanceled():
            raise
        return "does not run as Python 3"
    if (major, minor) < _OLDEST:
        return f"is Python {major}.{minor}, which is too old"
    if not has_venv:
        return "cannot make virtual environments: on Debian and Ubuntu, install python3-venv"
    return None


def _program(folder: Path, name: str) -> Path:
    return folder / "Scripts" / f"{name}.exe" if sys.platform == "win32" else folder / "bin" / name


def _checksum(wheel: Path) -> str:
    return hashlib.sha256(wheel.read_bytes()).hexdigest()
