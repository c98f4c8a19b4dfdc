"""Names and classes of a source's lines, by their headings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.labels import as_text, guess_class_column, guess_name_column, names_in

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def line_names(lines: DataFrame) -> Series | None:
    """Return each line's name."""
    return names_in(lines, guess_name_column(lines))


def line_classes(lines: DataFrame) -> Series | None:
    """Return each line's class."""
    column = guess_class_column(lines)
    return None if column is None else as_text(lines[column])
