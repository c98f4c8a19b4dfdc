"""The folder that the panel shares with the engine. It outlasts QGIS while it has unsaved edits."""

from __future__ import annotations

import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QLockFile

from ..engine import WHERE_TO_SET, run_engine
from ..launcher import private_places
from ..process import EngineError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..engine import Engine

OTHER_VERSION = (
    "The geocake engine is of another version than this plugin. Upgrade the older of the two, or "
    f"name another engine under {WHERE_TO_SET}."
)

_UNSAVED = "unsaved.json"


class WorkFolder:
    """One plan's working copy, locked for as long as a living QGIS uses it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = QLockFile(f"{path}.lock")
        self._lock.setStaleLockTime(0)  # A lock is stale when its process is gone, not by age.
        self.is_mine = bool(self._lock.tryLock(0))

    @classmethod
    def new(cls) -> WorkFolder:
        """Make a folder that only this user can read."""
        _home().mkdir(parents=True, exist_ok=True)
        return cls(Path(tempfile.mkdtemp(dir=_home())))

    def ask(
        self, engine: Engine, feedback: Any, command: str, *arguments: Any, edits: Any = None
    ) -> Any:
        """Run a step of ``geocake edit``, on some edits if it takes any, and return its answer."""
        if edits is not None:
            (self.path / f"{command}.json").write_text(json.dumps(edits))
        words = ["edit", command, str(self.path), *map(str, arguments)]
        try:
            return json.loads(run_engine(engine, words, feedback))
        except ValueError:
            raise EngineError(OTHER_VERSION) from None
        except EngineError as error:
            if "No such command" in str(error):
                raise EngineError(OTHER_VERSION) from None
            raise

    def keep_edits(self, plan: Path, edits: dict[str, Any]) -> None:
        """Write down the edits to a plan, all at once or not at all."""
        written = self.path / f"{_UNSAVED}.new"
        written.write_text(json.dumps({"plan": str(plan), "edits": edits}))
        written.replace(self.path / _UNSAVED)

    def kept_edits(self) -> dict[str, Any] | None:
        """Return the ``plan`` and the ``edits`` that were written down, if there are any."""
        try:
            return dict(json.loads((self.path / _UNSAVED).read_bytes()))
        except (OSError, ValueError):
            return None

    def forget_edits(self) -> None:
        """Note that nothing is unsaved."""
        with suppress(OSError):  # At worst, edits that are safe already are recovered again.
            (self.path / _UNSAVED).unlink()

    def leave(self) -> None:
        """Let go of the folder, and remove it unless it has edits to recover."""
        if self.is_mine:
            if not (self.path / _UNSAVED).exists():
                shutil.rmtree(self.path, ignore_errors=True)
            self._lock.unlock()
            self.is_mine = False


def abandoned_work() -> Iterator[WorkFolder]:
    """Yield, locked, the folders with edits that no QGIS is working on. Remove the empty ones."""
    for path in sorted(filter(Path.is_dir, _home().glob("*"))):
        work = WorkFolder(path)
        if work.is_mine and work.kept_edits() is not None:
            yield work
        else:
            work.leave()


def has_abandoned_edits() -> bool:
    """Tell whether there are edits to recover."""
    work = next(abandoned_work(), None)
    if work is not None:
        work.leave()
    return work is not None


def _home() -> Path:
    return private_places().own.with_name("geocake-editing")
