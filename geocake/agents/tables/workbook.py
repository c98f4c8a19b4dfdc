"""Read the cells of an xlsx workbook, within limits."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any

from geocake.agents.roster import BARRED
from geocake.agents.wording import fold
from geocake.errors import InputError
from geocake.numerals import Stored, parse_numeral

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_000_000
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")

Sheet = tuple[str, list[tuple[int, list[Any]]]]


def read_sheets(data: bytes, title: str) -> list[Sheet]:
    """Return the name and the numbered rows of each visible sheet."""
    try:
        _check_archive(data, title)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl speaks of styles and extensions
            return _read(data, title)
    except InputError:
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
                "Copy the table to a new workbook, or save it as CSV."
            )


def _read(data: bytes, title: str) -> list[Sheet]:
    from openpyxl import load_workbook

    sheets: list[Sheet] = []
    seen = 0
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as results,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        for shown, typed in zip(results.worksheets, formulas.worksheets, strict=True):
            if shown.sheet_state != "visible":
                continue
            shown.reset_dimensions()  # Some programs state a wrong size for the sheet.
            typed.reset_dimensions()
            rows = []
            for number, (cells, sources) in enumerate(zip(shown, typed, strict=True), start=1):
                seen += max(1, len(cells))
                if seen > MAX_CELLS:
                    raise InputError(
                        f"{title} has more than the limit of {MAX_CELLS:,} cells. "
                        "Copy the table to a new workbook, or save it as CSV."
                    )
                if cells:
                    rows.append((number, list(map(_value, cells, sources))))
            _fill_merged(rows, shown)
            sheets.append((shown.title, rows))
    return sheets


def _fill_merged(rows: list[tuple[int, list[Any]]], sheet: Any) -> None:
    """Repeat a number or a bar in all the cells that it is merged across, as it is shown."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as stream:
        spans = _MERGED.findall(stream.read())
    by_number, width, filled = dict(rows), max((len(cells) for _, cells in rows), default=0), 0
    for span in spans:
        left, top, right, bottom = range_boundaries(span.decode())
        value = next(iter(by_number.get(top, [])[left - 1 : left]), None)
        if not (parse_numeral(str(value)) or fold(str(value)) == BARRED):
            continue
        right, bottom = min(right, width), min(bottom, rows[-1][0])
        if (filled := filled + (right - left + 1) * (bottom - top + 1)) > MAX_CELLS:
            raise ValueError("its merged cells overlap")
        for cells in filter(None, map(by_number.get, range(top, bottom + 1))):
            cells.extend([None] * (right - len(cells)))
            cells[left - 1 : right] = [value] * (right - left + 1)


def _value(cell: Any, source: Any) -> Any:
    """Return what a cell shows. A formula that has no result is kept as it was typed."""
    value = cell.value
    failed = cell.data_type == "e" or (value is None and cell.data_type != "str")
    if source.data_type == "f" and failed:
        return getattr(source.value, "text", source.value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    layout = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in layout:
        return Stored(f"{value * 100:.15g}%")
    if re.fullmatch("00+", layout) and value == int(value):  # 7 shown as 007
        return Stored(f"{int(value):0{len(layout)}d}")
    return value
