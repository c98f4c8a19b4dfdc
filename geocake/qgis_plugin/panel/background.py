"""Do slow work on a thread of its own, so that the window never waits for the engine."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QThread, pyqtSignal

from ..process import CancelledError, EngineError, explain

if TYPE_CHECKING:
    from collections.abc import Callable


class BackgroundWork(QThread):
    """One piece of work. It is also that work's feedback, with the methods of Processing's.

    Parameters
    ----------
    work
        Is given this step, and returns the answer. It must not touch a layer or a widget.
    after
        A step that has to end first.

    Attributes
    ----------
    answer, error
        Once it has finished, what the work returned or why it failed. Both are None if it was
        cancelled.
    warnings
        What the engine warned of.
    """

    progressed = pyqtSignal(str, int)

    def __init__(
        self, work: Callable[[BackgroundWork], Any], after: BackgroundWork | None = None
    ) -> None:
        super().__init__()
        self.answer: Any = None
        self.error: str | None = None
        self.warnings: list[str] = []
        self._work = work
        self._after = after
        self._doing = ""
        self._percent = 0
        self._cancelled = False

    def run(self) -> None:
        """Do the work. Qt calls this on the new thread."""
        if self._after is not None:
            self._after.wait()
        try:
            self.answer = self._work(self)
        except CancelledError:
            pass
        except (EngineError, OSError) as error:
            self.error = explain(error)

    def cancel(self) -> None:
        """Ask the work to stop, without waiting for it."""
        self._cancelled = True

    def isCanceled(self) -> bool:
        """Tell whether the work should stop."""
        return self._cancelled

    def setProgressText(self, doing: str) -> None:
        """Say what is under way."""
        self._doing = doing
        self.progressed.emit(doing, self._percent)

    def setProgress(self, percent: float) -> None:
        """Say how much is done."""
        self._percent = round(percent)
        self.progressed.emit(self._doing, self._percent)

    def pushWarning(self, warning: str) -> None:
        """Keep a warning, to be shown with the answer."""
        self.warnings.append(warning)

    def pushInfo(self, note: str) -> None:
        """Show a note for as long as the stage that it belongs to."""
        self.progressed.emit(note, self._percent)
