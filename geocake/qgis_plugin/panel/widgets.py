"""Small parts of the panel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QVBoxLayout

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

_OFFER_STYLE = "#geocakeOffer { background: #fff4ce } QLabel { color: #433519 }"


def plain_label(text: str = "") -> Any:
    """Return a label that wraps, and that never takes a name for HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    return label


def button(text: str, act: Callable[[], object]) -> Any:
    """Return a button that calls `act`."""
    made = QPushButton(text)
    made.clicked.connect(lambda: act())  # noqa: PLW0108 (Qt would pass `act` an argument)
    return made


class Offer(QFrame):
    """A sentence, with buttons for what may be done about it. Any of them puts it away."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("geocakeOffer")
        self.setStyleSheet(_OFFER_STYLE)
        self.label = plain_label()
        self._buttons = QHBoxLayout()
        column = QVBoxLayout(self)
        column.addWidget(self.label)
        column.addLayout(self._buttons)
        self.hide()

    def make(self, text: str, choices: Mapping[str, Callable[[], object]]) -> None:
        """Show an offer, in place of the last."""
        while (item := self._buttons.takeAt(0)) is not None:
            item.widget().hide()
            item.widget().deleteLater()
        self.label.setText(text)
        for label, act in {**choices, "Not now": self.hide}.items():
            self._buttons.addWidget(button(label, partial(self._take, act)))
        self.show()

    def _take(self, act: Callable[[], object]) -> None:
        self.hide()
        act()
