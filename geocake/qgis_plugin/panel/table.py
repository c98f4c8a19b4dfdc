"""The table of agents: each one's colour, figures and loads, and a button to give it lines."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPalette, QPixmap
from qgis.PyQt.QtWidgets import (
    QHeaderView,
    QStyledItemDelegate,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
)

if TYPE_CHECKING:
    from collections.abc import Collection

    from .route_times import RouteTimes
    from .tally import Tally

KEYS = "1234567890"
"""The keys that give lines to the first agents."""

_NAME, _LENGTH, _AMOUNT, _LOAD, _GIVE, _ROUTE, _FURTHER = range(7)
_BAR = Qt.ItemDataRole.UserRole  # A load's cell keeps its bar's length and colour here.
_FULL_BAR = 1.25  # The load that fills a bar, unless some load is greater.
_BAR_ALPHA = 130  # Pale enough for the figure on it to be read.
_BAR_CHARACTERS = 13
_NAME_CHARACTERS = 22
_SWATCH_PX = 14
_SMALL_UNITS = {"km": ("m", 1.0), "mi": ("ft", 0.3048)}
_OLD = "#909090"
_UNKNOWN = "…"
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Figures:
    """Writes a plan's lengths and amounts in its units, and in the user's way with numbers."""

    def __init__(self, facts: dict[str, Any]) -> None:
        self.amount_heading = facts["amount_heading"]
        self._unit = facts["length_unit"]
        self._metres_in_unit = facts["metres_in_unit"]
        self._amount_decimals = facts["amount_decimals"]

    def length(self, metres: float) -> str:
        """Write a length, finely enough for one street to show."""
        return f"{_number(metres / self._metres_in_unit, 2)} {self._unit}"

    def stretch(self, metres: float) -> str:
        """Write a length that may be too short for `length` to show."""
        if metres >= self._metres_in_unit:
            return self.length(metres)
        unit, size = _SMALL_UNITS[self._unit]
        return f"{_number(max(metres / size, 1), 0)} {unit}"

    def amount(self, amount: float) -> str:
        """Write a cost or a value."""
        return _number(amount, self._amount_decimals)

    def load(self, load: float) -> str:
        """Write a load, as a percentage of the fair part."""
        return f"{_number(100 * load, 1)}%"

    def time(self, seconds: float) -> str:
        """Write a route's time as the engine does, to the nearest minute."""
        hours, minutes = divmod(round(seconds / 60), 60)
        if not hours:
            return f"{minutes} min"
        return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def _number(value: float, decimals: int) -> str:
    # A total that has been emptied line by line can end a hair below zero.
    return str(QLocale().toString(max(value, 0.0), "f", decimals))


class _LoadBar(QStyledItemDelegate):
    """Draws a load as a bar in the agent's colour, with a tick at the fair part."""

    def paint(self, painter: Any, option: Any, index: Any) -> None:
        filled, fair, colour = index.data(_BAR)
        track = option.rect.adjusted(4, 3, -4, -3)
        ink = option.palette.color(QPalette.ColorRole.Text)
        tint = QColor(colour)
        tint.setAlpha(_BAR_ALPHA)
        tick = track.left() + round(fair * track.width())
        painter.save()
        painter.fillRect(option.rect, option.palette.color(QPalette.ColorRole.Base))
        painter.fillRect(track.adjusted(0, 0, -round((1 - filled) * track.width()), 0), tint)
        painter.setPen(ink)
        painter.drawLine(tick, option.rect.top(), tick, option.rect.bottom())
        painter.drawText(track.adjusted(4, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, index.data())
        painter.restore()


class AgentTable(QTreeWidget):
    """One row for each agent.

    Attributes
    ----------
    chosen, asked_to_give, asked_to_rename
        Emitted with an agent: when its row is chosen, its button pressed, or its name
        double-clicked.
    """

    chosen = pyqtSignal(int)
    asked_to_give = pyqtSignal(int)
    asked_to_rename = pyqtSignal(int)

    def __init__(self, tally: Tally, times: RouteTimes | None, figures: Figures) -> None:
        super().__init__()
        self._tally = tally
        self._figures = figures
        self._times = times
        further = [f"Load of {name}" for name in tally.further_loads]
        load = "Time load" if times is not None and times.by_time else "Load"
        headings = ["Agent", "Length", figures.amount_heading or "", load, "", "Route", *further]
        self.setHeaderLabels(headings)
        self._bars = [_LOAD, *range(_FURTHER, len(headings))]
        for column, name in enumerate(further, _FURTHER):
            self.headerItem().setToolTip(column, f"<p>{escape(name)}</p>")
        self.header().moveSection(_ROUTE, _LOAD)
        self.header().moveSection(self.header().visualIndex(_GIVE), len(headings) - 1)
        self.setColumnHidden(_ROUTE, times is None)
        self.setColumnHidden(_AMOUNT, figures.amount_heading is None)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        for column in self._bars:
            self.setItemDelegateForColumn(column, _LoadBar(self))
        self._swatches = [_swatch(agent.colour) for agent in tally.agents]
        self._rows = [self._add_row(agent) for agent in range(len(tally.agents))]
        self.refresh()
        self._fit_columns()
        self.setCurrentItem(self._rows[0])
        self.currentItemChanged.connect(lambda row: self.chosen.emit(self.indexOfTopLevelItem(row)))
        self.itemDoubleClicked.connect(self._on_double_click)

    @property
    def agent(self) -> int:
        """The agent whose row is the current one."""
        return int(self.indexOfTopLevelItem(self.currentItem()))

    def choose(self, agent: int) -> None:
        """Make an agent's row the current one."""
        self.setCurrentItem(self._rows[agent])

    def refresh(self) -> None:
        """Show the tally as it is now."""
        tally = self._tally
        for agent, row in enumerate(self._rows):
            row.setText(_NAME, tally.names[agent])
            row.setToolTip(_NAME, f"<p>{escape(tally.names[agent])}</p>")
            row.setText(_LENGTH, self._figures.length(tally.metres[agent]))
            row.setText(_AMOUNT, self._figures.amount(tally.amounts[agent]))
        times = self._times
        if times is not None:
            self._show_times(times)
        if times is not None and times.by_time:
            self._show_loads(_LOAD, times.loads, are_old=bool(times.old))
        else:
            self._show_loads(_LOAD, tally.loads)
        for column, loads in enumerate(tally.further_loads.values(), _FURTHER):
            self._show_loads(column, loads)

    def flag(self, at_fault: Collection[int]) -> None:
        """Mark the agents whose zones have a fault, and no others."""
        warning = QgsApplication.getThemeIcon("/mIconWarning.svg")
        for agent, row in enumerate(self._rows):
            row.setIcon(_LENGTH, warning if agent in at_fault else QIcon())

    def _show_times(self, times: RouteTimes) -> None:
        for agent, (row, seconds) in enumerate(zip(self._rows, times.seconds)):
            is_old = agent in times.old
            text = _UNKNOWN if seconds is None else self._figures.time(seconds)
            row.setText(_ROUTE, f"was {text}" if is_old and seconds is not None else text)
            row.setData(_ROUTE, Qt.ItemDataRole.ForegroundRole, QColor(_OLD) if is_old else None)

    def _show_loads(self, column: int, loads: list[float] | None, *, are_old: bool = False) -> None:
        """Fill a column of bars. Loads that the latest edit has outdated are grey, and say so."""
        full = max([_FULL_BAR, *(loads or ())])
        for agent, row in enumerate(self._rows):
            load = loads[agent] if loads else 0.0
            text = f"{'was ' if are_old else ''}{self._figures.load(load)}"
            colour = _OLD if are_old else self._tally.agents[agent].colour
            row.setText(column, text if loads else _UNKNOWN)
            row.setData(column, _BAR, [load / full, 1 / full, colour])

    def _add_row(self, agent: int) -> Any:
        row = QTreeWidgetItem(self)
        row.setIcon(_NAME, self._swatches[agent])
        for column in (_LENGTH, _AMOUNT, _ROUTE):
            row.setTextAlignment(column, _RIGHT)
        button = QToolButton()
        button.setText(f"Give ({KEYS[agent]})" if agent < len(KEYS) else "Give")
        button.setToolTip("Give this agent the selected lines")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(partial(self._give, agent))
        self.setItemWidget(row, _GIVE, button)
        return row

    def _give(self, agent: int, _checked: bool = False) -> None:
        self.asked_to_give.emit(agent)

    def _on_double_click(self, row: Any, column: int) -> None:
        if column == _NAME:
            self.asked_to_rename.emit(self.indexOfTopLevelItem(row))

    def _fit_columns(self) -> None:
        """Give the figures room to grow, so that no column moves while the planner works."""
        width_of = self.fontMetrics().horizontalAdvance
        margin = width_of("00")
        longest = self._figures.length(2 * max(self._tally.metres))
        largest = self._figures.amount(2 * max(self._tally.amounts))
        self.setColumnWidth(_LENGTH, width_of(longest) + margin + _SWATCH_PX + margin // 2)
        self.setColumnWidth(_AMOUNT, max(width_of(largest), width_of("Amount")) + margin)
        self.setColumnWidth(_ROUTE, width_of("was 00 h 00 min") + margin)
        for column in self._bars:
            self.setColumnWidth(column, width_of("0") * _BAR_CHARACTERS)
        self.setColumnWidth(_GIVE, self.itemWidget(self._rows[0], _GIVE).sizeHint().width())
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        others = sum(map(self.columnWidth, range(_LENGTH, self.columnCount())))
        self.setMinimumWidth(others + width_of("0") * _NAME_CHARACTERS)


def _swatch(colour: str) -> Any:
    picture = QPixmap(_SWATCH_PX, _SWATCH_PX)
    picture.fill(QColor(colour))
    icon = QIcon(picture)
    icon.addPixmap(picture, QIcon.Mode.Selected)  # Or the chosen row would tint it.
    return icon
