"""``geocake:inspect``."""

from __future__ import annotations

import shutil
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterFeatureSink, QgsProcessingParameterFileDestination

from .base import EngineAlgorithm
from .common import BREADTHS, READING, UNITS
from .network import network_arguments, network_options
from .options import POINTS

if TYPE_CHECKING:
    from .job import Job

_PAGE = '<!DOCTYPE html>\n<meta charset="utf-8">\n<h1>{}</h1>\n<pre>{}</pre>\n'


class Inspect(EngineAlgorithm):
    """Describe a network before it is divided."""

    command = "inspect"
    title = "Inspect a network"
    summary = "Reports lengths, parts, repairs and usable fields."
    manual = (
        "<p>Reports what is in a line layer before you divide it: length by class, the parts that "
        "are not joined to each other, what would be repaired, and the fields that rates can "
        "depend on. The layer is not changed.</p>"
        "<p><b>Trouble spots</b> are the places worth a look, such as gaps and crossings with no "
        "junction. The options that mend them are under Advanced.</p>"
        "<p><b>The starter table</b> has a column for each class of line in this network. Fill in "
        "your agents and their rates, and give it to <i>Divide a network into zones</i>.</p>"
    )
    options = (*network_options(required=True), *READING, *BREADTHS, UNITS)
    in_view = ("INPUT", "WHERE", "UNITS")

    def add_outputs(self) -> None:
        """Add the report, the trouble spots and the starter table."""
        file = QgsProcessingParameterFileDestination
        sink = QgsProcessingParameterFeatureSink
        self.addParameter(file("REPORT", "Report", "HTML files (*.html)", optional=True))
        self.addParameter(sink("TROUBLE", "Trouble spots", POINTS, optional=True))
        starter = file("STARTER", "Starter table of agents", "CSV files (*.csv)", optional=True)
        starter.setCreateByDefault(False)
        self.addParameter(starter)

    def carry_out(self, job: Job) -> dict[str, Any]:
        """Log the report, and write what was asked for."""
        drafts = {"TROUBLE": job.folder / "trouble.gpkg", "STARTER": job.folder / "starter.csv"}
        flags = [f"--{name.lower()}={path}" for name, path in drafts.items() if job.has(name)]
        printed = self.run_command(job, *network_arguments(job), *flags)
        # The lines that say where the drafts went would mislead: those files are temporary.
        report = "\n".join(line for line in printed.splitlines() if job.folder.name not in line)
        job.feedback.pushConsoleInfo(report)

        outputs = {
            name: job.get(name, "FileOutput") for name in ("REPORT", "STARTER") if job.has(name)
        }
        if "REPORT" in outputs:
            title = escape(job.source("INPUT").sourceName())
            Path(outputs["REPORT"]).write_bytes(_PAGE.format(title, escape(report)).encode())
        if "STARTER" in outputs:
            shutil.copyfile(drafts["STARTER"], outputs["STARTER"])
        if job.has("TROUBLE"):
            outputs["TROUBLE"] = job.deliver(drafts["TROUBLE"], "TROUBLE")
        return outputs
