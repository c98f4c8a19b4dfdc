"""Fill in what the layers of a format-1 plan did not record."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.export.columns import source_name

if TYPE_CHECKING:
    import pandas as pd

    from geocake.export.layers import Layers

__all__ = ["upgrade_layers"]

# Format 1 chose the columns of names and classes by their headings each time it was written.
# Patterns for a whole column name, in lower case with only its letters and digits, best first.
_NAME_COLUMNS = (
    "name",
    "(street|st|str|road|rd|full)(name)?|name1",
    "nom|nombre|nome|naam|navn|nimi|nazwa|strasse|strassenname|rue|calle|rua|odonyme|toponyme",
    "(?!file|user|layer).*name.*|nom(?!inal).*|label",
    "ref|road(classification)?number",
)
_CLASS_COLUMNS = (
    "highway|fclass",
    "railway|power|waterway|manmade",
    "(road|rd|street|func|functional)?(class|classification|function)|classe|clase|klasse",
    "(road|rd|line|cable|pipe|std)?type|typ|tipo|category|kind|mtfcc",
    "material|voltage|diameter",
)


def upgrade_layers(layers: Layers) -> Layers:
    """Return the layers as today's writers expect them, showing the same names and classes."""
    pieces = layers.pieces
    names = [name for name in _matching(pieces, _NAME_COLUMNS) if pieces[name].dtype.kind == "O"]
    classes = _matching(pieces, _CLASS_COLUMNS)
    network = replace(
        layers.report.network,
        name_column=source_name(names[0]) if names else None,
        class_column=source_name(classes[0]) if classes else None,
    )
    return replace(
        layers,
        report=replace(layers.report, network=network),
        # There were no through lines, and every depot was held.
        excluded=layers.excluded.assign(through=False),
        depots=layers.depots.assign(rule="hold"),
    )


def _matching(pieces: pd.DataFrame, patterns: tuple[str, ...]) -> list[str]:
    plain = {column: re.sub(r"[\W_]", "", str(column).casefold()) for column in pieces.columns}
    return [
        column
        for pattern in patterns
        for column, letters in plain.items()
        if re.fullmatch(pattern, letters) and pieces[column].notna().any()
    ]
