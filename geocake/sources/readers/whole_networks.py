"""Recognise the files that hold a whole network, where others hold layers of features."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal

from geocake.sources.readers.tables import TEXT_TABLES, WORKBOOKS
from geocake.sources.readers.unknown_kinds import LAYER_ENDINGS

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["NetworkFormat", "find_network_file"]

NetworkFormat = Literal["osm", "overpass", "graphml", "inp"]

_HEAD_BYTES = 4096
_ENDINGS: dict[str, NetworkFormat] = {
    ".pbf": "osm",
    ".osm": "osm",
    ".graphml": "graphml",
    ".inp": "inp",
}
# A saved reply may have any name, so how a file opens comes before how its name ends.
_OPENINGS: dict[NetworkFormat, re.Pattern[bytes]] = {
    "osm": re.compile(rb"(?=<).*?<osm\s", re.DOTALL),
    "graphml": re.compile(rb"(?=<).*?<graphml[\s>]", re.DOTALL),
    "overpass": re.compile(rb'\{(?:[^{}\[]|\{[^{}\[]*\})*"elements"\s*:\s*\['),
    "inp": re.compile(rb"(?:;[^\n]*\s+)*\[(?:TITLE|JUNCTIONS|OPTIONS)\]", re.IGNORECASE),
}


def find_network_file(content: Path) -> tuple[Path, NetworkFormat] | None:
    """Return the extract, graph or model that a file is, or that a folder holds with no layer."""
    files = _candidates(content) if content.is_dir() else [content]
    if len(files) != 1:
        return None
    with files[0].open("rb") as stream:
        # Without its zeros and its byte-order mark, UTF-16 reads as ASCII does.
        head = stream.read(_HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    shown = (kind for kind, opening in _OPENINGS.items() if opening.match(head))
    kind = next(shown, _ENDINGS.get(files[0].suffix.lower()))
    return None if kind is None else (files[0], kind)


def _candidates(folder: Path) -> list[Path]:
    """Return the only file of a folder, or else those that are named as data of any kind."""
    if folder.suffix.lower() == ".gdb":
        return []
    found = [
        path
        for path in folder.rglob("*")
        if not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    ]
    endings = {*_ENDINGS, *LAYER_ENDINGS, *TEXT_TABLES, *WORKBOOKS}
    data = [path for path in found if path.suffix.lower() in endings] or found
    return data if all(path.is_file() for path in data) else []
