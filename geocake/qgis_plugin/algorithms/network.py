"""The network that an algorithm reads: one line layer, or several that belong together.

Lines that a layer's filter or selection leaves out are still there to be driven on. So they are
copied too, with a mark, and the engine is told to divide only those that have none.
"""

from __future__ import annotations

import shutil
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QVariant

from ..folders import safe_name
from ..layers import Schema, parts_of, untouched_file
from ..process import CancelledError
from .job import layer_behind
from .options import LINES, Option, layer, section, text

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

    from .job import Job

_MARK = "hidden_in_qgis"
# A filter may pick one town from a country's roads. Only those near it are worth copying: within
# its extent, grown on each side by this part of its size.
_SURROUNDINGS = 0.5
# These files say more than QGIS reads: subtypes, the labels of codes, or that pages are missing.
_READ_AS_FILES = (".gdb", ".json", ".geojson", ".gml")


def network_options(*, required: bool) -> tuple[Option, ...]:
    """Return the parameters that say which lines make the network, in the dialog's order."""
    first = layer("INPUT", "Network", LINES, required=required, flag="--source")
    return section(
        "Network",
        first.read_by(None),
        text(
            "WHERE",
            "Only the lines where",
            help="An SQL filter, such as owner = 'City'. Every agent may still drive on the other "
            "lines, as on those that the layer's own filter or selection leaves out.",
        ).read_by(None),
        Option(
            "MORE_LAYERS",
            "Further layers",
            partial(QgsProcessingParameterMultipleLayers, layerType=LINES, optional=True),
            None,
            help="Such as laterals beside mains. They may differ in CRS and fields.",
            flag="--layer",
        ),
    )


class WholeLayer:
    """All of a layer's lines, whatever its filter. Made on its thread, and read on any."""

    def __init__(self, of: Any) -> None:
        self.count = of.featureCount()
        self._shown = QgsVectorLayerFeatureSource(of)
        self._deleted = set(of.editBuffer().deletedFeatureIds()) if of.isEditable() else set()
        self._twin = of.clone() if of.subsetString() else None
        self.unfiltered = None
        self.file = untouched_file(of, _READ_AS_FILES)
        self.table = parts_of(of).get("layerName")
        # A filter can be a whole query, with fields of its own. Then nothing lies behind it.
        if self._twin and self._twin.setSubsetString("") and self._twin.fields() == of.fields():
            self.unfiltered = QgsVectorLayerFeatureSource(self._twin)

    def lines(self, box: Any) -> Iterator[Any]:
        """Yield the lines in a box, with the layer's unsaved edits."""
        seen = set(self._deleted)
        for source in filter(None, (self._shown, self.unfiltered)):
            for feature in source.getFeatures(QgsFeatureRequest(box)):
                if feature.id() not in seen:
                    seen.add(feature.id())
                    yield feature


def whole_layers(algorithm: Any, parameters: dict[str, Any], context: Any) -> list[Any]:
    """Return a `WholeLayer`, or None, for the network's first layer and for each further one."""
    if algorithm.parameterDefinition("INPUT") is None:
        return []
    first = layer_behind(parameters.get("INPUT"), context)
    further = algorithm.parameterAsLayerList(parameters, "MORE_LAYERS", context)
    return [None if each is None else WholeLayer(each) for each in (first, *further)]


def network_arguments(job: Job, prefix: str = "") -> list[str]:
    """Copy the network, and return its path after `prefix`, with the flags to read it by."""
    conditions = [job.get("WHERE", "String").strip()] if job.has("WHERE") else []
    arguments = []
    if job.has("INPUT") and (whole := _whole_file(job)) is not None:
        path = whole.file
        if path.is_file():  # A geodatabase may hold all of a city's data, and is read where it is.
            path = shutil.copyfile(path, job.path_for("INPUT").with_suffix(path.suffix))
        arguments.append(f"{prefix}{path}")
        if whole.table and whole.file.suffix.lower() in (".gdb", ".gml"):
            arguments.append(f"--layer={whole.table}")
    elif job.has("INPUT"):
        path = job.path_for("INPUT")
        tables, n_hidden = _copy_layers(job, path)
        arguments.append(f"{prefix}{path}")
        if len(tables) > 1:
            arguments += [f"--layer={table}" for table in tables]
        if n_hidden:
            # The line break ends any comment in the user's own condition.
            conditions = [f"{_MARK} IS NULL", *(f"({own}\n)" for own in conditions if own)]
    if any(conditions):
        arguments.append(f"--where={' AND '.join(conditions)}")
    return arguments


def _whole_file(job: Job) -> Any:
    """Return the network's `WholeLayer`, if the engine is better given that layer's own file."""
    whole, *further = job.whole_layers
    if whole is None or whole.file is None or further:
        return None
    return whole if whole.count == job.source("INPUT").featureCount() else None


def _copy_layers(job: Job, path: Path) -> tuple[list[str], int]:
    """Write each layer as a table. Return their names, and the number of lines that are marked."""
    further = job.get("MORE_LAYERS", "LayerList")
    sources = [job.source("INPUT")]
    sources += [QgsProcessingFeatureSource(each, job.context) for each in further]
    wants_hidden = job.get("THROUGH", "String").strip().lower() != "none"
    tables: list[str] = []
    n_hidden = 0
    for source, whole in zip(sources, job.whole_layers):
        table = safe_name(source.sourceName())
        while table.casefold() in map(str.casefold, tables):
            table += "_"
        tables.append(table)
        if wants_hidden and whole and (whole.unfiltered or whole.count != source.featureCount()):
            n_hidden += _copy_with_hidden(job, source, whole, path, table)
        else:
            job.add_table(path, table, Schema.of(source), job.features(source))
    return tables, n_hidden


def _copy_with_hidden(job: Job, source: Any, whole: WholeLayer, path: Path, table: str) -> int:
    """Write the chosen lines, then the hidden ones around them. Return how many those are."""
    fields = QgsFields(source.fields())
    fields.append(QgsField(_MARK, QVariant.Int))  # This does nothing if it has that field already.
    mark = fields.indexOf(_MARK)
    n_hidden = 0

    def marked(feature: Any, value: int | None) -> Any:
        feature.resizeAttributes(fields.count())
        feature.setAttribute(mark, value)
        return feature

    def lines() -> Iterator[Any]:
        nonlocal n_hidden
        chosen = set()
        box = None
        for feature in job.features(source):
            chosen.add(feature.id())
            if feature.hasGeometry():
                extent = feature.geometry().boundingBox()
                box = extent if box is None else box
                box.combineExtentWith(extent)
            yield marked(feature, None)
        if box is None:
            return
        for feature in whole.lines(box.buffered(_SURROUNDINGS * max(box.width(), box.height()))):
            if job.feedback.isCanceled():
                raise CancelledError
            if feature.id() not in chosen:
                n_hidden += 1
                yield marked(feature, 1)

    job.add_table(path, table, Schema.of(source)._replace(fields=fields), lines())
    return n_hidden
