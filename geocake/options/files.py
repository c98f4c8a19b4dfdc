"""Read and write settings files, whose paths are relative to the file."""

from __future__ import annotations

import json
import os
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.options.stored import AGENTS_FILE, SETTINGS_FILE, upgrade_settings
from geocake.options.table import OPTIONS
from geocake.options.values import checked, is_path
from geocake.wording import nearest, quoted

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

__all__ = [
    "anchored",
    "input_paths",
    "named_paths",
    "portable",
    "read_settings_file",
    "recordable",
    "to_toml",
]

_LARGEST_FILE = 10_000_000  # Bytes. Anything larger is some other file, named by mistake.

# Outputs are not inputs, and an earlier plan is there to be superseded.
_REPLACEABLE = ("output", "trouble", "starter", "previous")


def read_settings_file(path: Path) -> dict[str, Any]:
    """Return the checked options in a TOML file, with their paths made absolute."""
    known = sorted(OPTIONS.keys() - {"config"})
    options: dict[str, Any] = {}
    text = _decoded(path)
    for key, value in _parsed(text, path).items():
        name = key.strip().lower().replace("-", "_")
        if name not in known:
            hint = nearest(name, known)
            if isinstance(value, dict):
                hint = "Options stand at the top of the file, under no [heading]."
            raise InputError(f"{path} has the unknown option {quoted(key)}. {hint}")
        if name in options:
            raise InputError(f"{path} gives {name!r} twice. Remove one.")
        option = OPTIONS[name]
        options[name] = checked(option, value, f"In {path}, {key}")
        values = options[name] if option.repeated else [options[name]]
        if option.path and name != "agents" and not all(isinstance(v, str | Path) for v in values):
            raise InputError(f"In {path}, {key} must be a path in quotes, not {quoted(value)}.")
    return anchored(upgrade_settings(options, text), path.parent)


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_unpasted(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each option as name = value, with text in "
            "quotes, and Windows paths in single quotes."
        ) from None


def _decoded(path: Path) -> str:
    """Read text as editors save it: UTF-8, what a byte-order mark says, or else a code page."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large to be a settings file. Check --config.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Can't read the settings file {path}: {error.strerror}.") from None
    marked = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = raw.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError:
        text = _in_a_code_page(raw, path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _in_a_code_page(raw: bytes, path: Path) -> str:
    """Read text by its likeliest code page, and say so, as an agents file would be."""
    from geocake.tables.encodings import to_utf8

    text = to_utf8(raw, None, path.name, remedy="save it as UTF-8").decode("utf-8", "replace")
    readable, damaged, _ = text.partition("\N{REPLACEMENT CHARACTER}")
    if damaged:
        line = readable.count("\n") + 1
        raise InputError(f"Line {line} of {path} is not UTF-8. Save the file as UTF-8.")
    return text


def _unpasted(text: str) -> str:
    """Undo what copying from a web page or a mail adds: code fences and non-breaking spaces."""
    text = re.sub(r"(?m)^```\w*$", "", text)
    return re.sub(r"(?m)^[^\S\n]*([\w-]+)[^\S\n]*=[^\S\n]*", r"\1 = ", text)


def _with_paths(options: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """Return some options with a change made to every path among them."""

    def changed(name: str, value: Any) -> Any:
        if name in OPTIONS and OPTIONS[name].repeated and isinstance(value, list):
            return [change(each) if is_path(name, each) else each for each in value]
        return change(value) if is_path(name, value) else value

    return {name: changed(name, value) for name, value in options.items()}


def anchored(
    options: Mapping[str, Any], folder: Path, kind: type[str | Path] = Path
) -> dict[str, Any]:
    """Make absolute the paths that are relative to a folder, as values of the type `kind`."""
    home = folder.resolve()
    return _with_paths(options, lambda path: kind(os.path.normpath(home / path)))


def portable(recorded: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Make paths relative to a plan's folder where they are near enough to move along with it."""
    home = folder.resolve()
    near = [parent for parent in (Path.cwd(), home.parent) if home.is_relative_to(parent)]

    def relative(path: str) -> str:
        if any(Path(path).is_relative_to(parent) for parent in near):
            return Path(os.path.relpath(path, home)).as_posix()
        return path

    return _with_paths(recorded, relative)


def input_paths(options: Mapping[str, Any]) -> list[Path]:
    """Return the data files that a run reads, and that it therefore must not replace."""
    inputs = {name: value for name, value in options.items() if name not in _REPLACEABLE}
    paths = [path for path in named_paths(inputs) if path.name not in (SETTINGS_FILE, AGENTS_FILE)]
    plans = [options[name] for name in ("zones", "lots") if is_path(name, options.get(name))]
    return [*paths, *(Path(folder, "zones.gpkg") for folder in plans)]


def named_paths(options: Mapping[str, Any]) -> list[Path]:
    """Return every path among some options."""
    paths: list[Path] = []
    _with_paths(options, lambda path: paths.append(Path(path)))
    return paths


def recordable(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that shape a plan, as JSON values. Data held in memory becomes None."""
    absolute = anchored(options, Path(), str)
    saved = sorted(name for name in options if name in OPTIONS and OPTIONS[name].saved)
    return {name: _json_value(name, absolute[name]) for name in saved}


def _json_value(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if name == "crs":
        return str(value)
    if not option.path:
        return list(value) if isinstance(value, tuple) else value
    values = value if option.repeated and isinstance(value, list) else [value]
    return value if all(type(each) in (int, str) for each in values) else None


def to_toml(recorded: Mapping[str, Any]) -> str:
    """Write settings as TOML, whose strings, numbers and arrays are spelt as JSON's are."""
    lines = []
    for name, value in recorded.items():
        if value is None:
            lines.append(f"# {name} was given from Python's memory. Add its path here.\n")
        else:
            # JSON allows a bare delete character, and TOML does not.
            spelt = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
            lines.append(f"{name} = {spelt}\n")
    return "".join(lines)
