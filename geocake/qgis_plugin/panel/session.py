"""One plan being edited, from opening it to closing it: the engine's steps, and their order."""

from __future__ import annotations

import json
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QCoreApplication, QObject, QTimer, pyqtSignal

from ..engine import WHERE_TO_SET, run_engine
from ..process import EngineError
from .background import BackgroundWork
from .project import ClosedFiles, StandIn, unsaved_layer
from .tally import Holding, Tally
from .working_copy import WorkingCopy

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..engine import Engine
    from ..launcher import Launcher

PROTOCOL = 1
"""The version of ``geocake edit`` that this panel speaks."""

_PAUSE_MS = 250  # The audit waits for a pause this long, so as not to run at each line of a stroke.
_OTHER_VERSION = (
    "The geocake engine is of another version than this plugin. Upgrade the older of the two, or "
    f"name another engine under {WHERE_TO_SET}."
)
_ONLY_AGENTS = (
    "That edit was taken back: here a line can only change hands. To add, delete or reshape lines, "
    "edit the network, and divide it again with this plan as the previous one."
)


class Session(QObject):
    """A plan in the panel. The engine does one long step at a time, and one audit beside it.

    Attributes
    ----------
    copy, facts
        Once the plan is `opened`, its working copy and what the engine said of it.
    faults
        What the audit found, or None while the latest change has yet to be audited.
    doing
        The long step that is under way: ``price-lines``, ``rebalance`` or ``save``. Else None.
    told
        Emitted with a message for the planner, and whether it is about something that went wrong.
    """

    opened = pyqtSignal()
    changed = pyqtSignal()
    progressed = pyqtSignal(str, int)
    told = pyqtSignal(str, bool)
    closed = pyqtSignal()

    copy: WorkingCopy
    facts: dict[str, Any]
    _engine: Engine
    _stand_in: StandIn

    def __init__(self, project: Any, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self.is_open = False
        self.faults: list[dict[str, Any]] | None = None
        self.doing: str | None = None
        self._project = project
        self._workspace = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))
        self._running: set[BackgroundWork] = set()
        self._long_step: BackgroundWork | None = None
        self._audit_step: BackgroundWork | None = None
        self._closed_files: ClosedFiles | None = None
        self._saved: frozenset[Holding] = frozenset()
        self._has_ended = False
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._audit)

    @property
    def has_unsaved_edits(self) -> bool:
        """Whether closing now would lose anything."""
        return self.is_open and self.copy.tally.fingerprint() != self._saved

    @property
    def is_finished(self) -> bool:
        """Whether the plan is closed, and no step is left running."""
        return self._has_ended and not self._running

    def open(self, launcher: Launcher) -> None:
        """Have the engine write the working copy and price its lines."""

        def price_lines(step: BackgroundWork) -> tuple[dict[str, Any], Tally]:
            self._engine = launcher.engine(step)
            try:
                facts = self._ask(step, "price-lines", str(self.folder))
            except EngineError as error:
                if "No such command" in str(error):
                    raise EngineError(_OTHER_VERSION) from None
                raise
            if facts["protocol"] != PROTOCOL:
                raise EngineError(_OTHER_VERSION)
            return facts, Tally(facts)

        if (name := unsaved_layer(self._project, self.folder)) is not None:
            self.told.emit(f"The layer {name} has unsaved edits. Save or discard them first.", True)
            self.close()
        else:
            self._start_long("price-lines", price_lines, self._on_priced)

    def rebalance(self) -> None:
        """Keep the lines that were moved by hand, and even out the loads with the others."""
        work = self._on_edits("rebalance")
        self._start_long("rebalance", work, partial(self._on_rebalanced, self.copy.tally.edits()))

    def save(self, *, then_close: bool = False) -> None:
        """Have the engine audit the plan, and write it in its folder."""
        if (name := unsaved_layer(self._project, self.folder)) is not None:
            self.save_draft(f"its layer {name} has unsaved edits of its own")
            return
        if self._closed_files is None:
            self._closed_files = ClosedFiles(self._project, self.folder)
        self._save([], then_close=then_close)

    def save_copy(self, folder: Path) -> None:
        """Audit the plan, and write it in another folder."""
        self._save([f"--output={folder}"])

    def save_draft(self, reason: str) -> None:
        """Keep the edits in a folder inside the plan's, given why they cannot replace it."""
        self._save([f"--draft-because={reason}"])

    def cancel(self) -> None:
        """Stop the long step."""
        if self._long_step is not None:
            self._long_step.cancel()

    def close(self) -> None:
        """Drop the working copy, with any edits. A save that is under way goes on to its end."""
        if self.is_open:
            self.copy.layer.rollBack()
            self._project.removeMapLayer(self.copy.layer.id())
        self._end()

    def wait(self) -> None:
        """Wait for the steps of a closed plan. QGIS is ending, and must not cut a save short."""
        for step in list(self._running):
            step.wait()
        QCoreApplication.sendPostedEvents()

    def _ask(self, step: BackgroundWork, command: str, *arguments: str) -> Any:
        words = ["edit", command, str(self._workspace), *arguments]
        printed = run_engine(self._engine, words, step)
        try:
            return json.loads(printed)
        except ValueError:
            raise EngineError(_OTHER_VERSION) from None

    def _on_edits(self, command: str, *arguments: str) -> Callable[[BackgroundWork], Any]:
        """Return the work of running a command on the edits as they are now."""
        edits = self.copy.tally.edits()

        def work(step: BackgroundWork) -> Any:
            (self._workspace / f"{command}.json").write_text(json.dumps(edits))
            return self._ask(step, command, *arguments)

        return work

    def _save(self, flags: list[str], *, then_close: bool = False) -> None:
        if self.doing == "rebalance":
            self.cancel()
        then = partial(self._on_saved, self.copy.tally.fingerprint(), then_close)
        self._start_long("save", self._on_edits("save", *flags), then)

    def _start(self, step: BackgroundWork, then: Callable[[BackgroundWork], None]) -> None:
        def finish() -> None:
            step.wait()  # Qt sends the signal just before the thread is quite gone.
            self._running.discard(step)
            then(step)
            self._tidy_up()

        self._running.add(step)
        step.finished.connect(finish)
        step.start()

    def _start_long(
        self,
        command: str,
        work: Callable[[BackgroundWork], Any],
        then: Callable[[BackgroundWork], None],
    ) -> None:
        def finish(step: BackgroundWork) -> None:
            if step is self._long_step:
                self._long_step = None
                self.doing = None
                if self._closed_files is not None:
                    self._closed_files.reopen()
                    self._closed_files = None
            if step.error is not None:
                self.told.emit(step.error, True)
            then(step)
            self.changed.emit()

        self._long_step = BackgroundWork(work, after=self._long_step)
        self._long_step.progressed.connect(self.progressed)
        self.doing = command
        self._start(self._long_step, finish)
        self.told.emit("", False)
        self.changed.emit()

    def _on_priced(self, step: BackgroundWork) -> None:
        if step.answer is None or self._has_ended:
            self._end()
            return
        self.facts, tally = step.answer
        try:
            self.copy = WorkingCopy(Path(self.facts["layer"]), "Zones (editing)", tally)
        except EngineError as error:
            self.told.emit(str(error), True)
            self._end()
            return
        self.is_open = True
        self._stand_in = StandIn(self._project, self.folder, self.copy.layer)
        self.copy.layer.startEditing()
        self.copy.layer.willBeDeleted.connect(self._end)
        self.copy.changed.connect(self._on_changed)
        self.copy.committed.connect(self.save)
        self.copy.refused.connect(partial(self.told.emit, _ONLY_AGENTS, True))
        self.opened.emit()
        news = [each for each in step.warnings if each not in self.facts["known_warnings"]]
        self.told.emit("\n".join(news), bool(news))
        self._on_changed()

    def _on_changed(self) -> None:
        if not self.is_open:
            return
        self.faults = None
        if self._audit_step is not None:
            self._audit_step.cancel()
        self._pause.start()
        self.changed.emit()

    def _audit(self) -> None:
        self._audit_step = BackgroundWork(self._on_edits("audit"), after=self._audit_step)
        self._start(self._audit_step, self._on_audited)

    def _on_audited(self, step: BackgroundWork) -> None:
        if step is self._audit_step:
            self._audit_step = None
        if step.isCanceled():
            return
        if step.error is None:
            self.faults = step.answer["faults"]
        else:
            self.told.emit(f"The plan could not be checked. {step.error}", True)
        self.changed.emit()

    def _on_rebalanced(self, edits: list[dict[str, Any]], step: BackgroundWork) -> None:
        if step.answer is None or step.isCanceled() or not self.is_open:
            return
        if self.copy.tally.edits() != edits or self.copy.layer.isEditCommandActive():
            self.told.emit("Lines changed hands in the meantime. Rebalance again.", True)
            return
        self.copy.apply(step.answer)
        self.told.emit(step.answer["message"], False)

    def _on_saved(self, saved: frozenset[Holding], then_close: bool, step: BackgroundWork) -> None:
        if step.answer is None:
            return
        self._saved = saved
        if self.is_open and step.answer["replaced"] and not self.has_unsaved_edits:
            self.copy.mark_saved()
        message = "\n".join([step.answer["message"], *step.warnings])
        self.told.emit(message, step.answer["is_draft"] or not step.answer["valid"])
        if then_close and not self.has_unsaved_edits:
            self.close()

    def _end(self) -> None:
        if self._has_ended:
            return
        self._has_ended = True
        self._pause.stop()
        if self.doing != "save":
            self.cancel()
        if self._audit_step is not None:
            self._audit_step.cancel()
        if self.is_open:
            self.is_open = False
            self._stand_in.end()
        self.closed.emit()
        QTimer.singleShot(0, self._tidy_up)  # By then the layer has let go of its file.

    def _tidy_up(self) -> None:
        if self.is_finished:
            shutil.rmtree(self._workspace, ignore_errors=True)
