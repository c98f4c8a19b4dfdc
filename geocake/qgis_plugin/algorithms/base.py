"""What every algorithm does: get an engine, hand it files and flags, and report its errors."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from .. import settings
from ..engine import WHERE_TO_SET, find_engine, run_engine
from ..installer import install
from ..process import EngineError
from .job import Job
from .options import NO_FLAG, Option, switch

if TYPE_CHECKING:
    from pathlib import Path

_INSTALL = switch(
    "INSTALL_ENGINE", "Install the engine without asking, if there is none", flag=NO_FLAG
)
_NO_ENGINE = (
    "The geocake engine was not found. To install it in a private folder, run this from the "
    "toolbox and accept the offer, or set INSTALL_ENGINE (under Advanced). If you have installed "
    f"geocake yourself, put it on PATH or name it under {WHERE_TO_SET}."
)
_OFFER = (
    "The plugin needs the geocake engine, which is not on this computer or is out of date.\n\n"
    "Install it now? That downloads its libraries and takes about 1 GB in {folder}. "
    "QGIS and its Python are not changed."
)


class EngineAlgorithm(QgsProcessingAlgorithm):
    """An algorithm that runs one ``geocake`` command.

    Attributes
    ----------
    command
        The engine's command, which is also the algorithm's name.
    title, summary, manual
        The name in the toolbox, its tooltip, and the help beside the dialog, as HTML.
    options
        The parameters, in the dialog's order.
    """

    command: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    manual: ClassVar[str]
    options: ClassVar[tuple[Option, ...]]
    _may_install = False

    def add_outputs(self) -> None:
        """Add the destinations and the outputs."""
        raise NotImplementedError

    def carry_out(self, job: Job) -> dict[str, Any]:
        """Do the work, calling `run_command`, and return the outputs."""
        raise NotImplementedError

    def name(self) -> str:
        """Return the identifier."""
        return self.command

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return self.title

    def shortDescription(self) -> str:
        """Return the tooltip."""
        return self.summary

    def shortHelpString(self) -> str:
        """Return the help beside the dialog."""
        return self.manual

    def icon(self) -> Any:
        """Return the provider's icon."""
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> EngineAlgorithm:
        """Return a fresh algorithm of this kind."""
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        """Add the parameters and the outputs."""
        for option in (*self.options, _INSTALL):
            self.addParameter(option.parameter())
        self.add_outputs()

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Offer to install a missing engine. Only this step may show a window."""
        self._may_install = self.parameterAsBoolean(parameters, _INSTALL.name, context)
        try:
            if not self._may_install and _can_ask() and _find() is None:
                offer = _OFFER.format(folder=settings.private_folder())
                answer = QMessageBox.question(QApplication.activeWindow(), "geocake", offer)
                self._may_install = answer == QMessageBox.StandardButton.Yes
        except EngineError:
            pass  # `processAlgorithm` meets it again, and reports it
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        """Run the command. This may be a background thread, so it leaves the project alone."""
        try:
            self._engine = _find() or self._install(feedback)
            return self.carry_out(Job(self, parameters, context, feedback))
        except (EngineError, OSError) as error:
            message = str(error)
        # Raised out here, or QGIS would print the first error's traceback before the message.
        raise QgsProcessingException(message)

    def run_command(self, job: Job, *arguments: str) -> str:
        """Run the engine with the options' flags, and return what it printed."""
        flags = [flag for option in self.options for flag in option.flags(job)]
        command = [self.command, *arguments, *flags]
        job.feedback.pushCommandInfo(" ".join([str(self._engine), *command]))
        return run_engine(self._engine, command, job.feedback, self.reword)

    def _install(self, feedback: Any) -> Path:
        if not self._may_install:
            raise EngineError(_NO_ENGINE)
        return install(settings.private_folder(), settings.value(settings.PYTHON), feedback)

    def reword(self, message: str) -> str:
        """Name an option as the dialog does, where the engine names its flag."""
        labels = {option.flag: f"“{option.label}”" for option in self.options}
        return re.sub(r"(?<!\S)--[a-z-]+", lambda flag: labels.get(flag[0], flag[0]), message)


def _find() -> Path | None:
    return find_engine(settings.value(settings.ENGINE), settings.private_folder())


def _can_ask() -> bool:
    on_main_thread = QThread.currentThread() == QgsApplication.instance().thread()
    return bool(QgsApplication.platform() == "desktop" and on_main_thread)
