"""What `divide` and `check` share: a plan's folder, and the styled layers that come out of it."""

from __future__ import annotations

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from .agents import agents_flags
from .base import EngineAlgorithm

if TYPE_CHECKING:
    from .job import Job

_COPIES = "qgis-inputs-"

# The layers of zones.gpkg that are added to the project, from the bottom up. Those marked False
# start unticked, since they would hide the lines.
_LOADED = {
    "territories": ("Territories", False),
    "excluded": ("Excluded lines", True),
    "pieces": ("Zones", True),
    "changes": ("Changed hands", True),
    "faults": ("Faults", True),
    "handovers": ("Handovers", False),
    "depots": ("Depots", True),
}
_OUTPUT_LAYERS = {
    "pieces": "Zones, a feature to a piece of line",
    "zones": "Zones, a feature to an agent",
    "territories": "Territories",
    "handovers": "Handovers",
    "depots": "Depots on the network",
    "excluded": "Excluded lines",
    "changes": "Lines that changed hands",
    "faults": "Faults",
}


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Applies the style stored in the GeoPackage, which Processing leaves out when it loads."""

    def __init__(self, *, visible: bool) -> None:
        super().__init__()
        self.visible = visible

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        node = context.project().layerTreeRoot().findLayer(layer.id())
        if node is not None:
            node.setItemVisibilityChecked(self.visible)


_stylers: list[_Styler] = []  # QGIS holds only their C++ halves, so Python's are kept alive here


class PlanAlgorithm(EngineAlgorithm):
    """An algorithm whose command writes a plan's folder."""

    def arguments(self, job: Job) -> list[str]:
        """Return the command's own arguments."""
        raise NotImplementedError

    def add_outputs(self) -> None:
        """Add the folder, and what is in it."""
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the plan"))
        for name, label in _OUTPUT_LAYERS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(f"OUTPUT_{name.upper()}", label))
        self.addOutput(QgsProcessingOutputVectorLayer("SUMMARY", "Summary, a row to an agent"))
        self.addOutput(QgsProcessingOutputHtml("MAP", "Map"))
        self.addOutput(QgsProcessingOutputNumber("WORST_LOAD", "Worst load (1 is fair)"))
        self.addOutput(QgsProcessingOutputBoolean("VALID", "Whether the plan is valid"))

    def carry_out(self, job: Job) -> dict[str, Any]:
        """Run the command on copies of the layers, kept with the plan so that it can be rerun."""
        folder = Path(job.get("OUTPUT", "FileOutput")).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        earlier = list(folder.glob(f"{_COPIES}*"))
        job.folder = Path(tempfile.mkdtemp(prefix=_COPIES, dir=folder))
        unwanted = [job.folder]
        try:
            self.run_command(job, *self.arguments(job), *agents_flags(job), f"--output={folder}")
            report = json.loads((folder / "report.json").read_bytes())
            unwanted = [copies for copies in earlier if copies.name not in str(report["settings"])]
        finally:
            for copies in unwanted:
                shutil.rmtree(copies, ignore_errors=True)
        for sentence in report["verdict"]:
            (job.feedback.pushInfo if report["valid"] else job.feedback.pushWarning)(sentence)
        return _layers(job, folder, report["title"]) | {
            "OUTPUT": str(folder),
            "MAP": str(folder / "map.html"),
            "WORST_LOAD": report["worst_load"],
            "VALID": report["valid"],
        }

    def title_flags(self, job: Job, name: str) -> list[str]:
        """Return the flag that titles the plan after a layer, unless a title was given."""
        return [] if job.has("TITLE") else [f"--title={job.source(name).sourceName()}"]


def _layers(job: Job, folder: Path, title: str) -> dict[str, Any]:
    """Return the layer outputs, and ask Processing to load them if the user wants that."""
    package, summary = folder / "zones.gpkg", str(folder / "summary.csv")
    with closing(sqlite3.connect(package)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    sources = {name: f"{package}|layername={name}" for name in names}
    if job.get("LOAD", "Boolean") and job.context.project() is not None:
        _load(job, summary, f"Summary: {title}", 0, visible=True)
        for place, (name, (label, visible)) in enumerate(_LOADED.items(), 1):
            if name in sources:
                _load(job, sources[name], f"{label}: {title}", place, visible=visible)
    outputs = {f"OUTPUT_{name.upper()}": sources.get(name) for name in _OUTPUT_LAYERS}
    return outputs | {"SUMMARY": summary}


def _load(job: Job, source: str, name: str, place: int, *, visible: bool) -> None:
    details = QgsProcessingContext.LayerDetails(name, job.context.project())
    details.forceName = True
    details.layerSortKey = place  # QGIS 3.32 and later stack the layers by this
    _stylers.append(_Styler(visible=visible))
    details.setPostProcessor(_stylers[-1])
    job.context.addLayerToLoadOnCompletion(source, details)
