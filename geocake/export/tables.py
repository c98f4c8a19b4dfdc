"""Write tables for spreadsheets, in which a user's text is never taken for a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

__all__ = ["plain_text", "write_csv"]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?")


def write_csv(rows: Sequence[dict[str, Any]], path: Path) -> None:
    """Write UTF-8, with a byte-order mark only where a spreadsheet needs one to read it right."""
    text = io.StringIO()
    table = [list(rows[0]), *(row.values() for row in rows)]
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in table)
    path.write_bytes(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def _guarded(cell: Any) -> Any:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def plain_text(text: str) -> str:
    """Keep XlsxWriter from taking text that is wrapped in ``<r>`` for rich-text markup."""
    return f"{text} " if text.endswith("</r>") else text
