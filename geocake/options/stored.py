"""The settings that are saved with a plan: their files, their format, and what older ones meant.

Format 1 knew no through lines and no yards, and its OpenStreetMap presets took slightly other ways.
Its settings are given the options that say so, since today's defaults would change what they mean.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Mapping

__all__ = [
    "AGENTS_FILE",
    "FORMAT",
    "FORMAT_1_PRESETS",
    "SETTINGS_FILE",
    "settings_from_1",
    "settings_heading",
    "upgrade_settings",
]

SETTINGS_FILE = "rerun.toml"
AGENTS_FILE = "rerun-agents.csv"

FORMAT = 2
"""The version of the folder's layout. It rises only if older readers would be misled."""

_RERUN = "# To run this again: geocake"
_STATED_FORMAT = re.compile(r"^# Format \d+", re.MULTILINE)

# These are spelt out, and not taken from today's presets, because they must never change.
_STREETS = (
    "motorway,motorway_link,trunk,trunk_link,primary,primary_link,secondary,secondary_link,"
    "tertiary,tertiary_link,unclassified,residential,living_street,road"
)
_PATHS = "path,footway,pedestrian,track,bridleway"
_PUBLIC = "area!=yes access!=private,no"
_FOR_CARS = f"{_PUBLIC} motor_vehicle!=no,private motorcar!=no,private"
FORMAT_1_PRESETS = {
    "roads": f"highway={_STREETS} {_FOR_CARS}",
    "roads-service": f"highway={_STREETS},service {_FOR_CARS} service!=private,emergency_access",
    "cycleways": f"highway=cycleway {_PUBLIC}; highway={_PATHS} bicycle=designated {_PUBLIC}",
    "footways": f"highway=footway,path,pedestrian,steps {_PUBLIC} foot!=no,private",
}
"""What the presets mean in a stored plan of format 1, where no access tag overrides another."""

_EXTRACT = re.compile(r"\.(pbf|osm|xml)(\.(gz|bz2|zip))?$", re.IGNORECASE)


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
        return settings_from_1(options)
    return dict(options)


def settings_from_1(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of a plan of format 1, with those added that keep their meaning."""
    added = {"through": "none"} if options.get("where") else {}
    return {**added, "depot_rule": "hold", **options, **_preset_of_1(options)}


def _preset_of_1(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the option that makes a stored plan of format 1 take the ways that it was made of.

    >>> list(_preset_of_1({"source": "town.osm.pbf"})), _preset_of_1({"source": "town.shp"})
    (['network'], {})
    """
    if "source" in settings:
        is_osm = _EXTRACT.search(str(settings["source"])) is not None
    else:
        is_osm = any(area in settings for area in ("place", "bbox", "boundary"))
    preset = str(settings.get("network") or "roads").strip().lower()
    # Only OpenStreetMap takes --network, so a plan that names one came from there.
    if preset in FORMAT_1_PRESETS and (is_osm or settings.get("network")):
        return {"network": FORMAT_1_PRESETS[preset]}
    return {}
