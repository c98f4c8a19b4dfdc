"""What the algorithms that make a plan share: its folder, and the styled layers in it."""

from __future__ import annotations

import json
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from ..desktop import window
from ..folders import is_temporary, new_folder, plans_home
from ..layers import INPUTS_PREFIX, layers_of_plan, make_inputs_folder
from .base import EngineAlgorithm
from .loading import load_on_completion
from .verdict import Verdict

if TYPE_CHECKING:
    from .job import Job

_AWARD = "award.csv"
_BID_FORM = "bid-form.xlsx"
_OUTPUT_LAYERS = {
    "pieces": "Zones, one feature per piece of line",
    "zones": "Zones, one feature per agent",
    "territories": "Territories",
    "handovers": "Handovers",
    "depots": "Depots on the network",
    "excluded": "Excluded lines",
    "changes": "Lines that changed hands",
    "faults": "Faults",
    "borders": "Lines along borders, given whole to one side",
    "scraps": "Scraps, which lie apart from the rest of their zones",
    "routes": "Routes, one feature per step",
    "unserved": "Lines that no route can serve",
}


class PlanAlgorithm(EngineAlgorithm):
    """An algorithm whose command writes a plan's folder.

    Attributes
    ----------
    subject, product
        The parameter that a new folder is named after, and the word that follows that name.
    """

    subject: ClassVar[str] = "INPUT"
    product: ClassVar[str]

    def arguments(self, job: Job) -> list[str]:
        """Return the command's own arguments."""
        raise NotImplementedError

    def add_outputs(self) -> None:
        """Add the folder, and what is in it."""
        label = "Folder for the plan (if you choose none, a new one is made and kept)"
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", label))
        for name, label in _OUTPUT_LAYERS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(f"OUTPUT_{name.upper()}", label))
        self.addOutput(QgsProcessingOutputVectorLayer("SUMMARY", "Summary, one row per agent"))
        self.addOutput(QgsProcessingOutputVectorLayer("AWARD", "Every bid for every lot"))
        self.addOutput(QgsProcessingOutputFile("BID_FORM", "Bid form, if one was asked for"))
        self.addOutput(QgsProcessingOutputHtml("MAP", "Map"))
        self.addOutput(QgsProcessingOutputNumber("WORST_LOAD", "Worst load (1 is fair)"))
        self.addOutput(QgsProcessingOutputNumber("TOTAL", "Total amount, if there are rates"))
        self.addOutput(QgsProcessingOutputBoolean("VALID", "Whether the plan is valid"))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Refuse to replace a plan that is open: QGIS would go on showing the old file.

        On Windows it could not be replaced at all.
        """
        folder = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).resolve()
        if context.project() and layers_of_plan(context.project(), folder):
            return False, (
                f"The plan in {folder} is open in this project. Remove its layers first, or choose "
                "another folder."
            )
        accepted, complaint = super().checkParameterValues(parameters, context)
        return accepted, complaint

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Note where plans are kept, if this one will be shown in a project."""
        is_shown = self.parameterAsBoolean(parameters, "LOAD", context) and context.project()
        self._home = plans_home(context.project()) if is_shown and window() else None
        self._verdict: Verdict | None = None
        return super().prepareAlgorithm(parameters, context, feedback)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Show the verdict. An empty answer leaves the outputs as they are."""
        if self._verdict is not None and self._home is not None:
            self._verdict.show(self.id())
        return {}

    def carry_out(self, job: Job) -> dict[str, Any]:
        """Run the command on copies of the layers, kept with the plan so that it can be rerun."""
        chosen = Path(job.get("OUTPUT", "FileOutput")).absolute()
        folder = self._lasting(job, chosen)
        earlier = list(folder.glob(f"{INPUTS_PREFIX}*"))
        job.folder = make_inputs_folder(folder)
        unwanted = [job.folder]
        try:
            self.run_command(job, *self.arguments(job), f"--output={folder}")
            report = json.loads((folder / "report.json").read_bytes())
            unwanted = _unused([*earlier, job.folder], folder, report)
        finally:
            for copies in unwanted:
                shutil.rmtree(copies, ignore_errors=True)
            if folder != chosen:
                with suppress(OSError):
                    folder.rmdir()  # This fails unless the run has left it empty.
        self._verdict = Verdict(report, folder, self.reword)
        self._verdict.log(job.feedback)
        return _layers(job, folder, report) | {
            "OUTPUT": str(folder),
            "MAP": str(folder / "map.html"),
            "BID_FORM": str(folder / _BID_FORM) if _BID_FORM in report["files"] else None,
            "TOTAL": report.get("total"),
            "WORST_LOAD": report["worst_load"],
            "VALID": report["valid"],
        }

    def _lasting(self, job: Job, folder: Path) -> Path:
        """Return the chosen folder, or one that lasts. QGIS deletes its own as it quits."""
        if self._home is None or not is_temporary(folder):
            return folder
        if job.has("TITLE"):
            name = job.get("TITLE", "String")
        elif self.parameterDefinition(self.subject).type() == "file":
            name = Path(job.get(self.subject, "File")).name
        else:
            name = job.source(self.subject).sourceName()
        return new_folder(self._home, f"{name} {self.product}")

    def title_flags(self, job: Job, name: str) -> list[str]:
        """Return the flag that titles the plan after a layer, unless a title was given."""
        return [] if job.has("TITLE") else [f"--title={job.source(name).sourceName()}"]


def _unused(copies: list[Path], folder: Path, report: dict[str, Any]) -> list[Path]:
    """Return the folders of copied layers that neither a plan nor a draft in it is made from."""
    drafts = [path.read_text("utf-8", "replace") for path in folder.glob("*/report.json")]
    in_use = " ".join([str(report["settings"]), *drafts])
    return [path for path in copies if path.name not in in_use]


def _layers(job: Job, folder: Path, report: dict[str, Any]) -> dict[str, Any]:
    """Return the layer outputs, and ask Processing to load them if the user wants that."""
    package = folder / "zones.gpkg"
    with closing(sqlite3.connect(package)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    sources = {name: f"{package}|layername={name}" for name in names}
    sources["summary"] = str(folder / "summary.csv")
    if _AWARD in report["files"]:
        sources["bids"] = str(folder / _AWARD)
    if job.get("LOAD", "Boolean") and job.context.project() is not None:
        title = report["title"]
        group = folder.name if title in folder.name else f"{title} ({folder.name})"
        load_on_completion(job.context, group, sources)
    outputs = {f"OUTPUT_{name.upper()}": sources.get(name) for name in _OUTPUT_LAYERS}
    return outputs | {"SUMMARY": sources["summary"], "AWARD": sources.get("bids")}
