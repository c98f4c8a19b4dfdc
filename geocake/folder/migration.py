"""Bring reports and settings that an earlier release stored up to today's format.

Format 1 knew no through lines and no yards, and its OpenStreetMap presets took slightly other ways.
Its settings are given the options that say so, since today's defaults would change what they mean.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from geocake.folder import SETTINGS_FILE

if TYPE_CHECKING:
    from collections.abc import Mapping

__all__ = ["FORMAT", "settings_heading", "upgrade_report", "upgrade_settings"]

FORMAT = 2
"""The version of the folder's layout. It rises only if older readers would be misled."""

_RERUN = "# To run this again: geocake"
_STATED_FORMAT = re.compile(r"^# Format \d+", re.MULTILINE)


def settings_heading(command: str) -> str:
    """Return the comments that open a plan's settings file."""
    return f"{_RERUN} {command} --config {SETTINGS_FILE} -o DIR\n# Format {FORMAT}\n"


def upgrade_settings(options: Mapping[str, Any], text: str) -> dict[str, Any]:
    """Return the options that were read from the text of a settings file, as they were meant.

    Only a file that geocake wrote has a format. One that a person wrote takes today's defaults.

    >>> upgrade_settings({"where": "lanes > 1"}, "# To run this again: geocake divide")
    {'through': 'none', 'depot_rule': 'hold', 'where': 'lanes > 1'}
    """
    if _RERUN in text and not _STATED_FORMAT.search(text):
        return _settings_from_1(options)
    return dict(options)


def upgrade_report(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the content of a ``report.json`` in today's format."""
    return _report_from_1(stored) if stored["format"] == 1 else dict(stored)


def _settings_from_1(options: Mapping[str, Any]) -> dict[str, Any]:
    from geocake.sources.osm.filters import as_in_format_1

    added = {"through": "none"} if options.get("where") else {}
    return {**added, "depot_rule": "hold", **options, **as_in_format_1(options)}


def _report_from_1(stored: Mapping[str, Any]) -> dict[str, Any]:
    from geocake.agents import read_agents

    settings = _settings_from_1(stored["settings"])
    priced = read_agents(stored["agents_table"]).priced
    total = sum(agent["amount"] for agent in stored["agents"]) if priced else None
    return {**stored, "format": FORMAT, "settings": settings, "priced": priced, "total": total}
