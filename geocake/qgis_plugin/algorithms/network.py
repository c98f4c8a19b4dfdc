"""The network that an algorithm reads: one line layer, or several that belong together."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingFeatureSource, QgsProcessingParameterMultipleLayers

from .job import table_name
from .options import LINES, Option, layer, text

if TYPE_CHECKING:
    from .job import Job


def network_options(*, required: bool, flag: str) -> tuple[Option, ...]:
    """Return the parameters that say which lines make the network, in the dialog's order."""
    return (
        layer("INPUT", "Network", LINES, required=required, flag=flag, advanced=False),
        text(
            "WHERE",
            "Only the lines where",
            help="An SQL filter, such as owner = 'City'. Every agent may still drive on the "
            "other lines, which is not so for lines that the layer's own filter hides.",
            advanced=False,
        ),
        Option(
            "MORE_LAYERS",
            "Further layers of the network",
            partial(QgsProcessingParameterMultipleLayers, layerType=LINES, optional=True),
            _add_layers,
            help="Such as laterals beside mains. They may differ in CRS and fields.",
            flag="--layer",
        ),
    )


def _add_layers(job: Job) -> list[Any]:
    """Add the further layers to the copy of the first, and return the names of all the tables."""
    if not job.has("INPUT"):
        return []
    path = job.path_for("INPUT")
    tables = [path.stem]
    for each in job.get("MORE_LAYERS", "LayerList"):
        table = table_name(each.name())
        while table.casefold() in map(str.casefold, tables):
            table += "_"
        job.add_copy(QgsProcessingFeatureSource(each, job.context), path, table)
        tables.append(table)
    return tables
