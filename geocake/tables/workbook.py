"""Read the cells of an xlsx workbook, within limits."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from contextlib import closing
from functools import lru_cache
from typing import Any

from geocake.errors import InputError
from geocake.numerals import CURRENCY, Stored, StoredMoney, parse_numeral
from geocake.tables.cells import is_bar
from geocake.tables.table import Sheet, cell_text, filled_rows
from geocake.wording import quoted

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_000_000

_LAST_COLUMN = 16_384  # Excel has no more.
_SMALLER = "Copy the table to a new workbook, or save it as CSV."
# openpyxl's quick reader passes over the layout of a sheet, so that is taken from the XML.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN = re.compile(
    rb"""<(?:\w+:)?(row|col)(?=[^>]*\s(?:hidden=["'](?:1|true)|(?:ht|width)=["']0)["'])\s([^>]*)>"""
)
_POSITION = re.compile(rb"""\b(r|min|max)=["'](\d+)""")
# Excel's "Strict Open XML" is its usual format under other namespaces, which openpyxl passes over.
_STRICT = re.compile(rb"""(?<=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
# A format shows a currency as [$€-407], as "kr" in quotes, or as a bare sign. [$-409] is a locale.
_SHOWN_TEXT = re.compile(r'\[\$([^-\]]*)[^\]]*\]|"([^"]*)"|[_*].|\[[^\]]*\]|([$£¥\u20a0-\u20c0])')

_Values = dict[int, list[Any]]
"""The values of each row, by its number."""


def read_workbook(data: bytes, title: str) -> list[Sheet]:
    """Return the visible sheets."""
    try:
        _check_archive(data, title)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl speaks of styles and extensions.
            return _read(_as_transitional(data), title)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zip, zlib, XML or openpyxl itself.
        raise InputError(
            f"{title} is damaged, cut short, or not an xlsx workbook ({error}). "
            "Save it again as .xlsx, or as CSV."
        ) from error


def _check_archive(data: bytes, title: str) -> None:
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            raise InputError(f"{title} is an OpenDocument file. Save it as .xlsx, or as CSV.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{title} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                + _SMALLER
            )


def _as_transitional(data: bytes) -> bytes:
    """Return a workbook in the usual namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not any(_STRICT.search(archive.read(name)) for name in names if name.endswith(".rels")):
            return data
        converted = io.BytesIO()
        with zipfile.ZipFile(converted, "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return converted.getvalue()


def _read(data: bytes, title: str) -> list[Sheet]:
    """Read the workbook twice in step, since openpyxl gives either formulas or their results."""
    from openpyxl import load_workbook

    sheets = []
    n_cells = 0
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as results,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        pairs = zip(results.worksheets, formulas.worksheets, strict=True)
        visible = [(shown, typed) for shown, typed in pairs if shown.sheet_state == "visible"]
        for shown, typed in visible:
            shown.reset_dimensions()  # Some programs state a wrong size for the sheet.
            typed.reset_dimensions()
            values: _Values = {}
            for number, (cells, sources) in enumerate(zip(shown, typed, strict=True), start=1):
                n_cells += max(1, len(cells))
                if n_cells > MAX_CELLS:
                    raise InputError(
                        f"{title} has more than the limit of {MAX_CELLS:,} cells. {_SMALLER}"
                    )
                if cells:
                    values[number] = list(map(_value, cells, sources))
            place = f"{title}, sheet {quoted(shown.title)}" if len(visible) > 1 else title
            sheets.append(_laid_out(shown, values, place))
    return sheets


def _laid_out(worksheet: Any, values: _Values, title: str) -> Sheet:
    with worksheet._get_source() as stream:
        xml = stream.read()
    _fill_merged(values, [span.decode() for span in _MERGED.findall(xml)])
    hidden_rows: set[int] = set()
    hidden_columns: set[int] = set()
    for element, attributes in _HIDDEN.findall(xml):
        position = {name: int(number) for name, number in _POSITION.findall(attributes)}
        if element == b"row":
            hidden_rows.add(position.get(b"r", 0))
        else:
            hidden_columns.update(range(position[b"min"] - 1, min(position[b"max"], _LAST_COLUMN)))
    return Sheet(
        title,
        filled_rows(values.items()),
        name=worksheet.title,
        hidden_rows=frozenset(hidden_rows),
        hidden_columns=frozenset(hidden_columns),
    )


def _fill_merged(values: _Values, spans: list[str]) -> None:
    """Repeat a number or a bar in all the cells that it is merged across, as it is shown."""
    from openpyxl.utils import range_boundaries

    width = max(map(len, values.values()), default=0)
    height = max(values, default=0)
    n_filled = 0
    for span in spans:
        left, top, right, bottom = range_boundaries(span)
        if left > len(values.get(top, ())):
            continue
        value = values[top][left - 1]
        if not (parse_numeral(str(value)) or is_bar(str(value))):
            continue
        right = min(right, width)
        bottom = min(bottom, height)
        n_columns = right - left + 1
        n_filled += n_columns * (bottom - top + 1)
        if n_filled > MAX_CELLS:
            raise ValueError("its merged cells overlap")
        for number in range(top, bottom + 1):
            if cells := values.get(number):
                cells.extend([None] * (right - len(cells)))
                cells[left - 1 : right] = [value] * n_columns


def _value(cell: Any, source: Any) -> Any:
    """Return what a cell shows. A formula that has no result is kept as it was typed."""
    value = cell.value
    failed = cell.data_type == "e" or (value is None and cell.data_type != "str")
    if source.data_type == "f" and failed:
        return getattr(source.value, "text", source.value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    layout = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")  # without its literal text
    if "%" in layout:
        return Stored(f"{value * 100:.15g}%")
    if re.fullmatch("00+", layout) and value == int(value):  # 7 shown as 007
        return Stored(f"{int(value):0{len(layout)}d}")
    if currency := _currency_in(cell.number_format or ""):
        money = StoredMoney(cell_text(value))
        money.currency = currency
        return money
    return value


@lru_cache(maxsize=256)
def _currency_in(number_format: str) -> str:
    shown = ("".join(parts).strip().lower() for parts in _SHOWN_TEXT.findall(number_format))
    # "ft" in a format is far more often feet than forints.
    return next((text for text in shown if re.fullmatch(CURRENCY, text) and text != "ft"), "")
