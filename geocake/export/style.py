"""QGIS layer styles (QML), for a file beside a layer or a GeoPackage's table of styles."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from typing import TYPE_CHECKING, Literal

from geocake.export.colours import EXCLUDED_COLOUR, THROUGH_COLOUR

if TYPE_CHECKING:
    from collections.abc import Iterable

__all__ = ["categorized_qml", "excluded_qml", "plain_qml", "xml_text"]

Geometry = Literal["line", "polygon", "point"]

_DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"
_LINE_MM = 0.35
_TINT = 60  # The opacity of an area, out of 255: lines must show through it.
_WHITE = "255,255,255,255"
_SYMBOLS = {
    "line": ("line", "SimpleLine"),
    "polygon": ("fill", "SimpleFill"),
    "point": ("marker", "SimpleMarker"),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def categorized_qml(
    names: Iterable[str], colours: Iterable[str], *, geometry: Geometry, field: str = "agent"
) -> str:
    """Return a style that colours features by name, with a legend.

    When the layer is edited, `field` offers the names in a list, so that a street cannot drop off
    the canvas through a slip in typing.

    Parameters
    ----------
    names
        The values of `field`, in the legend's order.
    colours
        One ``#rrggbb`` colour per name.
    geometry
        What the layer holds.
    field
        The column that holds the names.
    """
    labels = [xml_text(str(name)) for name in names]
    root = _document("Symbology|Fields|Forms")
    renderer = _add(root, "renderer-v2", type="categorizedSymbol", attr=field)
    categories = _add(renderer, "categories")
    symbols = _add(renderer, "symbols")
    for index, (label, colour) in enumerate(zip(labels, colours, strict=True)):
        key = str(index)
        _add(
            categories,
            "category",
            value=label,
            label=label,
            type="string",
            symbol=key,
            render="true",
        )
        _add_symbol(symbols, key, geometry, colour, _LINE_MM)
    _add_choices(root, field, labels)
    return _text(root)


def plain_qml(geometry: Geometry, colour: str, *, width: float = _LINE_MM) -> str:
    """Return a style in one ``#rrggbb`` colour. Lines are `width` millimetres wide."""
    root = _document("Symbology")
    renderer = _add(root, "renderer-v2", type="singleSymbol")
    _add_symbol(_add(renderer, "symbols"), "0", geometry, colour, width)
    return _text(root)


def excluded_qml() -> str:
    """Return the style of lines that nobody gets: through lines are faint, and the rest dashed."""
    root = _document("Symbology")
    renderer = _add(root, "renderer-v2", type="RuleRenderer")
    rules = _add(renderer, "rules", key="excluded")
    _add(rules, "rule", key="through", symbol="0", label="Through lines", filter='"through"')
    _add(rules, "rule", key="other", symbol="1", label="Excluded lines", filter="ELSE")
    symbols = _add(renderer, "symbols")
    _add_symbol(symbols, "0", "line", THROUGH_COLOUR, _LINE_MM)
    _add_symbol(symbols, "1", "line", EXCLUDED_COLOUR, _LINE_MM, dashed=True)
    return _text(root)


def xml_text(text: str) -> str:
    """Replace the characters that XML can't hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def _document(categories: str) -> ET.Element:
    return ET.Element("qgis", version="3.22.0", styleCategories=categories)


def _add(parent: ET.Element, tag: str, **attributes: str) -> ET.Element:
    return ET.SubElement(parent, tag, attributes)


def _add_symbol(
    symbols: ET.Element,
    key: str,
    geometry: Geometry,
    colour: str,
    width: float,
    *,
    dashed: bool = False,
) -> None:
    rgb = ",".join(str(channel) for channel in bytes.fromhex(colour.removeprefix("#")))
    solid = f"{rgb},255"
    if geometry == "line":
        options = {
            "line_color": solid,
            "line_width": str(width),
            "line_style": "dash" if dashed else "solid",
            "capstyle": "round",
            "joinstyle": "round",
        }
    elif geometry == "polygon":
        options = {"color": f"{rgb},{_TINT}", "outline_color": solid, "outline_width": "0.3"}
    else:
        options = {"color": solid, "size": "2.4", "outline_color": _WHITE, "outline_width": "0.3"}
    kind, painter = _SYMBOLS[geometry]
    symbol = _add(symbols, "symbol", name=key, type=kind, alpha="1", clip_to_extent="1")
    layer = ET.SubElement(symbol, "layer", {"class": painter, "enabled": "1"})
    settings = _add(layer, "Option", type="Map")
    for name, value in options.items():
        _add(settings, "Option", name=name, value=value, type="QString")


def _add_choices(root: ET.Element, field: str, labels: list[str]) -> None:
    column = _add(_add(root, "fieldConfiguration"), "field", name=field)
    config = _add(_add(column, "editWidget", type="ValueMap"), "config")
    choices = _add(_add(config, "Option", type="Map"), "Option", name="map", type="List")
    for label in labels:
        _add(_add(choices, "Option", type="Map"), "Option", name=label, value=label, type="QString")


def _text(root: ET.Element) -> str:
    ET.indent(root)
    return f"{_DOCTYPE}{ET.tostring(root, encoding='unicode')}\n"
