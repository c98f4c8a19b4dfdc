"""Rewrite a saved Overpass reply in JSON as XML, so that it is read as any extract is."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import quoteattr

from geocake.errors import InputError
from geocake.sources.crosschecks.completeness import check_complete, json_envelope

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

__all__ = ["write_as_xml"]

_KINDS = ("node", "way", "relation")


def write_as_xml(content: bytes, name: str, target: Path) -> Path:
    """Write the elements of a whole reply to a file, and return that."""
    try:
        elements = json.loads(content)["elements"]
        check_complete(json_envelope(content), lambda: len(elements), name)
        text = "".join(part for element in elements for part in _markup(element))
        target.write_text(f'<osm version="0.6">{text}</osm>', encoding="utf-8")
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} is cut short, or is no valid Overpass reply ({error}). Download it again."
        ) from error
    return target


def _markup(element: dict[str, Any]) -> Iterator[str]:
    kind = element["type"]
    if kind not in _KINDS:  # Such as a count or an area.
        return
    yield f"<{kind}{_attributes(element, 'id', 'lat', 'lon')}>"
    # "out geom" gives the place of each node, or null for one outside the box that was asked for.
    places = element.get("geometry") or []
    for number, node in enumerate(element.get("nodes") or [0] * len(places)):
        place = (places[number] if places else None) or {}
        yield f'<nd ref="{int(node)}"{_attributes(place, "lat", "lon")}/>'
    for member in element.get("members", ()):
        yield f"<member{_attributes(member, 'type', 'ref', 'role')}/>"
    for key, value in element.get("tags", {}).items():
        yield f"<tag k={quoteattr(key)} v={quoteattr(str(value))}/>"
    yield f"</{kind}>\n"


def _attributes(item: dict[str, Any], *keys: str) -> str:
    return "".join(f" {key}={quoteattr(str(item[key]))}" for key in keys if key in item)
