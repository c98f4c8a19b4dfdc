"""Take from a saved plan's report what the user did not give again: its settings and its source."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.agents.workloads import without_points
from geocake.errors import InputError, ServiceError
from geocake.model import Network
from geocake.notes import announce, warn
from geocake.options.settings import READING, ROUTING
from geocake.planning.reading import obtain_network
from geocake.progress import stage
from geocake.report.routes import ROUTE_NOTES
from geocake.sources.readers.archives import checksum, existing_path
from geocake.units import distance
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping

    from geocake.drawn.zones import Drawn
    from geocake.options.settings import Settings
    from geocake.options.table import ReadSettings
    from geocake.report import Report

__all__ = ["find_source", "with_saved_settings"]

_NAMING_A_SOURCE = frozenset({"source", "place", "bbox"})
_CHOOSING = ("where", "boundary", "network")
_OF_THE_WORK = (
    "mode",
    "balance",
    "also_balance",
    "tolerance",
    "depot_rule",
    "keep_whole",
    "fixed",
    "points",
    "points_weight",
    "points_distance",
    "whole_lines",
)


def with_saved_settings(given: Settings, report: Report | None, *, same_agents: bool) -> Settings:
    """Fill in the settings of a saved plan that still apply.

    Those of the work apply only to the `same_agents`, and those of reading to the same source.
    """
    if report is None:
        return given
    saved = report.settings
    names = [*_OF_THE_WORK, *ROUTING, "seed"] if same_agents else []
    if not given.given.keys() & _NAMING_A_SOURCE:
        names += ["source", "credit", *READING]
    elif _is_same_source(given.reading.source, report):
        names += ["credit", *READING]
    else:
        _warn_of_lost_choices(given, saved)
    kept = {name: saved[name] for name in names if name in saved}
    if same_agents:
        kept |= {"title": report.title, "units": report.units}
        if report.goal == "envy-free":
            kept["goal"] = report.goal
    _drop_lost_files(kept, given.given)
    return given.over(kept)


def _is_same_source(given: Any, report: Report) -> bool:
    """Know a file by its name, as when it has been moved or updated, or else by its content.

    A frame has no name, and is taken for the one that a plan was made from in memory.
    """
    saved = report.settings
    if "source" not in saved or isinstance(given, Network):
        return False
    if saved["source"] is None:
        return given is not None and not isinstance(given, Path)
    if not isinstance(given, Path):
        return False
    is_namesake = given.name == Path(saved["source"]).name
    return is_namesake or checksum(existing_path(given)) == report.checksum


def _warn_of_lost_choices(given: Settings, saved: Mapping[str, Any]) -> None:
    """Say which options chose the plan's lines, since those of another source may differ."""
    lost = [f"--{name}" for name in _CHOOSING if saved.get(name) and name not in given.given]
    if lost and isinstance(given.reading.source, Path):
        warn(
            "other source",
            f"The plan was made with {in_a_row(lost)}, from another file than "
            f"{given.reading.source.name}, which is taken whole. If it has lines that are not to "
            "be divided, choose them again as the plan's rerun.toml does.",
        )


def _drop_lost_files(kept: dict[str, Any], given: Collection[str]) -> None:
    for name in ("fixed", "points", "refills"):
        if name in kept and name not in given and not (kept[name] and Path(kept[name]).exists()):
            text = f"The plan was made with --{name}, which can't be found. Give it again."
            warn(ROUTE_NOTES if name == "refills" else "lost file", text)
            del kept[name]
    if "points" not in kept and "points" not in given:
        kept.pop("points_weight", None)
        if "also_balance" in kept:
            kept["also_balance"] = without_points(kept["also_balance"])


def find_source(drawn: Drawn, reading: ReadSettings, given: Collection[str]) -> Network | None:
    """Read the network that the zones should cover. One from a report may be out of reach.

    `given` names the options that came from the user, and not from the report.
    """
    if _NAMING_A_SOURCE & {*given} or (drawn.are_polygons and "boundary" in given):
        return obtain_network(reading)
    network = None if drawn.report is None else _saved_source(drawn.report, reading, given)
    if network is None and drawn.are_polygons:
        raise InputError("Polygons need a network to lie over. Give it with --source.")
    return network


def _saved_source(report: Report, reading: ReadSettings, given: Collection[str]) -> Network | None:
    has_area = any(area is not None for area in (reading.place, reading.bbox, reading.boundary))
    was_downloaded = has_area and "source" not in report.settings
    if reading.source is None and not was_downloaded:
        return None
    stage("Taking the source from the plan's report")
    try:
        network = obtain_network(reading)
    except (InputError, ServiceError) as error:
        at_hand = isinstance(reading.source, str | Path) and Path(reading.source).exists()
        if at_hand and {*given} & {*READING}:
            raise  # The option is at fault. Going on without the source would hide any gap.
        announce("source", f"The plan's source is out of reach. {error}")
        return None
    if network.provenance.checksum != report.checksum:
        _tell_of_changed_source(report.network.length_m, network.length_m)
    return network


def _tell_of_changed_source(then_m: float, now_m: float) -> None:
    lengths = f"It had {distance(then_m)}, and now has {distance(now_m)}."
    if distance(then_m) == distance(now_m):
        lengths = f"It still has {distance(now_m)}, but its lines or their columns may differ."
    text = f"The source has changed since the plan was made. {lengths}"
    warn("source", text, length_m=abs(now_m - then_m))
