"""Turn the description of a workbook into its file, in a process of its own if it is large.

XlsxWriter is pure Python, so in a thread it would keep the other writers off the second core. This
file is also the script of that process, and so imports nothing of geocake.

A description maps each sheet's name to calls: a method of XlsxWriter's worksheet, then its
arguments, with a dictionary in place of a format. The call ``fill`` writes cells down a column.
"""

from __future__ import annotations

import io
import json
import math
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

__all__ = ["FIXED_TIME", "Call", "render"]

Call = tuple[Any, ...]

_CELLS_WORTH_A_PROCESS = 20_000  # These take about three times as long as starting one.
# In place of the time of writing, so that a plan always gives the same bytes.
FIXED_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_ZIP_SIGNATURE = b"PK"


def render(sheets: dict[str, list[Call]]) -> bytes:
    """Return the content of an xlsx file."""
    cells = sum(len(call[-1]) for calls in sheets.values() for call in calls if call[0] == "fill")
    # Where Python is embedded, as in QGIS, the executable is the host program.
    if cells >= _CELLS_WORTH_A_PROCESS and Path(sys.executable or "").name.startswith("python"):
        # If it fails for any reason, the work is done here, where a true error can be reported.
        with suppress(OSError, subprocess.SubprocessError):
            done = subprocess.run(
                [sys.executable, "-P", __file__],
                input=json.dumps(sheets).encode(),
                capture_output=True,
                check=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            if done.stdout.startswith(_ZIP_SIGNATURE):
                return done.stdout
    return _render_here(sheets)


def _render_here(sheets: dict[str, list[Call]]) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    formats: dict[str, Any] = {}

    def resolved(argument: Any) -> Any:
        if not isinstance(argument, dict):
            return argument
        key = repr(argument)
        if key not in formats:
            formats[key] = workbook.add_format(argument)
        return formats[key]

    with Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": FIXED_TIME})
        for name, calls in sheets.items():
            worksheet = workbook.add_worksheet(name)
            for method, *arguments in calls:
                if method == "fill":
                    _fill(worksheet, *arguments)
                else:
                    getattr(worksheet, method)(*map(resolved, arguments))
    return content.getvalue()


def _fill(worksheet: Any, first_row: int, column: int, cells: list[str | float]) -> None:
    """Write text as text, never as a formula or a link. Blanks and NaN leave their cells empty."""
    for row, cell in enumerate(cells, start=first_row):
        if isinstance(cell, str):
            if cell:
                worksheet.write_string(row, column, cell)
        elif math.isfinite(cell):
            worksheet.write_number(row, column, cell)


if __name__ == "__main__":
    sys.stdout.buffer.write(_render_here(json.load(sys.stdin.buffer)))
