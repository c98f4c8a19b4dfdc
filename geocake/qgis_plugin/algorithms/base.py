"""What every algorithm does: get an engine, hand it files and flags, and report its errors."""

from __future__ import annotations

import re
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
)

from ..engine import run_engine
from ..help import help_url
from ..launcher import Launcher
from ..process import EngineError, explain
from .job import Job
from .network import whole_layers
from .options import NO_FLAG, Option, switch
from .suggestions import suggestions

_INSTALL = switch(
    "INSTALL_ENGINE", "Install the engine without asking, if there is none", flag=NO_FLAG
)
_TITLES = {
    "inspect --trouble": "Inspect a network",
    "award": "Award lots to bidders",
    "check": "Check a plan",
}


class EngineAlgorithm(QgsProcessingAlgorithm):
    """An algorithm that runs one ``geocake`` command.

    Attributes
    ----------
    command
        The engine's command, which is also the algorithm's name unless it has its own.
    title, summary, manual
        The name in the toolbox, its tooltip, and the help beside the dialog, as HTML.
    options
        The parameters, in their order under Advanced.
    in_view
        The names of the everyday ones, in their order. They are few, so that the folder for the
        results is in view too.
    """

    command: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    manual: ClassVar[str]
    options: ClassVar[tuple[Option, ...]]
    in_view: ClassVar[tuple[str, ...]]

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

    def helpUrl(self) -> str:
        """Return what the dialog's Help button opens."""
        return help_url()

    def icon(self) -> Any:
        """Return the provider's icon."""
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> EngineAlgorithm:
        """Return a fresh algorithm of this kind."""
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        """Add the parameters and the outputs."""
        options = {option.name: option for option in (*self.options, _INSTALL)}
        suggested = suggestions()
        for name in dict.fromkeys([*self.in_view, *options]):
            parameter = options[name].parameter(in_view=name in self.in_view)
            is_optional = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            if name in suggested and not is_optional:
                parameter.setGuiDefaultValueOverride(suggested[name])
            self.addParameter(parameter)
        self.add_outputs()

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Offer to install a missing engine. Only this step may show a window, or touch a layer."""
        self._whole_layers = whole_layers(self, parameters, context)
        self._launcher = Launcher(self.parameterAsBoolean(parameters, _INSTALL.name, context))
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        """Run the command. This may be a background thread, so it leaves the project alone."""
        try:
            self._engine = self._launcher.engine(feedback)
            return self.carry_out(Job(self, parameters, context, feedback, self._whole_layers))
        except (EngineError, OSError) as error:
            message = explain(error)
        # Raised out here, or QGIS would print the first error's traceback before the message.
        raise QgsProcessingException(message)

    def run_command(self, job: Job, *arguments: str) -> str:
        """Run the engine with the options' flags, and return what it printed."""
        flags = [flag for option in self.options for flag in option.flags(job)]
        command = [self.command, *arguments, *flags]
        job.feedback.pushCommandInfo(" ".join([str(self._engine.program), *command]))
        return run_engine(self._engine, command, job.feedback, self.reword)

    def reword(self, message: str) -> str:
        """Name an option or a command as the dialogs do, where the engine names it its own way."""
        for command, title in _TITLES.items():
            message = re.sub(rf"\bgeocake {command}\b", f"“{title}”", message)
        labels = {option.flag: f"“{option.label}”" for option in self.options}
        return re.sub(r"(?<!\S)--[a-z-]+", lambda flag: labels.get(flag[0], flag[0]), message)
