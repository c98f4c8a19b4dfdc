"""Give a type to columns that come as text: whole numbers, decimals, flags, or text after all."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import pandas as pd

from geocake.notes import warn
from geocake.numerals import MarkSigns, Stored, parse_numeral, shown_marks
from geocake.tables.table import EMPTY_WORDS

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping, Sequence

    from geocake.numerals import Numeral
    from geocake.tables.table import Table

__all__ = ["TRUTHS", "column_texts", "typed_columns"]

TRUTHS = (("true", "false"), ("yes", "no"), ("t", "f"), ("y", "n"), ("on", "off"))
"""The pairs of words that make a column one of flags."""

_WHOLE = re.compile(r"[+-]?\d{1,18}")
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
# As a number, such a text would lose its zeros or its last digits, or 2E1 would become 20.
_CODE = re.compile(r"0\d+|\d{19,}|\d+[eE]\d+")
_IN_THOUSANDS = re.compile(r"\D*\d{1,3}(?:,\d{3})+(?:\.\d+)?\D*")
_TRIPLES = re.compile(r"\d{3}(?:,\d{3})+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def column_texts(table: Table) -> dict[str, list[str]]:
    """Return a table's columns under distinct names, without those that are wholly empty."""
    table.check_not_split()
    columns: dict[str, list[str]] = {}
    for place, heading in enumerate(table.header):
        texts = table.texts(place)
        if heading or any(texts):
            name = heading or f"field_{place + 1}"
            columns[f"{name}_{place + 1}" if name in columns else name] = texts
    return columns


def typed_columns(
    columns: Mapping[str, Sequence[str]],
    title: str,
    separator: str | None = None,
    *,
    numeric: Collection[str] = (),
    names: Collection[str] = (),
) -> dict[str, pd.Series]:
    """Return columns of text with the type that all of a column's filled cells have.

    Between commas, a cell such as "1,2" is as likely a list as a number. It is read as a number
    only in the `numeric` columns. In those of `names`, 1.1 and 1.10 are different things.

    >>> typed = typed_columns({"m": ["1.200", "80,5"], "zip": ["007", ""]}, "a.csv", ";")
    >>> typed["m"].tolist(), typed["zip"].dropna().tolist()
    ([1200.0, 80.5], ['007'])
    """
    typed = {}
    marks: set[str] = set()
    marked: dict[str, list[Numeral]] = {}
    for name, written in columns.items():
        texts = written if name in names else _without_null_words(written)
        filled = [text for text in dict.fromkeys(texts) if text]
        cells = pd.Series([str(text) or None for text in texts])
        typed[name] = cells
        if not filled or any(map(_CODE.fullmatch, filled)):
            continue
        if all(map(_WHOLE.fullmatch, filled)):
            whole = pd.array([int(text) if text else None for text in texts], dtype="Int64")
            typed[name] = pd.Series(whole, dtype="Int64" if cells.hasnans else "int64")
        elif name in names:
            continue
        elif all(map(_DECIMAL.fullmatch, filled)) and _shows_point(filled):
            typed[name] = cells.astype("float64")
            marks.add(".")
        elif (flags := _flags(cells, filled)) is not None:
            typed[name] = flags
        elif separator != "," or name in numeric or not _may_be_lists(filled):
            marked[name] = _numerals(filled)

    # A table has one decimal mark, so any of its columns can settle what 1.200 means.
    marks |= shown_marks([numeral for numerals in marked.values() for numeral in numerals])
    for name, numerals in marked.items():
        own = shown_marks(numerals) or marks
        if numerals and (values := _values(numerals, own, separator, f"{title}, column {name!r}")):
            typed[name] = typed[name].map(values).astype("float64")
    return typed


def _without_null_words(texts: Sequence[str]) -> Sequence[str]:
    """Empty the cells such as NULL and n/a, in a column that otherwise holds numbers."""
    distinct = set(texts)
    # "none" is an answer, as in a speed limit.
    nulls = {text for text in distinct if text.casefold() in EMPTY_WORDS} - {"", "none"}
    others = distinct - nulls - {""}
    if nulls and others and all(map(parse_numeral, others)):
        return ["" if text in nulls else text for text in texts]
    return texts


def _shows_point(texts: list[str]) -> bool:
    """Tell whether a column of plain numbers has a point that can only be a decimal point."""
    return any(
        "." in text and (isinstance(text, Stored) or not _MAYBE_THOUSANDS.fullmatch(text))
        for text in texts
    )


def _may_be_lists(texts: list[str]) -> bool:
    """Tell "1,2" and "101,102" from "12,000" and "1,250.50", whose commas mark thousands."""
    listed = [text for text in texts if "," in text]
    are_grouped = all(map(_IN_THOUSANDS.fullmatch, listed))
    return bool(listed) and (not are_grouped or all(map(_TRIPLES.fullmatch, listed)))


def _may_be_code(numeral: Numeral) -> bool:
    """Tell a road number such as R12 from twelve rand."""
    return numeral.currency.rstrip(".").isalpha() and not isinstance(numeral.text, Stored)


def _flags(cells: pd.Series, filled: list[str]) -> pd.Series | None:
    words = {text.lower() for text in filled}
    for true, false in TRUTHS:
        # A lone letter is more often a code, such as N for north.
        if words == {true, false} or (words < {true, false} and len(true) > 1):
            flags = cells.map({text: text.lower() == true for text in filled})
            return flags.astype("boolean" if cells.hasnans else "bool")
    return None


def _numerals(texts: list[str]) -> list[Numeral]:
    """Return the texts as numerals, or none at all if any is something else, such as R12."""
    numerals = []
    for text in texts:
        numeral = parse_numeral(text)
        if numeral is None or numeral.percent or _may_be_code(numeral):
            return []
        numerals.append(numeral)
    return numerals


def _values(
    numerals: list[Numeral], marks: set[str], separator: str | None, place: str
) -> dict[str, float] | None:
    """Return the value of each numeral, or None if nothing says what their commas mean."""
    mark = next(iter(marks)) if len(marks) == 1 else None
    doubtful = next((numeral for numeral in numerals if numeral.ambiguous), None)
    if mark is None and doubtful is not None:
        signs = MarkSigns(numerals, separator)
        mark = signs.likely_mark(doubtful)
        if mark is None and "," in doubtful.text:
            return None
        # An agents file would be refused here, but nothing may hang on this column.
        is_plain = mark == "." and "," not in doubtful.text and not marks
        if mark is None:
            mark = "," if separator == ";" and signs.end_in_zero else "."
        if not is_plain:
            warn(
                "doubtful number",
                f"{place}: read {str(doubtful.text)!r} as {doubtful.value(mark):g}, and others "
                "like it in the same way. If that is wrong, write them with no mark between "
                "thousands, and not with three decimals.",
            )
    return {str(numeral.text): numeral.value(mark or ".") for numeral in numerals}
