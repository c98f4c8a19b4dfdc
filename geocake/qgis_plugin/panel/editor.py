"""The page of the dock for a plan that is open: its tools, its agents and its faults."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsMapSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QInputDialog,
    QMessageBox,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ..folders import is_temporary
from .brush import Brush
from .places import PlaceList
from .table import KEYS, AgentTable, Figures
from .widgets import button, plain_label

if TYPE_CHECKING:
    from collections.abc import Callable

    from .session import Session

_MOST_TOLERANCE = 25  # Percent.
_VERTEX_MARKERS = QgsMapSettings.Flag.DrawEditingInfo


class Editor(QWidget):
    """Shows a session, and passes on what the planner asks of it."""

    def __init__(self, iface: Any, session: Session) -> None:
        super().__init__()
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._session = session
        self._copy = session.copy
        self._figures = Figures(session.facts)
        self._brush = Brush(self._canvas, self._copy)
        self._keys = [
            self._key(agent) for agent in range(len(self._copy.tally.agents))[: len(KEYS)]
        ]

        self.table = AgentTable(self._copy.tally, session.times, self._figures)
        self.table.chosen.connect(self._brush.dip)
        self.table.asked_to_give.connect(self.give)
        self.table.asked_to_rename.connect(self._rename)
        self.saved = plain_label()
        self.total = plain_label()
        self.state = plain_label()
        self.faults = PlaceList(iface, session, self._figures)
        self.tolerance = self._tolerance_box()
        self._check_again = button("Check again", session.check)
        self._rebalance = button("Rebalance around my edits", self._start_rebalancing)
        self._rebalance.setToolTip(
            session.facts["why_not_rebalance"]
            or "Keep the lines that you moved, and even out the loads with the least other change"
        )
        self._save = button("Save", session.save)
        self._save_copy = button("Save a copy…", self._save_elsewhere)
        self._lay_out()

        session.changed.connect(self._refresh)
        self._refresh()
        iface.setActiveLayer(self._copy.layer)
        # QGIS marks each vertex of a selected line that is being edited, which hides the line.
        self._had_markers = self._canvas.mapSettings().testFlag(_VERTEX_MARKERS)
        self._draw_markers(False)

    def dispose(self) -> None:
        """Leave the map as it was: with no brush, keys or marks of the panel's."""
        self._session.changed.disconnect(self._refresh)
        self._brush.dispose()
        self.faults.dispose()
        self._draw_markers(self._had_markers)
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

    def _draw_markers(self, drawn: bool) -> None:
        settings = QgsMapSettings(self._canvas.mapSettings())
        settings.setFlag(_VERTEX_MARKERS, drawn)
        self._canvas.setMapSettingsFlags(settings.flags())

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
        for each in (self._save, self._save_copy, button("Close", self.close_plan)):
            buttons.addWidget(each)
        rebalancing = QHBoxLayout()
        rebalancing.addWidget(self._rebalance, stretch=1)
        rebalancing.addWidget(self.tolerance)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (title, plain_label(str(self._session.folder)), self.saved, self._toolbar()):
            column.addWidget(widget)
        column.addWidget(self.table, stretch=1)
        for widget in (self.total, self.state, self._check_again, self.faults):
            column.addWidget(widget)
        column.addLayout(rebalancing)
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
        tip = "Give the chosen agent another name"
        add("Rename", "/mActionEditTable.svg", tip, lambda: self._rename(self.table.agent))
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

    def _rename(self, agent: int) -> None:
        names = self._copy.tally.names
        if (reason := self._session.facts["why_not_rename"][agent]) is not None:
            self._session.told.emit(reason, True)
            return
        typed, is_given = QInputDialog.getText(self, "geocake", "New name:", text=names[agent])
        name = " ".join(typed.split())
        if not (is_given and name and self._session.is_open) or name == names[agent]:
            return
        if name.casefold() in (other.casefold() for other in names if other != names[agent]):
            self._session.told.emit(f"Another agent is called {name}. Choose another name.", True)
        else:
            self._copy.rename(agent, name)

    def _tolerance_box(self) -> Any:
        own = self._session.facts["tolerance"]
        box = QDoubleSpinBox()
        box.setPrefix("Tolerance ")
        box.setSuffix("%")
        box.setDecimals(1)
        box.setRange(0, max(_MOST_TOLERANCE, 100 * (own or 0)))
        box.setValue(100 * (own or 0))
        box.setToolTip("Accept a worst load this far from the best, for less change")
        box.setEnabled(own is not None)
        self._own_tolerance = box.value()
        return box

    def _start_rebalancing(self) -> None:
        tolerance = self.tolerance.value()
        self._session.rebalance(None if tolerance == self._own_tolerance else tolerance)

    def _refresh(self) -> None:
        session = self._session
        self.table.refresh()
        if session.faults is not None:
            self.table.flag({fault["agent"] for fault in session.faults})
        self.faults.refresh()
        self.saved.setText(self._saved())
        self.total.setText(self._total())
        self.state.setText(self._state())
        self._check_again.setVisible(session.check_failed)
        is_free = session.doing is None
        self._rebalance.setEnabled(is_free and not session.facts["why_not_rebalance"])
        self._save.setEnabled(is_free)
        self._save_copy.setEnabled(is_free)

    def _saved(self) -> str:
        session = self._session
        folder = session.saved_in
        if session.doing == "save":
            return "Saving…"
        if folder is None:
            return "Not saved."
        if folder == session.draft:
            return f"Kept as {folder.name}. The plan does not have these edits yet."
        if folder != session.folder:
            return f"Saved as a copy in {folder}. The plan does not have these edits."
        if is_temporary(folder):
            return "Saved only until QGIS quits. Press Save to keep it."
        return "Saved."

    def _total(self) -> str:
        tally = self._copy.tally
        times = self._session.times
        figures = self._figures
        parts = [f"Total {figures.length(sum(tally.metres))}"]
        if figures.amount_heading:
            parts.append(f"{figures.amount_heading.lower()} {figures.amount(sum(tally.amounts))}")
        loads = tally.loads
        if times is not None and times.by_time:
            loads = [] if times.old else times.loads or []
        if loads:
            loads = [*loads, *(load for each in tally.further_loads.values() for load in each)]
            worst = max(loads) if self._session.facts["mode"] == "chore" else min(loads)
            parts.append(f"worst load {figures.load(worst)}")
        return "  ·  ".join(parts)

    def _state(self) -> str:
        session = self._session
        faults = session.faults
        moved = self._copy.tally.moved_by_hand
        sentences = []
        if moved:
            sentences.append(f"{moved:,} {'line' if moved == 1 else 'lines'} moved by hand.")
        if faults is None:
            sentences.append("The check broke off." if session.check_failed else "Checking…")
        elif faults:
            count = "1 fault" if len(faults) == 1 else f"{len(faults):,} faults"
            sentences.append(f"The plan has {count}. Click one to see it.")
        else:
            sentences.append("The plan is valid.")
        if faults is not None and session.times is not None and session.times.old:
            sentences.append("No routes were found." if session.check_failed else "Routing…")
        return " ".join(sentences)

    def _save_elsewhere(self) -> None:
        start = str(self._session.folder.parent)
        if folder := QFileDialog.getExistingDirectory(self, "Choose an empty folder", start):
            self._session.save_copy(Path(folder))

    def close_plan(self) -> bool:
        """Close the plan, asking what to do with any edits. Return whether it is closed now."""
        discard = False
        if self._session.has_unsaved_edits and self._session.doing != "save":
            buttons = QMessageBox.StandardButton
            choices = buttons.Save | buttons.Discard | buttons.Cancel
            answer = QMessageBox.question(self, "geocake", "Save your edits to the plan?", choices)
            if answer == buttons.Save:
                self._session.save(then_close=True)
            discard = answer == buttons.Discard
            if not discard:
                return False
        self._session.close(discard=discard)
        return True
