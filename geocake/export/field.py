"""Lines for the field: what the KML and GPX files hold, as text that XML can take."""

from __future__ import annotations

import re
import unicodedata
from typing import TYPE_CHECKING
from xml.sax.saxutils import escape

import pyarrow as pa
import pyarrow.compute as pc

from geocake.export.columns import free_names, times_as_text, to_arrow
from geocake.export.coordinates import glue
from geocake.export.labels import line_names
from geocake.export.style import xml_text

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.export.layers import Layers

__all__ = ["MOST_FEATURES", "element", "elements", "tagged_pieces"]

MOST_FEATURES = 2000
"""What Google My Maps imports into a layer. Google Earth on the web takes 10,000."""

# The letters that every XML parser takes in a name: Latin, Greek, Cyrillic, Hebrew, Arabic, kana,
# Chinese and Korean. Parsers differ over the rest of Unicode.
_NOT_IN_NAME = re.compile(
    "[^A-Za-z0-9_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u0131\u0134-\u013e\u0141-\u0148\u014a-\u017e"
    "\u0391-\u03a1\u03a3-\u03ce\u0401\u0404-\u0407\u0410-\u044f\u0451\u0454-\u0457\u05d0-\u05ea"
    "\u0621-\u063a\u0641-\u064a\u3041-\u3094\u30a1-\u30fa\u4e00-\u9fa5\uac00-\ud7a3]"
)


def tagged_pieces(layers: Layers, reserved: tuple[str, ...], street: str) -> pa.Table:
    """Return the pieces' columns under names that XML allows, with the street in `street`."""
    pieces = layers.pieces
    frame: DataFrame = times_as_text(pieces.drop(columns=pieces.geometry.name))
    frame = frame.set_axis(free_names(map(_tag, frame), reserved=reserved), axis=1)
    if (names := line_names(layers)) is not None:
        frame[street] = names
    return to_arrow(frame)


def _tag(name: str) -> str:
    """Return a column's name as the name of an element.

    >>> _tag("2nd area (m²)"), _tag("Straße")
    ('_2nd_area__m2_', 'Straße')
    """
    return re.sub(r"^(?=\d)", "_", _NOT_IN_NAME.sub("_", unicodedata.normalize("NFKC", name)))


def element(tag: str, text: str | None) -> str:
    """Write one element, or nothing if it has no text.

    >>> element("name", "<b> & co")
    '<name>&lt;b&gt; &amp; co</name>'
    """
    return f"<{tag}>{_escaped(text)}</{tag}>" if text else ""


def elements(tag: str, column: pa.ChunkedArray, attributes: str = "") -> pa.Array:
    """Write an element for each cell of a column, and nothing for the empty ones."""
    cells = column.combine_chunks()
    if pa.types.is_string(cells.type):
        coded = cells.dictionary_encode()
        texts = pa.array(map(_escaped, coded.dictionary.to_pylist()), pa.string())
        texts = texts.take(coded.indices)
    else:
        numbers = cells.cast(pa.int8()) if pa.types.is_boolean(cells.type) else cells
        texts = pc.cast(numbers, pa.string())
    return glue(f"<{tag}{attributes}>", texts, f"</{tag}>").fill_null("")


def _escaped(text: str) -> str:
    return escape(xml_text(text), {"\r": "&#13;"})
