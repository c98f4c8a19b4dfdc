"""``zones.kml``, for Google Earth and My Maps."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from html import escape
from typing import TYPE_CHECKING

import pyogrio

from geocake.export.field import tagged_pieces
from geocake.export.style import xml_text

if TYPE_CHECKING:
    from pathlib import Path

    from shapely import MultiLineString

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

_LINE_PIXELS = 3


def write(layers: Layers, folder: Path) -> None:
    """Write one placemark per piece, in its agent's colour."""
    lines = tagged_pieces(layers, ("name", "description", "street"), "street")
    pens = "PEN(c:" + layers.summary.set_index("name")["colour"] + f",w:{_LINE_PIXELS}px)"
    lines["OGR_STYLE"] = lines["agent"].map(pens)
    pyogrio.write_dataframe(
        lines.rename(columns={"name": "Name"}), folder / "zones.kml", driver="KML"
    )


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one placemark per street, in as many files as Google My Maps needs.

    GDAL's writer can't give the document a title or a credit, and a driver needs to see whose
    streets these are.
    """
    from geocake.export.packs.devices import file_name, street_files

    for part, streets in street_files(pack):
        root = ET.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
        document = _add(root, "Document")
        _add(document, "name", f"{pack.name}: {pack.title} {part}".strip())
        _add(document, "description", escape(pack.credit or ""))
        pen = _add(ET.SubElement(document, "Style", id="zone"), "LineStyle")
        _add(pen, "color", "ff" + bytes.fromhex(pack.colour[1:])[::-1].hex())  # Blue comes first.
        _add(pen, "width", str(_LINE_PIXELS))
        for street in streets.itertuples():
            _add_placemark(document, street.name, street.description, street.geometry)
        ET.indent(root, space="")
        text = ET.tostring(root, encoding="utf-8", xml_declaration=True)
        (folder / file_name(part, "kml")).write_bytes(text)


def _add_placemark(document: ET.Element, name: str, about: str, lines: MultiLineString) -> None:
    placemark = _add(document, "Placemark")
    _add(placemark, "name", name)
    _add(placemark, "description", escape(about))  # Apps show a description as HTML.
    _add(placemark, "styleUrl", "#zone")
    geometry = _add(placemark, "MultiGeometry")
    for line in lines.geoms:
        positions = " ".join(f"{lon:.6f},{lat:.6f}" for lon, lat in line.coords)
        _add(_add(geometry, "LineString"), "coordinates", positions)


def _add(parent: ET.Element, tag: str, text: str = "") -> ET.Element:
    child = ET.SubElement(parent, tag)
    child.text = xml_text(text)
    return child
