"""Name folders and files, find a plan's drafts, and give it a folder that outlasts QGIS."""

from __future__ import annotations

import re
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QStandardPaths

from . import settings

_DRAFT_PREFIX = "draft-"
_LONGEST_STEM = 50  # Windows limits a whole path to 260 characters.
# Names that Windows keeps for devices, and that a GeoPackage keeps for its own tables.
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|(gpkg|sqlite_|rtree_).*", re.IGNORECASE)


def safe_name(words: str) -> str:
    """Return a name in a form that is safe for a folder, a file, and a table in a GeoPackage."""
    name = re.sub(r"[^\w-]+", " ", words)[:_LONGEST_STEM].strip(" -") or "layer"
    return f"layer {name}" if _RESERVED.fullmatch(name) else name


def plan_behind(folder: Path) -> Path:
    """Return the plan that a folder is a draft of, or else the folder itself."""
    is_draft = folder.name.startswith(_DRAFT_PREFIX) and (folder.parent / "report.json").is_file()
    return folder.parent if is_draft else folder


def drafts_of(plan: Path) -> list[Path]:
    """Return the drafts in a plan's folder, the latest first."""
    return sorted(
        (path.parent for path in plan.glob(f"{_DRAFT_PREFIX}*/report.json")), reverse=True
    )


def is_temporary(folder: Path) -> bool:
    """Tell whether QGIS will delete a folder when it quits."""
    return folder.resolve().is_relative_to(Path(QgsProcessingUtils.tempFolder()).resolve())


def plans_home(project: Any) -> Path:
    """Return where plans go for which no folder was chosen."""
    if chosen := settings.value(settings.PLANS):
        return Path(chosen).expanduser()
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(project.homePath() or documents or Path.home(), "geocake")


def new_folder(home: Path, words: str) -> Path:
    """Return a path in `home` that is named after some words, and is not taken."""
    name = safe_name(words)
    paths = (home / (name if number == 1 else f"{name} {number}") for number in count(1))
    return next(path for path in paths if not path.exists())
