"""``geocake:download``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
)

from ..process import EngineError
from .base import EngineAlgorithm
from .options import LINES, POLYGONS, Option, choice, layer, switch, text

if TYPE_CHECKING:
    from .job import Job

_NETWORKS = {
    "roads": "Public roads",
    "roads-service": "Roads with service ways",
    "cycleways": "Cycleways",
    "footways": "Footways",
    "railways": "Railways",
    "power": "Power lines and cables",
    "pipelines": "Pipelines",
}


def _box(job: Job) -> list[Any]:
    box = job.get("EXTENT", "Extent", QgsCoordinateReferenceSystem("EPSG:4326"))
    return [f"{box.xMinimum()},{box.yMinimum()},{box.xMaximum()},{box.yMaximum()}"]


class Download(EngineAlgorithm):
    """Download a network from OpenStreetMap."""

    command = "download"
    title = "Download a network from OpenStreetMap"
    summary = "Fetches the roads, paths, rails, cables or pipelines of an area."
    manual = (
        "<p>Fetches the lines of one area from OpenStreetMap, with the tags that costs depend on, "
        "such as class, surface and lanes. Give a place name, an extent or a boundary.</p>"
        "<p>Replies are kept in a cache. Tick <i>Download again</i>, under Advanced, for today's "
        "data.</p>"
        "<p>The data is © OpenStreetMap contributors, under the Open Database Licence. Maps that "
        "you publish must say so.</p>"
    )
    options = (
        text("PLACE", "Place", help="Such as Piedmont, California."),
        Option(
            "EXTENT",
            "Extent",
            partial(QgsProcessingParameterExtent, optional=True),
            _box,
            flag="--bbox",
        ),
        layer("BOUNDARY", "Boundary", POLYGONS),
        choice("NETWORK", "Lines", _NETWORKS),
        # Of two --network flags, the later one counts.
        text("FILTER", "Tag filter", help="Such as waterway=canal,drain.", flag="--network"),
        switch("REFRESH", "Download again"),
        text("OVERPASS_URL", "Overpass server"),
        text("NOMINATIM_URL", "Nominatim server"),
    )
    in_view = ("PLACE", "EXTENT", "BOUNDARY", "NETWORK")

    def add_outputs(self) -> None:
        """Add the layer of lines."""
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Network", LINES))

    def carry_out(self, job: Job) -> dict[str, Any]:
        """Download the lines into the destination."""
        if not any(map(job.has, ("PLACE", "EXTENT", "BOUNDARY"))):
            raise EngineError("Give a place, an extent or a boundary.")
        draft = job.folder / "network.gpkg"
        self.run_command(job, f"--output={draft}")
        job.feedback.pushInfo("Data: © OpenStreetMap contributors")
        return {"OUTPUT": job.deliver(draft, "OUTPUT")}
