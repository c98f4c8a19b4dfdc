"""One plan being edited, from opening it to closing it: the engine's steps, and their order."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QCoreApplication, QObject, QTimer, pyqtSignal

from ..folders import drafts_of, is_temporary, new_folder, plan_behind, plans_home
from ..process import EngineError
from .background import BackgroundWork
from .project import ClosedFiles, StandIn, unsaved_layer
from .route_times import RouteTimes
from .tally import Tally
from .work_folder import OTHER_VERSION, WorkFolder
from .working_copy import WorkingCopy

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..engine import Engine
    from ..launcher import Launcher
    from .tally import Fingerprint
    from .working_copy import Transfer

PROTOCOL = 2
"""The version of ``geocake edit`` that this panel speaks."""

_PAUSE_MS = 250  # The audit waits for a pause this long, so as not to run at each line of a stroke.
_ONLY_AGENTS = (
    "That edit was taken back: here a line can only change hands. To add, delete or reshape lines, "
    "edit the network, and divide it again with this plan as the previous one."
)


class Session(QObject):
    """A plan in the panel. The engine does one long step at a time, and one check beside it.

    Attributes
    ----------
    folder, draft
        The plan that Save replaces, and the draft of it that was opened or written, if any.
    copy, facts, times
        Once the plan is `opened`: its working copy, what the engine said of it, and its crews'
        route times, if it has routes.
    faults, scraps
        What the audit found. `faults` is None while the latest change has yet to be audited.
    check_failed
        Whether the audit or the routing of the latest change broke off.
    transfers
        What rebalancing moved, for as long as nothing else has changed.
    doing
        The long step that is under way: ``price-lines``, ``rebalance`` or ``save``. Else None.
    told
        Emitted with a message for the planner, and whether it is about something that went wrong.
    outdated
        Emitted when valid edits went to a draft only because another run had changed the plan.
    """

    opened = pyqtSignal()
    changed = pyqtSignal()
    progressed = pyqtSignal(str, int)
    told = pyqtSignal(str, bool)
    outdated = pyqtSignal()
    closed = pyqtSignal()

    copy: WorkingCopy
    facts: dict[str, Any]
    _engine: Engine
    _stand_in: StandIn

    def __init__(self, project: Any, folder: Path) -> None:
        super().__init__()
        self.folder = plan_behind(folder)
        self.draft = None if folder == self.folder else folder
        self.is_open = False
        self.times: RouteTimes | None = None
        self.faults: list[dict[str, Any]] | None = None
        self.scraps: list[dict[str, Any]] = []
        self.check_failed = False
        self.transfers: list[Transfer] = []
        self.doing: str | None = None
        self._project = project
        self._work = WorkFolder.new()
        self._running: set[BackgroundWork] = set()
        self._long_step: BackgroundWork | None = None
        self._check_step: BackgroundWork | None = None
        self._closed_files: ClosedFiles | None = None
        self._held: dict[Path, Fingerprint] = {}  # The state of the edits in each folder.
        self._latest: Fingerprint | None = None
        self._told_of: Fingerprint | None = None
        self._rebalanced: Fingerprint | None = None
        self._is_closing = False
        self._has_ended = False
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.check)

    @property
    def saved_in(self) -> Path | None:
        """The folder that holds the edits as they are now: the plan's, a draft's or a copy's."""
        now = self.copy.tally.fingerprint()
        folders = [folder for folder, held in self._held.items() if held == now]
        return self.folder if self.folder in folders else next(iter(folders), None)

    @property
    def has_unsaved_edits(self) -> bool:
        """Whether closing now would lose anything."""
        return self.is_open and self.saved_in is None

    @property
    def is_finished(self) -> bool:
        """Whether the plan is closed, and no step is left running."""
        return self._has_ended and not self._running

    def open(self, launcher: Launcher, after: Session | None = None) -> None:
        """Have the engine write the working copy and price its lines, `after` another's save."""

        def price_lines(step: BackgroundWork) -> tuple[dict[str, Any], Tally]:
            self._engine = launcher.engine(step)
            facts = self._work.ask(self._engine, step, "price-lines", self.draft or self.folder)
            if facts["protocol"] != PROTOCOL:
                raise EngineError(OTHER_VERSION)
            return facts, Tally(facts)

        if (name := unsaved_layer(self._project, self.draft or self.folder)) is not None:
            self.told.emit(f"The layer {name} has unsaved edits. Save or discard them first.", True)
            self.close()
        else:
            self._long_step = None if after is None else after._long_step
            self._start_long("price-lines", price_lines, self._on_priced)

    def check(self) -> None:
        """Audit the edits, and then route the zones that they changed."""
        if self.check_failed:
            self.check_failed = False
            self.told.emit("", False)
        self._keep_unsaved()
        self._start_check(self._on_edits("audit"), self._on_audited)
        self.changed.emit()

    def rebalance(self, tolerance: float | None = None) -> None:
        """Keep the lines that were moved by hand, and even out the loads with the others.

        A `tolerance`, in percent, takes the place of the plan's own.
        """
        flags = [] if tolerance is None else [f"--tolerance={tolerance:g}%"]
        work = self._on_edits("rebalance", *flags)
        self._start_long("rebalance", work, partial(self._on_rebalanced, self.copy.tally.edits()))

    def save(self, *, then_close: bool = False, anyway: bool = False) -> None:
        """Have the engine audit the plan, and write it in its folder."""
        if is_temporary(self.folder):  # QGIS would delete it, edits and all.
            lasting = new_folder(plans_home(self._project), f"{self.facts['title']} zones")
            self._save([f"--output={lasting}"], then_close=then_close)
        elif (name := unsaved_layer(self._project, self.folder)) is not None:
            self.save_draft(f"its layer {name} has unsaved edits of its own")
        else:
            self._close_files([self.folder])
            self._save(["--anyway"] if anyway else [], then_close=then_close)

    def save_copy(self, folder: Path) -> None:
        """Audit the plan, and write it in another folder."""
        self._save([f"--output={folder}"])

    def save_draft(self, reason: str) -> None:
        """Keep the edits in a folder inside the plan's, given why they cannot replace it."""
        self._close_files([])
        self._save([f"--draft-because={reason}"])

    def other_drafts(self) -> list[Path]:
        """Return the plan's drafts, apart from the one of these edits."""
        return [draft for draft in drafts_of(self.folder) if draft != self.draft]

    def cancel(self) -> None:
        """Stop the long step."""
        if self._long_step is not None:
            self._long_step.cancel()

    def close(self, *, discard: bool = False) -> None:
        """Drop the working copy. A save that is under way goes on to its end.

        Edits that no save has written stay on disk to be recovered, unless they are discarded.
        """
        self._keep_unsaved()
        self._is_closing = True
        if discard:
            self._work.forget_edits()
        if self.is_open:
            self.copy.layer.rollBack()
            self._project.removeMapLayer(self.copy.layer.id())
        self._end()

    def wait(self) -> None:
        """Wait for the steps of a closed plan. QGIS is ending, and must not cut a save short."""
        for step in list(self._running):
            step.wait()
        QCoreApplication.sendPostedEvents()
        self._tidy_up()

    def _on_edits(self, command: str, *arguments: Any) -> Callable[[BackgroundWork], Any]:
        """Return the work of running a command on the edits as they are now."""
        edits = self.copy.tally.edits()
        return lambda step: self._work.ask(self._engine, step, command, *arguments, edits=edits)

    def _keep_unsaved(self) -> None:
        """Keep on disk the edits that no folder holds, in case QGIS or the engine dies."""
        if not self.is_open or self._is_closing:
            return
        self._latest = self.copy.tally.fingerprint()
        if self._latest in self._held.values():
            self._work.forget_edits()
            return
        try:
            self._work.keep_edits(self.folder, self.copy.tally.edits())
        except OSError as error:
            self.told.emit(f"No safety copy of your edits can be kept, so save soon. {error}", True)

    def _close_files(self, folders: list[Path]) -> None:
        """Let go of some folders' files, and of the draft's, unless a layer of that is edited."""
        if self.draft is not None and unsaved_layer(self._project, self.draft) is None:
            folders = [*folders, self.draft]
        if self._closed_files is None:
            self._closed_files = ClosedFiles(self._project, folders)

    def _save(self, flags: list[str], *, then_close: bool = False) -> None:
        if self.doing == "rebalance":
            self.cancel()
        self._keep_unsaved()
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
                    self._closed_files.reopen(restyle=self._has_new_names())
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

    def _start_check(
        self, work: Callable[[BackgroundWork], Any], then: Callable[[Any], None]
    ) -> None:
        def finish(step: BackgroundWork) -> None:
            if step is self._check_step:
                self._check_step = None
            if step.isCanceled():
                return
            if step.answer is None:
                self.check_failed = True
                self.told.emit(step.error or "", True)
            else:
                then(step.answer)
            self.changed.emit()

        self._check_step = BackgroundWork(work, after=self._check_step)
        self._start(self._check_step, finish)

    def _has_new_names(self) -> bool:
        """Tell whether the plan's own layers may be styled by other names than the agents have."""
        names = self.copy.tally.fingerprint().names
        return self.folder not in self._held or self._held[self.folder].names != names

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
        self._held[self.draft or self.folder] = tally.fingerprint()
        if self.facts["routes"] is not None:
            self.times = RouteTimes(self.facts["routes"], tally)
        self._stand_in = StandIn(self._project, self.folder, self.copy.layer)
        self.copy.layer.startEditing()
        self.copy.layer.willBeDeleted.connect(self._end)
        self.copy.changed.connect(self._on_changed)
        self.copy.committed.connect(self.save)
        self.copy.refused.connect(self._on_refused)
        self.opened.emit()
        news = [each for each in step.warnings if each not in self.facts["known_warnings"]]
        self.told.emit("\n".join(news), bool(news))
        self.check()

    def _on_changed(self) -> None:
        if not self.is_open:
            return
        now = self.copy.tally.fingerprint()
        if now != self._rebalanced:
            self.transfers = []
        if now != self._told_of:
            self._told_of = None
            self.told.emit("", False)
        if not self.copy.layer.isEditCommandActive():  # A stroke of the brush waits for its pause.
            self._keep_unsaved()
        if self.times is not None:
            self.times.follow()
        self.faults = None
        self.check_failed = False
        if self._check_step is not None:
            self._check_step.cancel()
        self._pause.start()
        self.changed.emit()

    def _on_refused(self) -> None:
        self._tell_of_these_edits(_ONLY_AGENTS, True)

    def _tell_of_these_edits(self, message: str, is_trouble: bool) -> None:
        """Say something that stays in view until the next edit."""
        self._told_of = self.copy.tally.fingerprint()
        self.told.emit(message, is_trouble)

    def _on_audited(self, answer: dict[str, Any]) -> None:
        self.faults = answer["faults"]
        self.scraps = answer["scraps"]
        if self.times is not None and self.times.old:
            agents = sorted(self.times.old)
            self._start_check(self._on_edits("time-routes", *agents), self.times.receiver(agents))

    def _on_rebalanced(self, edits: dict[str, Any], step: BackgroundWork) -> None:
        if step.answer is None or step.isCanceled() or not self.is_open:
            return
        if self.copy.tally.edits() != edits or self.copy.layer.isEditCommandActive():
            self.told.emit("Lines changed hands in the meantime. Rebalance again.", True)
            return
        self.transfers = self.copy.apply(step.answer)
        self._rebalanced = self.copy.tally.fingerprint()
        self._tell_of_these_edits(step.answer["message"], False)

    def _on_saved(self, saved: Fingerprint, then_close: bool, step: BackgroundWork) -> None:
        answer = step.answer
        if answer is None:
            return
        folder = Path(answer["folder"])
        self._held[folder] = saved
        if answer["is_draft"]:
            self.draft = folder
        elif answer["replaced"] and self.draft is not None:
            self._held.pop(self.draft, None)
            self.draft = None
        if saved == self._latest:
            self._work.forget_edits()
        self._keep_unsaved()
        if self.is_open and answer["replaced"] and not self.has_unsaved_edits:
            self.transfers = []  # QGIS is about to renumber the features that were cut.
            self.copy.mark_saved()
        message = "\n".join([answer["message"], *step.warnings])
        self._tell_of_these_edits(message, answer["is_draft"] or not answer["valid"])
        if answer["was_changed"] and self.is_open:
            self.outdated.emit()
        elif then_close and not self.has_unsaved_edits:
            self.close()

    def _end(self) -> None:
        if self._has_ended:
            return
        self._keep_unsaved()
        self._has_ended = True
        self._pause.stop()
        if self.doing != "save":
            self.cancel()
        if self._check_step is not None:
            self._check_step.cancel()
        if self.is_open:
            self.is_open = False
            self._stand_in.end()
        self.closed.emit()
        QTimer.singleShot(0, self._tidy_up)  # By then the layer has let go of its file.

    def _tidy_up(self) -> None:
        if self.is_finished:
            self._work.leave()
