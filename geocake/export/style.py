"""QGIS layer styles (QML), for a file beside a layer or a GeoPackage's table of styles."""

from __future__ import annotations

import math
import re
import xml.etree.ElementTree as ET
from typing import TYPE_CHECKING, Literal

from geocake.export.colours import EXCLUDED_COLOUR, THROUGH_COLOUR

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping

    from geocake.model.driving import Side

__all__ = ["categorized_qml", "excluded_qml", "plain_qml", "routes_qml", "unserved_qml", "xml_text"]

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

# QGIS expressions for the steps of a route. Its clock starts at midnight on 1 January 2000.
_CLOCK = "make_datetime(2000, 1, 1, 0, 0, 0) + make_interval(seconds:={})"
_A_MINUTE_AFTER = _CLOCK.format('"start_s" + "seconds" + 60')
_JUST_DRIVEN = f"coalesce({_A_MINUTE_AFTER} >= @map_end_time, false)"
_CLOSENESS = "clamp(0.15, 6000 / @map_scale, 1)"
_STEP_MM = '"length_m" * 1000 / @map_scale'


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
    _add_categories(
        root,
        field,
        zip(labels, colours, strict=True),
        lambda symbols, key, colour: _add_symbol(symbols, key, geometry, colour, _LINE_MM),
    )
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


def routes_qml(names: Iterable[str], colours: Iterable[str], *, side: Side, last_s: float) -> str:
    """Return the style of routes, which the Temporal Controller draws up to `last_s`.

    Each pass along a line lies further out than the one before, on the `side` that is driven on.
    """
    root = _document("Symbology|Temporal")
    labels = (xml_text(str(name)) for name in names)
    _add_categories(
        root,
        "agent",
        zip(labels, colours, strict=True),
        lambda symbols, key, colour: _add_step_symbol(symbols, key, colour, side),
    )
    _add(
        root,
        "temporal",
        enabled="1",
        mode="4",  # Start and end come from expressions.
        startExpression=_CLOCK.format('"start_s"'),
        endExpression=_CLOCK.format(math.ceil(last_s)),
    )
    return _text(root)


def unserved_qml(colour: str) -> str:
    """Return the style of lines that no route serves: a band, labelled with the reason."""
    root = _document("Symbology|Labeling")
    root.set("labelsEnabled", "1")
    renderer = _add(root, "renderer-v2", type="singleSymbol")
    _add_symbol(_add(renderer, "symbols"), "0", "line", colour, 1.2)
    settings = _add(_add(root, "labeling", type="simple"), "settings")
    text = _add(settings, "text-style", fieldName="reason", fontSize="8", textColor=_rgba(colour))
    _add(text, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor=_WHITE)
    _add(settings, "placement", placement="2", placementFlags="10", dist="1.5")  # Above the line.
    _add(settings, "rendering", drawLabels="1", mergeLines="1", minFeatureSize="4")
    return _text(root)


def xml_text(text: str) -> str:
    """Replace the characters that XML can't hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def _document(categories: str) -> ET.Element:
    return ET.Element("qgis", version="3.22.0", styleCategories=categories)


def _add(parent: ET.Element, tag: str, **attributes: str) -> ET.Element:
    return ET.SubElement(parent, tag, attributes)


def _rgba(colour: str, opacity: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour.removeprefix("#")), opacity]))


def _add_categories(
    root: ET.Element,
    field: str,
    legend: Iterable[tuple[str, str]],
    add_symbol: Callable[[ET.Element, str, str], None],
) -> None:
    renderer = _add(root, "renderer-v2", type="categorizedSymbol", attr=field)
    categories = _add(renderer, "categories")
    symbols = _add(renderer, "symbols")
    for index, (label, colour) in enumerate(legend):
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
        add_symbol(symbols, key, colour)


def _add_step_symbol(symbols: ET.Element, key: str, colour: str, side: Side) -> None:
    """Add a line that is dashed where it dead-heads, with an arrow, and a number if it repeats."""
    solid = _rgba(colour)
    offset = f'{"" if side == "right" else "-"}1.6 * ("visit" - 0.4) * {_CLOSENESS}'
    symbol = _add(symbols, "symbol", name=key, type="line", alpha="1", clip_to_extent="1")
    _add_painter(
        symbol,
        "SimpleLine",
        {"line_color": solid, "line_width": "0.5", "capstyle": "flat", "joinstyle": "round"},
        offset=offset,
        outlineStyle="if(\"serving\", 'solid', 'dash')",
        outlineWidth=f'if({_JUST_DRIVEN}, 1.4, if("serving", 0.3, 0.15) * (1 + {_CLOSENESS}))',
    )
    shown = f"{_STEP_MM} > 5"
    line = _add_painter(
        symbol, "MarkerLine", {"placement": "centralpoint"}, offset=offset, enabled=shown
    )
    arrow = {"name": "filled_arrowhead", "color": solid, "outline_style": "no", "size": "2.6"}
    mark = _add(line, "symbol", name=f"@{key}@1", type="marker", alpha="1")
    _add_painter(mark, "SimpleMarker", arrow | {"offset": "0.6,0"})

    # Each pass has its number further along than the one before, so that none covers another.
    line = _add_painter(
        symbol,
        "MarkerLine",
        {"placement": "firstvertex", "rotate": "0"},
        offset=offset,
        offsetAlongLine='3.2 * ("visit" - 1)',
        enabled=f'"visit" > 1 and {_STEP_MM} > 3.2 * "visit" + 6',
    )
    mark = _add(line, "symbol", name=f"@{key}@2", type="marker", alpha="1")
    _add_painter(mark, "SimpleMarker", {"color": _WHITE, "outline_color": solid, "size": "3"})
    digit = {"chr": "2", "color": "28,36,48,255", "size": "2.2", "offset": "0,-0.25"}
    _add_painter(mark, "FontMarker", digit, char='to_string("visit")')


def _add_symbol(
    symbols: ET.Element,
    key: str,
    geometry: Geometry,
    colour: str,
    width: float,
    *,
    dashed: bool = False,
) -> None:
    solid = _rgba(colour)
    if geometry == "line":
        options = {
            "line_color": solid,
            "line_width": str(width),
            "line_style": "dash" if dashed else "solid",
            "capstyle": "round",
            "joinstyle": "round",
        }
    elif geometry == "polygon":
        options = {"color": _rgba(colour, _TINT), "outline_color": solid, "outline_width": "0.3"}
    else:
        options = {"color": solid, "size": "2.4", "outline_color": _WHITE, "outline_width": "0.3"}
    kind, painter = _SYMBOLS[geometry]
    symbol = _add(symbols, "symbol", name=key, type=kind, alpha="1", clip_to_extent="1")
    _add_painter(symbol, painter, options)


def _add_painter(
    symbol: ET.Element, painter: str, options: Mapping[str, str], **expressions: str
) -> ET.Element:
    """Add a layer to a symbol. `expressions` are the properties that vary from line to line."""
    layer = ET.SubElement(symbol, "layer", {"class": painter, "enabled": "1"})
    settings = _add(layer, "Option", type="Map")
    for name, value in options.items():
        _add(settings, "Option", name=name, value=value, type="QString")
    if expressions:
        collection = _add(_add(layer, "data_defined_properties"), "Option", type="Map")
        _add(collection, "Option", name="type", value="collection", type="QString")
        properties = _add(collection, "Option", name="properties", type="Map")
        for name, expression in expressions.items():
            entry = _add(properties, "Option", name=name, type="Map")
            _add(entry, "Option", name="active", value="true", type="bool")
            _add(entry, "Option", name="expression", value=expression, type="QString")
            _add(entry, "Option", name="type", value="3", type="int")  # An expression.
    return layer


def _add_choices(root: ET.Element, field: str, labels: list[str]) -> None:
    column = _add(_add(root, "fieldConfiguration"), "field", name=field)
    config = _add(_add(column, "editWidget", type="ValueMap"), "config")
    choices = _add(_add(config, "Option", type="Map"), "Option", name="map", type="List")
    for label in labels:
        _add(_add(choices, "Option", type="Map"), "Option", name=label, value=label, type="QString")


def _text(root: ET.Element) -> str:
    ET.indent(root)
    return f"{_DOCTYPE}{ET.tostring(root, encoding='unicode')}\n"
