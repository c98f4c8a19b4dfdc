"""Drafts: edits that could not replace their plan, kept as a plan of their own inside it."""

from __future__ import annotations

import shutil
from contextlib import suppress
from datetime import datetime
from itertools import count
from typing import TYPE_CHECKING

from geocake.editing.workspace import Destination
from geocake.folder import RECORD_FILE, REPORT_FILE
from geocake.folder.paths import files_under
from geocake.folder.record import Record, file_checksum

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["destination_of", "mark_draft", "new_draft_folder", "retire_draft"]

_PREFIX = "draft-"
_BASE_FILE = "draft-of.sha256"  # The checksum of the plan's report when the edits were begun.


def destination_of(folder: Path) -> Destination:
    """Say where the edits of a folder belong: in it, or in the plan that it is a draft of."""
    if not (folder.name.startswith(_PREFIX) and (folder.parent / REPORT_FILE).is_file()):
        return Destination(folder, file_checksum(folder / REPORT_FILE), None)
    base = folder / _BASE_FILE
    checksum = base.read_text("ascii", "replace").strip() if base.is_file() else ""
    return Destination(folder.parent, checksum, folder)


def new_draft_folder(plan: Path) -> Path:
    """Return a folder inside a plan's that is not taken."""
    stamp = f"{_PREFIX}{datetime.now():%Y-%m-%d-%H%M%S}"
    paths = (plan / (stamp if number == 1 else f"{stamp}-{number}") for number in count(1))
    return next(path for path in paths if not path.exists())


def mark_draft(draft: Path, checksum: str) -> None:
    """Note which state of its plan a draft was made from, and so may replace."""
    (draft / _BASE_FILE).write_text(checksum, encoding="ascii")


def retire_draft(draft: Path) -> None:
    """Remove a draft that its plan has caught up with. One that holds other work is set aside."""
    record = Record(draft)
    names = {*files_under(draft)} - {_BASE_FILE, RECORD_FILE}
    with suppress(OSError):  # The plan is saved, and a draft that is left over does no harm.
        if all(record.is_as_written(name) for name in names):
            (draft / REPORT_FILE).unlink()  # First, so that no half of a draft is ever offered.
            shutil.rmtree(draft)
        else:
            draft.rename(draft.with_name(f"kept-{draft.name}"))
