"""Tell the planner what a run came to: in the log, and where it can't be overlooked."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from ..desktop import window

if TYPE_CHECKING:
    from collections.abc import Callable
    from pathlib import Path

_HEADLINES = 2  # A valid plan's verdict starts with who gets what, and what it costs.
_MOST_CONCERNS = 5  # More would push the box off a small screen. Its details have them all.
_GOOD_NEWS_S = 15


class Verdict:
    """A report's sentences, with options named as the dialog names them."""

    def __init__(self, report: dict[str, Any], folder: Path, reword: Callable[[str], str]) -> None:
        self._folder = folder
        self._sentences = [reword(sentence) for sentence in report["verdict"]]
        self._notes = [reword(note["message"]) for note in report["notes"]]
        self._is_valid = report["valid"]
        if self._is_valid:
            self._headlines = self._sentences[:_HEADLINES]
            self._concerns = [reword(warning) for warning in report["warnings"]]
        else:
            self._headlines = self._sentences[:1]
            faults = [fault["message"] for fault in report["faults"][1:]]
            self._concerns = [reword(each) for each in (*faults, *report["warnings"])]

    def log(self, feedback: Any) -> None:
        """Log how the inputs were read, as far as that has not been said, and then the verdict."""
        said = "\n".join([feedback.textLog(), *self._sentences])
        for note in self._notes:
            if note not in said:
                feedback.pushInfo(note)
        say = feedback.pushInfo if self._is_valid else feedback.pushWarning
        for sentence in self._sentences:
            say(sentence)
        feedback.pushInfo(f"Saved in {self._folder}.")

    def show(self, algorithm_id: str) -> None:
        """Show it over the algorithm's dialog. A script or a batch gets only the message bar."""
        if (iface := window()) is None:
            return
        is_well = self._is_valid and not self._concerns
        if (dialog := _dialog_of(algorithm_id)) is not None:
            self._box(dialog, is_well).show()
            return
        levels = Qgis.MessageLevel
        # The bar shows only a line or two, so what needs attention comes first.
        first, *others = self._headlines
        lines = [*self._attention(), first] if self._is_valid else [first, *self._attention()]
        iface.messageBar().pushMessage(
            "geocake",
            escape(" ".join([*lines, *others])),
            levels.Success if is_well else levels.Warning,
            _GOOD_NEWS_S if is_well else 0,
        )

    def _attention(self) -> list[str]:
        if not self._concerns:
            return ["Nothing needs attention."] if self._is_valid else []
        listed = [f"• {concern}" for concern in self._concerns[:_MOST_CONCERNS]]
        if len(self._concerns) > len(listed):
            listed.append(f"There are {len(self._concerns) - len(listed):,} more.")
        return ["Needs attention:", *listed]

    def _box(self, dialog: Any, is_well: bool) -> Any:
        box = QMessageBox(dialog)
        box.setObjectName("geocakeVerdict")
        box.setWindowTitle("geocake")
        box.setWindowModality(Qt.WindowModality.NonModal)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setIcon(QMessageBox.Icon.Information if is_well else QMessageBox.Icon.Warning)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText("\n\n".join([*self._headlines, *self._attention(), f"Saved in {self._folder}"]))
        box.setDetailedText("\n\n".join(dict.fromkeys([*self._sentences, *self._notes])))
        address = QUrl.fromLocalFile(str(self._folder / "map.html"))
        opening = box.addButton("Open the map", QMessageBox.ButtonRole.ActionRole)
        opening.clicked.connect(lambda: QDesktopServices.openUrl(address))
        box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Close))
        return box


def _dialog_of(algorithm_id: str) -> Any:
    """Return the open dialog that runs an algorithm once, if there is one."""
    for widget in QApplication.topLevelWidgets():
        is_dialog = widget.inherits("QgsProcessingAlgorithmDialogBase")
        is_batch = widget.inherits("QgsProcessingBatchAlgorithmDialogBase")
        is_batch = is_batch or "Batch" in type(widget).__name__  # As it is until QGIS 3.26.
        if is_dialog and not is_batch and widget.isVisible():
            algorithm = getattr(widget, "algorithm", lambda: None)()
            if algorithm is not None and algorithm.id() == algorithm_id:
                return widget
    return None
