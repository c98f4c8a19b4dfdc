"""Gather a run's options from keywords, flags and a settings file, and hand them out by stage."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from geocake.errors import InputError
from geocake.model import Network
from geocake.options.files import input_paths, read_settings_file, recordable
from geocake.options.option import flag
from geocake.options.table import (
    COMMANDS,
    OPTIONS,
    AreaSettings,
    AwardSettings,
    CheckSettings,
    InspectSettings,
    OutputSettings,
    ReadSettings,
    RouteSettings,
    SearchSettings,
    WorkSettings,
    names_in,
)
from geocake.options.values import checked
from geocake.wording import nearest

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping

__all__ = ["READING", "ROUTING", "Settings"]

READING = tuple(name for name in names_in(ReadSettings) if name != "source")
"""The options that say how a source is read."""

ROUTING = names_in(RouteSettings)
"""The options that say how the crews drive."""

_Group = TypeVar("_Group")

# An option that is given outright displaces these from a settings file.
_RIVALS = {
    "source": ("place", "bbox"),
    "place": ("source", "bbox"),
    "bbox": ("source", "place"),
    "zone_size": ("agents",),
}

# A settings file that gives one of these arguments was written for the command that takes it.
_OWN_ARGUMENTS = ("zones", "lots", "plan")


@dataclass(frozen=True, eq=False)
class Settings:
    """The options of one run. Only a command's top function holds them all.

    Attributes
    ----------
    command
        A key of `COMMANDS`.
    given
        The checked values of the options that were given, without defaults.

    Examples
    --------
    >>> settings = Settings.gather("divide", {"agents": "4", "mode": "Cake", "seed": None})
    >>> settings.work.agents, settings.work.mode, settings.search.seed
    (4, 'cake', 0)
    """

    command: str
    given: Mapping[str, Any]

    @classmethod
    def gather(cls, command: str, keywords: Mapping[str, Any]) -> Settings:
        """Check a command's options, and add those in its ``config`` file.

        A value of None is one that was not given. Options in the file that belong to other commands
        are passed over, so that one file serves them all. Nothing on disk is changed.
        """
        given = _checked_keywords(keywords, COMMANDS[command])
        if "config" not in given:
            _refuse_reading_again(given)
            return cls(command, given)
        filed = _options_in_file(given["config"], COMMANDS[command])
        return cls(command, given).over(filed)

    def over(self, weaker: Mapping[str, Any]) -> Settings:
        """Return these settings, with other options filling in for those that were not given."""
        displaced = _displaced(weaker, self.given)
        kept = {name: value for name, value in weaker.items() if name not in displaced}
        return Settings(self.command, {**kept, **self.given})

    @cached_property
    def area(self) -> AreaSettings:
        """Which lines to take from OpenStreetMap."""
        return self._group(AreaSettings)

    @cached_property
    def reading(self) -> ReadSettings:
        """Where the lines are, and how they become a network."""
        return self._group(ReadSettings)

    @cached_property
    def work(self) -> WorkSettings:
        """What the work is, and who shares it."""
        return self._group(WorkSettings)

    @cached_property
    def search(self) -> SearchSettings:
        """How the zones are found."""
        return self._group(SearchSettings)

    @cached_property
    def routing(self) -> RouteSettings:
        """How the crews drive. Any of its options asks for routes, unless they are turned off."""
        implied = self.work.balance == "time" or any(name in self.given for name in ROUTING)
        return replace(self._group(RouteSettings), routes=self.given.get("routes", implied))

    @cached_property
    def output(self) -> OutputSettings:
        """What is written."""
        return self._group(OutputSettings)

    @cached_property
    def checking(self) -> CheckSettings:
        """Which zones to check."""
        return self._group(CheckSettings)

    @cached_property
    def inspecting(self) -> InspectSettings:
        """What an inspection writes."""
        return self._group(InspectSettings)

    @cached_property
    def awarding(self) -> AwardSettings:
        """Which lots to award, and on which bids."""
        return self._group(AwardSettings)

    @property
    def inputs(self) -> list[Path]:
        """The data files that the run reads, and so must not replace."""
        return input_paths(self.given)

    def recorded(self, network: Network | None = None) -> dict[str, Any]:
        """Return, as JSON values, the options that would do the same again with this network.

        Defaults are written out, so that a later release with other defaults still follows them.
        """
        options = {
            name: OPTIONS[name].default
            for name in COMMANDS[self.command]
            if name not in READING and _has_default(name)
        }
        options |= self.given
        if self.routing.routes:
            options["routes"] = True
        else:  # Given again, any of these would ask for routes.
            options = {name: value for name, value in options.items() if name not in ROUTING}
            if self.command != "divide" and "seed" not in self.given:
                options.pop("seed", None)  # Only routes depend on it, but an edited plan keeps it.
        if network is not None and isinstance(self.given.get("source"), Network):
            # It was read beforehand, and only it knows from where and how.
            read_with = network.provenance.options
            options = {name: value for name, value in options.items() if name not in READING}
            if read_with.keys() & {"place", "bbox"}:
                del options["source"]
            options |= read_with
        return recordable(options)

    def _group(self, group: type[_Group]) -> _Group:
        given = {name: self.given.get(name) for name in names_in(group)}
        return group(**{name: value for name, value in given.items() if value is not None})


def _has_default(name: str) -> bool:
    """Tell whether an option has a default that says more than "off" or "none"."""
    default = OPTIONS[name].default
    return isinstance(default, str | int | float) and not isinstance(default, bool)


def _checked_keywords(keywords: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    unknown = [name for name in keywords if name not in known]
    if unknown:
        raise InputError(f"There is no option {unknown[0]!r} here. {nearest(unknown[0], known)}")
    given = {name: value for name, value in keywords.items() if value is not None}
    if "source" in known and "source" not in given and _is_source(given.get("network")):
        given["source"] = given.pop("network")
    return {name: checked(OPTIONS[name], value, flag(name)) for name, value in given.items()}


def _is_source(network: Any) -> bool:
    """Tell a network itself, given as ``network``, from a choice of OpenStreetMap lines."""
    if isinstance(network, str | os.PathLike):
        return bool(Path(network).suffix) and os.path.isfile(network)  # noqa: PTH113 (never raises)
    return isinstance(network, Network) or hasattr(network, "crs") or hasattr(network, "edges")


def _refuse_reading_again(given: Mapping[str, Any]) -> None:
    reading = [name for name in given if name in READING]
    if reading and isinstance(given.get("source"), Network):
        raise InputError(
            f"{flag(reading[0])} can't apply to a network that has been read. "
            "Give it to read_network instead."
        )


def _options_in_file(path: Path, known: Collection[str]) -> dict[str, Any]:
    filed = read_settings_file(path)
    if any((name in filed) != (name in known) for name in _OWN_ARGUMENTS):
        filed.pop("output", None)  # No later command may write over the plan's folder.
    if "lots" in known and "lots" not in filed:
        # In the settings of a division, `previous` names older lots, and not an earlier award.
        filed.pop("previous", None)
    return {name: value for name, value in filed.items() if name in known}


def _displaced(weaker: Mapping[str, Any], stronger: Mapping[str, Any]) -> set[str]:
    """Return the weaker options that would contradict the stronger ones."""
    displaced: set[str] = set()
    for name, rivals in _RIVALS.items():
        if name in stronger and name not in weaker:
            displaced.update(rivals)
    if "method" in stronger and stronger["method"] != weaker.get("method"):
        displaced |= {"alpha", "pieces"}
    if isinstance(stronger.get("agents"), int):
        displaced.add("zone_size")
    return displaced
