"""The page of the dock for a plan that is open: its tools, its agents and its faults."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QMessageBox,
    QPushButton,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from .brush import Brush
from .table import KEYS, AgentTable, Figures

if TYPE_CHECKING:
    from collections.abc import Callable

    from .session import Session

_MOST_FAULTS = 200  # A longer list would be slow to fill, and nobody would read it.
_FAULT_ROWS = 4
_SURROUNDINGS = 3  # A fault is shown in a view this many times its own size.
_CLOSEST_SCALE = 4000  # A closer view would show too few streets to tell where one is.


def plain_label(text: str = "") -> Any:
    """Return a label that wraps, and that never takes a name for HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class Editor(QWidget):
    """Shows a session, and passes on what the planner asks of it."""

    def __init__(self, iface: Any, session: Session) -> None:
        super().__init__()
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._session = session
        self._copy = session.copy
        self._figures = Figures(session.facts)
        self._listed: list[dict[str, Any]] | None = None
        self._brush = Brush(self._canvas, self._copy)
        self._keys = [
            self._key(agent) for agent in range(len(self._copy.tally.agents))[: len(KEYS)]
        ]

        self.table = AgentTable(self._copy.tally, self._figures)
        self.table.chosen.connect(self._brush.dip)
        self.table.asked_to_give.connect(self.give)
        self.total = plain_label()
        self.state = plain_label()
        self.faults = QListWidget()
        self.faults.setWordWrap(True)
        self.faults.setIconSize(iface.iconSize(True))
        self.faults.setMaximumHeight(2 * _FAULT_ROWS * self.fontMetrics().height())
        self.faults.itemClicked.connect(self._zoom_to_fault)
        self.faults.itemActivated.connect(self._zoom_to_fault)
        self._rebalance = _button("Rebalance around my edits", session.rebalance)
        self._rebalance.setToolTip(
            session.facts["why_not_rebalance"]
            or "Keep the lines that you moved, and even out the loads with the least other change"
        )
        self._save = _button("Save", session.save)
        self._save_copy = _button("Save a copy…", self._save_elsewhere)
        self._lay_out()

        session.changed.connect(self._refresh)
        self._refresh()
        iface.setActiveLayer(self._copy.layer)

    def dispose(self) -> None:
        """Take the brush and the keys off the map."""
        self._session.changed.disconnect(self._refresh)
        self._brush.dispose()
        for key in self._keys:
            self._canvas.removeAction(key)
        self.deleteLater()

    def give(self, agent: int, _checked: bool = False) -> None:
        """Give an agent the selected lines, if there are any, and make it the brush's agent."""
        self.table.choose(agent)
        layer = self._copy.layer
        self._iface.setActiveLayer(layer)  # QGIS's Undo works on the active layer.
        if layer.selectedFeatureCount() and not layer.isEditCommandActive():
            self._copy.give(layer.selectedFeatureIds(), agent)
            layer.removeSelection()  # Selected lines are yellow, which would hide the change.

    def _key(self, agent: int) -> Any:
        """Make a key that works on the map and in the dock, and leaves typing elsewhere alone."""
        key = QAction(self)
        key.setShortcut(QKeySequence(KEYS[agent]))
        key.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        key.triggered.connect(partial(self.give, agent))
        self.addAction(key)
        self._canvas.addAction(key)
        return key

    def _lay_out(self) -> None:
        title = plain_label(self._session.facts["title"])
        title.setStyleSheet("font-weight: bold")
        self.total.setStyleSheet("font-weight: bold")
        buttons = QHBoxLayout()
        for button in (self._save, self._save_copy, _button("Close", self._close)):
            buttons.addWidget(button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(title)
        column.addWidget(self._toolbar())
        column.addWidget(self.table, stretch=1)
        for widget in (self.total, self.state, self.faults, self._rebalance):
            column.addWidget(widget)
        column.addLayout(buttons)

    def _toolbar(self) -> Any:
        bar = QToolBar()
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(self._iface.iconSize(True))

        def add(text: str, icon: str, tip: str, act: Callable[[], None]) -> Any:
            action = bar.addAction(QgsApplication.getThemeIcon(icon), text)
            action.setToolTip(tip)
            action.triggered.connect(lambda: self._on_my_layer(act))
            return action

        select = self._iface.actionSelectRectangle().trigger
        stack = self._copy.layer.undoStack()
        add("Select", "/mActionSelectRectangle.svg", "Select lines, then press Give", select)
        tip = "Drag over lines to give them to the chosen agent. + and − resize the brush"
        brush = add("Brush", "/mActionSelectFreehand.svg", tip, self._take_brush)
        brush.setCheckable(True)
        self._brush.setAction(brush)
        tip = "Let rebalancing move the selected lines, though you moved them by hand"
        add("Release", "/unlocked.svg", tip, self._release)
        add("Undo", "/mActionUndo.svg", "Undo", stack.undo)
        add("Redo", "/mActionRedo.svg", "Redo", stack.redo)
        return bar

    def _on_my_layer(self, act: Callable[[], None]) -> None:
        self._iface.setActiveLayer(self._copy.layer)
        act()
        self._copy.layer.triggerRepaint()

    def _take_brush(self) -> None:
        self._canvas.setMapTool(self._brush)
        self._brush.action().setChecked(True)
        self._canvas.setFocus()

    def _release(self) -> None:
        self._copy.release(self._copy.layer.selectedFeatureIds())
        self._copy.layer.removeSelection()

    def _refresh(self) -> None:
        session = self._session
        self.table.refresh()
        self.total.setText(self._total())
        self.state.setText(self._state())
        # While the next audit runs, the last one's faults stay in view, greyed.
        self.faults.setEnabled(session.faults is not None)
        if session.faults is not None and session.faults is not self._listed:
            self._list_faults(session.faults)
        self.faults.setVisible(bool(self._listed))
        is_free = session.doing is None
        self._rebalance.setEnabled(is_free and not session.facts["why_not_rebalance"])
        self._save.setEnabled(is_free)
        self._save_copy.setEnabled(is_free)

    def _total(self) -> str:
        tally = self._copy.tally
        figures = self._figures
        parts = [f"Total {figures.length(sum(tally.metres))}"]
        if figures.amount_heading:
            parts.append(f"{figures.amount_heading.lower()} {figures.amount(sum(tally.amounts))}")
        worst = max(tally.loads) if self._session.facts["mode"] == "chore" else min(tally.loads)
        return "  ·  ".join([*parts, f"worst load {figures.load(worst)}"])

    def _state(self) -> str:
        faults = self._session.faults
        moved = self._copy.tally.moved_by_hand
        edits = f"{moved:,} {'line' if moved == 1 else 'lines'} moved by hand. " if moved else ""
        if faults is None:
            return f"{edits}Checking…"
        if not faults:
            return f"{edits}The plan is valid."
        count = "1 fault" if len(faults) == 1 else f"{len(faults):,} faults"
        return f"{edits}The plan has {count}. Click one to see it."

    def _list_faults(self, faults: list[dict[str, Any]]) -> None:
        self._listed = faults
        self.table.flag({fault["agent"] for fault in faults})
        self.faults.clear()
        warning = QgsApplication.getThemeIcon("/mIconWarning.svg")
        for fault in faults[:_MOST_FAULTS]:
            QListWidgetItem(warning, fault["text"], self.faults)

    def _zoom_to_fault(self, item: Any) -> None:
        """Show the lines at fault, and select them, so that one more click can give them away."""
        layer = self._copy.layer
        layer.selectByIds((self._listed or [])[self.faults.row(item)]["features"])
        if not layer.selectedFeatureCount():
            return
        self._iface.setActiveLayer(layer)
        # Grown before it is transformed: QGIS takes a box with no height for a single point.
        box = layer.boundingBoxOfSelected()
        box = box.buffered(max(box.width(), box.height()) * (_SURROUNDINGS - 1) / 2)
        self._canvas.setExtent(self._canvas.mapSettings().layerExtentToOutputExtent(layer, box))
        if layer.crs().isValid() and self._canvas.scale() < _CLOSEST_SCALE:
            self._canvas.zoomScale(_CLOSEST_SCALE)
        self._canvas.refresh()

    def _save_elsewhere(self) -> None:
        start = str(self._session.folder.parent)
        if folder := QFileDialog.getExistingDirectory(self, "Choose an empty folder", start):
            self._session.save_copy(Path(folder))

    def _close(self) -> None:
        if self._session.has_unsaved_edits and self._session.doing != "save":
            buttons = QMessageBox.StandardButton
            choices = buttons.Save | buttons.Discard | buttons.Cancel
            answer = QMessageBox.question(self, "geocake", "Save your edits to the plan?", choices)
            if answer == buttons.Save:
                self._session.save(then_close=True)
            if answer != buttons.Discard:
                return
        self._session.close()


def _button(text: str, act: Callable[[], None]) -> Any:
    button = QPushButton(text)
    button.clicked.connect(lambda: act())  # noqa: PLW0108 (Qt would pass `act` an argument)
    return button
