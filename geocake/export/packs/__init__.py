"""A folder for each agent, to hand over without showing any rival's price.

`pack` picks what an agent may see. Every file is then written from that `Pack` alone, which holds
no report and no column of the source, so a writer has nothing to give away.
"""

from __future__ import annotations

import re
import unicodedata
from typing import TYPE_CHECKING

from geocake.export.columns import unique_names
from geocake.export.driving.legs import cut_legs
from geocake.export.packs.directions import write_directions
from geocake.export.packs.navigation import write_legs
from geocake.export.packs.paper import write_print_page
from geocake.export.paths import writable_folder
from geocake.export.webmap import write_pack_map

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geocake.export.formats import Format
    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.basemap import Basemap

__all__ = ["folder_names", "write_pack"]

_NOT_IN_NAMES = re.compile(r'[<>:"/\\|?*]')
# Control characters, and those that can't be seen or would turn the text around.
_UNPRINTABLE = ("Cc", "Cf", "Cs", "Cn", "Zl", "Zp")
# Windows takes these for devices, with any ending.
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 60  # At four bytes a character, this is still within every file system's 255.


def folder_names(agents: Iterable[str]) -> list[str]:
    """Return a different folder name for each agent, which Windows, macOS and Linux all accept.

    >>> folder_names(["North/East", "north_east", "..", "Aux", "Ríos S.A."])
    ['North_East_2', 'north_east', '_', '_Aux', 'Ríos S.A']
    """
    names = list(agents)
    safe = [_safe(name) for name in names]
    # An agent whose name is safe already keeps it: its folder must not go to another.
    order = sorted(range(len(names)), key=lambda agent: safe[agent] != names[agent])
    unique = unique_names((safe[agent] for agent in order), width=_LONGEST_NAME)
    return [name for _, name in sorted(zip(order, unique, strict=True))]


def _safe(name: str) -> str:
    composed = unicodedata.normalize("NFC", name)
    visible = "".join("_" if unicodedata.category(c) in _UNPRINTABLE else c for c in composed)
    plain = _NOT_IN_NAMES.sub("_", visible).lstrip(". ")
    if _DEVICE.match(plain):
        plain = f"_{plain}"
    return plain[:_LONGEST_NAME].rstrip(". ") or "_"


def write_pack(
    pack: Pack, folder: Path, formats: Iterable[Format], basemap: Basemap | None
) -> None:
    """Make an agent's folder, with its map, its page to print and its files in some formats."""
    folder.mkdir(parents=True)
    write_pack_map(pack, folder / "map.html", basemap)
    write_print_page(pack, folder / "print.html")
    if pack.route is not None and (legs := cut_legs(pack.route)):
        write_directions(pack, pack.route, legs, folder / "directions.html")
        write_legs(pack, pack.route, legs, folder)
    with writable_folder(folder) as place:
        for entry in formats:
            if entry.in_packs:
                entry.write_pack(pack, place)
