"""The dock: a choice of plan until one is open, then its editor, with progress and messages."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..launcher import Launcher
from ..layers import plan_of
from .editor import Editor, plain_label
from .project import plans_in
from .session import Session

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

        self.plans = QComboBox()
        self.plans.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.message = plain_label()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.hide()
        self._edit = QPushButton("Edit")
        self._bar = QProgressBar()
        self._chooser = self._make_chooser()
        self._progress = self._make_progress()
        self.setWidget(QWidget())
        self._column = QVBoxLayout(self.widget())
        for widget in (self._chooser, self._progress, self.message):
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
        self.session = Session(self._project, folder.resolve())
        self.session.opened.connect(self._on_opened)
        self.session.changed.connect(self._refresh)
        self.session.progressed.connect(self._on_progress)
        self.session.told.connect(self._tell)
        self.session.closed.connect(self._on_closed)
        self.session.open(launcher)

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
        """Offer the plans in the project, with that of the active layer chosen."""
        self.plans.clear()
        for folder in plans_in(self._project):
            self.plans.addItem(f"{folder.name}  ({folder.parent})", str(folder))
        active = self._iface.activeLayer()
        if active is not None and (folder_in_use := plan_of(active)) is not None:
            self.plans.setCurrentIndex(max(self.plans.findData(str(folder_in_use)), 0))
        has_plans = self.plans.count() > 0
        if not has_plans:
            self.plans.addItem("There is no plan in this project")
        self.plans.setEnabled(has_plans)
        self._edit.setEnabled(has_plans)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Choose a plan's folder"):
            self.open_plan(Path(folder))

    def _cancel(self) -> None:
        if self.session is not None:
            self.session.cancel()

    def _on_opened(self) -> None:
        if self.session is not None:
            self.editor = Editor(self._iface, self.session)
            self._column.insertWidget(0, self.editor, stretch=1)

    def _on_closed(self) -> None:
        if self.editor is not None:
            self.editor.hide()
            self.editor.dispose()
        self._earlier = [session for session in self._earlier if not session.is_finished]
        if self.session is not None:
            self._earlier.append(self.session)
        self.session = None
        self.editor = None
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
        self._chooser.setVisible(self.editor is None)
        self._chooser.setEnabled(self.session is None)
        self._progress.setVisible(is_busy)
        if not is_busy:
            self._on_progress("Starting the engine", 0)
