"""Gather a run's settings from keywords and a TOML file, check them, and write them down again."""

from __future__ import annotations

import json
import math
import os
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast, get_origin

from geocake.agents.wording import nearest, quoted
from geocake.errors import InputError
from geocake.model import Network
from geocake.options.table import OPTIONS, Settings, type_of

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping

__all__ = [
    "AGENTS_FILE",
    "SETTINGS_FILE",
    "anchored",
    "flag",
    "gather",
    "input_paths",
    "merged",
    "portable",
    "recordable",
    "to_toml",
    "with_defaults",
]

SETTINGS_FILE, AGENTS_FILE = "rerun.toml", "rerun-agents.csv"

# An option that is given outright displaces these from a settings file.
_RIVALS = {
    "source": ("place", "bbox"),
    "place": ("source", "bbox"),
    "bbox": ("source", "place"),
    "zone_size": ("agents",),
}
_OUTPUTS = ("output", "trouble", "starter")
_OUTLINE = re.compile(r"(^|;)(MULTI)?POLYGON ?\(")  # A boundary may be written out as WKT.
_LARGEST_FILE = 10_000_000


def flag(name: str) -> str:
    """Return an option's name as the command line spells it."""
    return "--" + name.replace("_", "-")


def gather(given: Mapping[str, Any], known: Collection[str]) -> Settings:
    """Check the options that a command knows, and add those in its ``config`` file.

    A value of None is one that was not given. Options in the file that belong to other commands
    are passed over, so that one file serves them all.
    """
    for name in (name for name in given if name not in known):
        raise InputError(f"There is no option {name!r} here. {nearest(name, known)}")
    given = {name: value for name, value in given.items() if value is not None}
    if "source" in known and "source" not in given and _is_source(given.get("network")):
        given["source"] = given.pop("network")
    options = {name: _checked(name, value) for name, value in given.items()}
    filed = _read_config(Path(options["config"])) if "config" in options else {}
    if ("zones" in filed) != ("zones" in known):  # A check must not write over the plan's folder.
        filed.pop("output", None)
    return merged({name: value for name, value in filed.items() if name in known}, options)


def _is_source(network: Any) -> bool:
    """Tell a network itself, given as ``network``, from a choice of OpenStreetMap lines."""
    if isinstance(network, str | os.PathLike):
        return bool(Path(network).suffix) and os.path.isfile(network)  # noqa: PTH113 (never raises)
    return isinstance(network, Network) or hasattr(network, "crs") or hasattr(network, "edges")


def merged(weaker: Mapping[str, Any], stronger: Mapping[str, Any]) -> Settings:
    """Lay one set of options over another."""
    displaced = {
        rival
        for name, rivals in _RIVALS.items()
        if name in stronger and name not in weaker
        for rival in rivals
    }
    if stronger.get("method", weaker.get("method")) != weaker.get("method"):
        displaced |= {"alpha", "pieces"}
    if isinstance(stronger.get("agents"), int):
        displaced.add("zone_size")
    kept = {name: value for name, value in weaker.items() if name not in displaced}
    return cast("Settings", {**kept, **stronger})


def with_defaults(settings: Settings, known: Collection[str]) -> Settings:
    """Fill in the defaults of the named options."""
    defaults = {name: OPTIONS[name].default for name in known if OPTIONS[name].default is not None}
    return cast("Settings", {**defaults, **settings})


def _checked(name: str, value: Any, where: str | None = None) -> Any:
    """Return a value as its option's type, or refuse it."""
    option, kind, where = OPTIONS[name], type_of(name), where or flag(name)
    if name == "agents" and isinstance(value, str) and value.strip().lstrip("+-").isdecimal():
        return int(value) if len(value) < 20 and value.count("-") + value.count("+") < 2 else 0
    if name == "bbox" and isinstance(value, str):
        value = value.replace(",", " ").split()
    if name == "format":
        value = [_word(each) for each in (value if isinstance(value, list | tuple) else [value])]
        value = ["shapefile" if each == "shp" else each for each in value]
    if name == "method" or get_origin(kind) is Literal:
        value = _word(value)
    if _is_path(name, value):
        return _path(value, where)
    if name in (*_OUTPUTS, "config"):
        raise InputError(f"{where} must be a path, not {quoted(value)}.")
    if kind is not Any and type(value) is not kind:
        value = _converted(value, kind, where)
    low = -math.inf if option.least is None else option.least
    high = math.inf if option.most is None else option.most
    if kind in (int, float) and not (low <= value <= high and math.isfinite(value)):
        limits = {1: f" of {option.least} or more", 0: f" from {option.least} to {option.most}"}
        needed = limits.get((option.least, option.most).count(None), "")
        raise InputError(f"{where} must be a finite number{needed}, not {value}.")
    return value


def _path(value: str | os.PathLike[str], where: str) -> Path:
    """Return a path that the system can look up, whether or not anything is there."""
    if not os.fspath(value).strip() or "\0" in os.fspath(value):
        raise InputError(f"{where} is empty or is no path. Give one, or leave it out.")
    path = Path(os.path.expanduser(value))  # noqa: PTH111 (this form leaves "~name" alone)
    try:
        path.exists()
    except OSError as error:
        raise InputError(f"{where} can't be {quoted(str(path))}: {error.strerror}.") from None
    return path


def _word(value: Any) -> Any:
    """Let a choice be spelt in any case."""
    return value.strip().lower() if isinstance(value, str) else value


def _converted(value: Any, kind: Any, where: str) -> Any:
    from pydantic import TypeAdapter, ValidationError

    if isinstance(value, bool):
        raise InputError(f"{where} needs a value, and can't be {str(value).lower()}.")
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        wrong, reason = first["input"], first["msg"].replace("Input should be", "It should be")
        if where.endswith("bbox"):
            wrong, reason = value, "It should be four numbers: west, south, east and north"
        raise InputError(f"{where} can't be {quoted(wrong)}. {reason}.") from None


def _read_config(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large to be a settings file. Check --config.")
        table = tomllib.loads(_decoded(path))
    except OSError as error:
        raise InputError(f"Can't read --config {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each option as name = value, with text in "
            "quotes, and Windows paths in single quotes."
        ) from None
    options: dict[str, Any] = {}
    for key, value in table.items():
        name, known = key.strip().lower().replace("-", "_"), [*OPTIONS.keys() - {"config"}]
        if name not in known:
            hint = nearest(name, sorted(known))
            if isinstance(value, dict):
                hint = "Options stand at the top of the file, under no [heading]."
            raise InputError(f"{path} has the unknown option {quoted(key)}. {hint}")
        if name in options:
            raise InputError(f"{path} gives {name!r} twice. Remove one.")
        options[name] = _checked(name, value, f"In {path}, {key}")
        if OPTIONS[name].path and name != "agents" and not isinstance(value, str):
            raise InputError(f"In {path}, {key} must be a path in quotes, not {quoted(value)}.")
    return anchored(options, path.parent)


def _decoded(path: Path) -> str:
    """Read text as editors save it: UTF-8, or whatever a byte-order mark says."""
    raw = path.read_bytes()
    marked = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = raw.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} of {path} is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def anchored(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Make the paths among some options relative to a folder rather than to the current one."""
    return {
        name: Path(os.path.normpath(folder.resolve() / value)) if _is_path(name, value) else value
        for name, value in options.items()
    }


def _is_path(name: str, value: Any) -> bool:
    if name == "boundary" and isinstance(value, str) and _OUTLINE.search(value):
        return False
    return name in OPTIONS and OPTIONS[name].path and isinstance(value, str | os.PathLike)


def input_paths(options: Mapping[str, Any]) -> list[Path]:
    """Return the data files that a run reads, and that it therefore must not replace."""
    # An earlier plan, and the agents and settings saved with it, are there to be superseded.
    spared = (*_OUTPUTS, "previous")
    paths = [Path(v) for name, v in options.items() if _is_path(name, v) and name not in spared]
    paths = [path for path in paths if path.name not in (SETTINGS_FILE, AGENTS_FILE)]
    checked = _is_path("zones", options.get("zones"))  # It may be a plan's folder.
    return [*paths, Path(options["zones"], "zones.gpkg")] if checked else paths


def recordable(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that shape a plan, as JSON values. Data held in memory becomes None."""
    recorded: dict[str, Any] = {}
    for name, value in anchored(settings, Path()).items():
        if name in OPTIONS and OPTIONS[name].saved:
            if _is_path(name, value) or name == "crs":
                recorded[name] = str(value)
            elif OPTIONS[name].path:
                recorded[name] = value if type(value) in (int, str) else None
            else:
                recorded[name] = list(value) if isinstance(value, tuple) else value
    return dict(sorted(recorded.items()))


def portable(recorded: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Make paths relative to a plan's folder where they are near enough to move along with it."""
    home, result = folder.resolve(), dict(recorded)
    near = [path for path in (Path.cwd(), home.parent) if home.is_relative_to(path)]
    for name, value in recorded.items():
        if _is_path(name, value) and any(Path(value).is_relative_to(path) for path in near):
            result[name] = Path(os.path.relpath(value, home)).as_posix()
    return result


def to_toml(recorded: Mapping[str, Any]) -> str:
    """Write settings as TOML, whose strings, numbers and arrays are spelt as JSON's are."""
    return "".join(
        f"# {name} was given from Python's memory. Add its path here.\n"
        if value is None
        else f"{name} = {json.dumps(value, ensure_ascii=False)}\n".replace("\x7f", r"\u007f")
        for name, value in recorded.items()
    )
