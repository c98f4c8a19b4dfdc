"""The dock: a choice of plan until one is open, then its editor, with progress and messages."""

from __future__ import annotations

import shutil
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..folders import drafts_of
from ..launcher import Launcher
from ..layers import plan_of
from ..process import explain
from .editor import Editor
from .project import plans_in
from .recovery import Recovery
from .session import Session
from .widgets import Offer, plain_label
from .work_folder import abandoned_work

_INTRODUCTION = (
    "Move lines between zones, and watch each agent's load. You work on a copy: the plan is not "
    "changed until you save."
)
_TROUBLE_STYLE = "background: #fdecea; color: #611a15; padding: 6px"


class Dock(QgsDockWidget):
    """The panel. It edits one plan at a time."""

    def __init__(self, iface: Any) -> None:
        super().__init__("geocake: edit a plan", iface.mainWindow())
        self.setObjectName("geocakePanel")
        self.session: Session | None = None
        self.editor: Editor | None = None
        self._iface = iface
        self._project = QgsProject.instance()
        self._earlier: list[Session] = []  # Those that are closed, but may still be saving.
        self._recovery: Recovery | None = None

        self.plans = QComboBox()
        self.plans.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.message = plain_label()
        self.message.hide()
        self.offer = Offer()
        self._edit = QPushButton("Edit")
        self._bar = QProgressBar()
        self._chooser = self._make_chooser()
        self._progress = self._make_progress()
        self.setWidget(QWidget())
        self._column = QVBoxLayout(self.widget())
        for widget in (self.offer, self._chooser, self._progress, self.message):
            self._column.addWidget(widget)

        self._project.layersAdded.connect(self._list_plans)
        self._project.layersRemoved.connect(self._list_plans)
        self._list_plans()
        self._refresh()

    def open_plan(self, folder: Path) -> None:
        """Begin to edit the plan in a folder."""
        if self.session is not None:
            return
        launcher = Launcher()
        try:
            self.session = Session(self._project, folder.resolve())
        except OSError as error:
            self._tell(f"The working copy can't be made. {explain(error)}", True)
            return
        self.offer.hide()
        self.session.opened.connect(self._on_opened)
        self.session.changed.connect(self._refresh)
        self.session.progressed.connect(self._on_progress)
        self.session.told.connect(self._tell)
        self.session.closed.connect(self._on_closed)
        self.session.outdated.connect(self._offer_to_replace)
        self.session.open(launcher, after=next(iter(self._saving()), None))

    def recover(self) -> None:
        """Turn into a draft any edits that a QGIS or an engine did not live to save."""
        if self._recovery is None and (work := next(abandoned_work(), None)) is not None:
            self._recovery = Recovery(work, Launcher())
            self._recovery.progressed.connect(self._on_progress)
            self._recovery.finished.connect(self._on_recovery_ended)
            self._recovery.start()
            self._refresh()

    def dispose(self) -> None:
        """Close the plan without losing its edits, let any save end, and leave the window."""
        self._project.layersAdded.disconnect(self._list_plans)
        self._project.layersRemoved.disconnect(self._list_plans)
        if self.session is not None:
            if self.session.has_unsaved_edits and self.session.doing != "save":
                self.session.save_draft("the plugin was switched off")
            self.session.close()
        self.hide()
        for session in self._earlier:
            session.wait()
        if self._recovery is not None:
            self._recovery.finished.disconnect(self._on_recovery_ended)
            self._recovery.wait()
            self._recovery.work_folder.leave()
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def _make_chooser(self) -> Any:
        browse = QPushButton("Choose a plan's folder…")
        browse.clicked.connect(self._browse)
        self._edit.clicked.connect(lambda: self.open_plan(Path(self.plans.currentData())))
        row = QHBoxLayout()
        row.addWidget(self.plans, stretch=1)
        row.addWidget(self._edit)
        chooser = QWidget()
        column = QVBoxLayout(chooser)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(plain_label(_INTRODUCTION))
        column.addLayout(row)
        column.addWidget(browse)
        column.addStretch()
        return chooser

    def _make_progress(self) -> Any:
        cancel = QPushButton("Cancel")
        cancel.clicked.connect(self._cancel)
        progress = QWidget()
        row = QHBoxLayout(progress)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._bar, stretch=1)
        row.addWidget(cancel)
        return progress

    def _list_plans(self, *_: Any) -> None:
        """Offer the plans in the project and their drafts, with the active layer's chosen."""
        self.plans.clear()
        # A plan that is being saved has its layers closed, and would not be found by them.
        plans = [*plans_in(self._project), *(session.folder for session in self._saving())]
        for folder in dict.fromkeys(each for plan in plans for each in (plan, *drafts_of(plan))):
            self.plans.addItem(f"{folder.name}  ({folder.parent})", str(folder))
        active = self._iface.activeLayer()
        if active is not None and (folder_in_use := plan_of(active)) is not None:
            self.plans.setCurrentIndex(max(self.plans.findData(str(folder_in_use)), 0))
        has_plans = self.plans.count() > 0
        if not has_plans:
            self.plans.addItem("There is no plan in this project")
        self.plans.setEnabled(has_plans)
        self._edit.setEnabled(has_plans)

    def _saving(self) -> list[Session]:
        return [session for session in reversed(self._earlier) if session.doing == "save"]

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Choose a plan's folder"):
            self.open_plan(Path(folder))

    def _cancel(self) -> None:
        if self.session is not None:
            self.session.cancel()
        if self._recovery is not None:
            self._recovery.cancel()

    def _on_opened(self) -> None:
        if self.session is not None:
            self.editor = Editor(self._iface, self.session)
            self._column.insertWidget(1, self.editor, stretch=1)
            self._offer_draft(self.session)

    def _offer_draft(self, session: Session) -> None:
        if session.draft is None and (drafts := session.other_drafts()):
            self.offer.make(
                f"This plan has a draft, {drafts[0].name}, with edits that did not replace it.",
                {
                    "Open the draft": partial(self._switch_to, drafts[0]),
                    "Delete it…": partial(self._delete_draft, session, drafts[0]),
                },
            )

    def _switch_to(self, folder: Path) -> None:
        if self.editor is not None and not self.editor.close_plan():
            return
        if self.session is not None:  # It is still being opened.
            self.session.close()
        self.open_plan(folder)

    def _delete_draft(self, session: Session, draft: Path) -> None:
        if self._confirms("Delete this draft, with its edits?"):
            shutil.rmtree(draft, ignore_errors=True)
        self._offer_draft(session)

    def _offer_to_replace(self) -> None:
        if (session := self.session) is not None:
            text = "You can put your edits in the place of what that run wrote."
            self.offer.make(text, {"Replace the plan": lambda: session.save(anyway=True)})

    def _on_recovery_ended(self) -> None:
        recovery = self._recovery
        if recovery is None:
            return
        recovery.wait()
        recovery.work_folder.leave()
        self._recovery = None
        self._refresh()
        if recovery.answer is not None:
            draft = Path(recovery.answer["folder"])
            text = f"Your unsaved edits to {recovery.plan} were recovered, as {draft.name}."
            self.offer.make(text, {"Open the draft": partial(self._switch_to, draft)})
            self._list_plans()
            self.recover()
        elif recovery.error is not None:
            self.offer.make(
                f"Your unsaved edits to {recovery.plan} could not be recovered. {recovery.error}",
                {"Try again": self.recover, "Discard them…": partial(self._discard, recovery)},
            )

    def _discard(self, recovery: Recovery) -> None:
        if self._confirms("Discard these edits for good?"):
            recovery.work_folder.forget_edits()
        self.recover()

    def _confirms(self, question: str) -> bool:
        answer = QMessageBox.question(self, "geocake", question)
        return bool(answer == QMessageBox.StandardButton.Yes)

    def _on_closed(self) -> None:
        if self.editor is not None:
            self.editor.hide()
            self.editor.dispose()
        self._earlier = [session for session in self._earlier if not session.is_finished]
        if self.session is not None:
            self._earlier.append(self.session)
            self.session.changed.connect(self._list_plans)  # Its save may yet write a draft.
        self.session = None
        self.editor = None
        self.offer.hide()
        self._list_plans()
        self._refresh()

    def _on_progress(self, doing: str, percent: int) -> None:
        self._bar.setFormat(doing)
        self._bar.setValue(percent)

    def _tell(self, text: str, is_trouble: bool) -> None:
        self.message.setText(text)
        self.message.setStyleSheet(_TROUBLE_STYLE if is_trouble else "")
        self.message.setVisible(bool(text))
        if is_trouble and not self.isUserVisible():
            self._iface.messageBar().pushWarning("geocake", escape(text))

    def _refresh(self) -> None:
        is_busy = self.session is not None and self.session.doing is not None
        is_busy = is_busy or self._recovery is not None
        self._chooser.setVisible(self.editor is None)
        self._chooser.setEnabled(self.session is None)
        self._progress.setVisible(is_busy)
        if not is_busy:
            self._on_progress("Starting the engine", 0)
