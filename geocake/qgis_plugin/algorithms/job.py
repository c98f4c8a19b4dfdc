"""One run of an algorithm: its parameters, and the copies of its layers that the engine reads."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ..folders import safe_name
from ..layers import Schema, is_null, write_copy
from ..process import CancelledError, EngineError

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator


def layer_behind(value: Any, context: Any) -> Any:
    """Return the layer that a parameter's value stands for, even if only its selection counts."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsVectorLayer) else None


class Job:
    """The parameters of one run.

    Attributes
    ----------
    folder
        Where its copies of layers go.
    whole_layers
        What lies behind the filters of the network's layers, as `network.whole_layers` gives it.
    """

    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: Any,
        feedback: Any,
        whole_layers: list[Any],
    ) -> None:
        self.whole_layers = whole_layers
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.folder = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))

    def has(self, name: str) -> bool:
        """Tell whether a parameter was given."""
        value = self.parameters.get(name)
        return not is_null(value) and value not in ("", [])

    def get(self, name: str, kind: str, *more: Any) -> Any:
        """Return a parameter as the `kind` that QGIS has a ``parameterAs`` method for."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context, *more)

    def source(self, name: str) -> Any:
        """Return a layer as the user sees it: with its filter, selection and unsaved edits."""
        source = self.get(name, "Source")
        if source is None:
            raise EngineError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def features(self, source: Any) -> Iterator[Any]:
        """Yield a layer's features. The engine deals with faulty geometry, and reports it."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if self.feedback.isCanceled():
                raise CancelledError
            yield feature

    def copy(self, name: str) -> str:
        """Write a layer to a GeoPackage, keeping its feature ids, and return the path."""
        path = self.path_for(name)
        source = self.source(name)
        self.add_table(path, path.stem, Schema.of(source), self.features(source))
        return str(path)

    def path_for(self, name: str) -> Path:
        """Return where a layer's copy goes. It is named so that the engine's messages name it."""
        folder = self.folder / name.lower()
        folder.mkdir(exist_ok=True)
        return folder / f"{safe_name(self.source(name).sourceName())}.gpkg"

    def add_table(self, path: Path, table: str, schema: Schema, features: Iterable[Any]) -> None:
        """Write features as one table of a GeoPackage."""
        self.feedback.setProgressText(f"Copying {schema.name}")
        rows = _numbered(features, schema.fields)
        if not write_copy(path, table, schema, rows, self.context.transformContext()):
            raise EngineError(f"{schema.name} has no features. Check its filter and its selection.")

    def deliver(self, path: Path, name: str) -> str:
        """Copy a file that the engine wrote into a destination, and return that layer's id."""
        draft = QgsVectorLayer(str(path), path.stem, "ogr")
        sink, destination = self.get(name, "Sink", draft.fields(), draft.wkbType(), draft.crs())
        if sink is None or not sink.addFeatures(draft.getFeatures()):
            raise EngineError(self.algorithm.invalidSinkError(self.parameters, name))
        return str(destination)


def _numbered(features: Iterable[Any], fields: Any) -> Iterator[tuple[int, Any]]:
    """Yield features with their ids. Unsaved ones have none yet, and get the next free ones."""
    used: set[int] = set()
    unsaved = []
    for feature in features:
        if feature.id() < 0 or feature.id() in used:
            unsaved.append(feature)
        else:
            used.add(feature.id())
            yield feature.id(), feature
    for number, feature in enumerate(unsaved, max(used, default=0) + 1):
        for index, field in enumerate(fields):
            if field.isNumeric() and not isinstance(feature[index], (int, float)):
                feature.setAttribute(index, None)  # A key that still reads "Autogenerate".
        yield number, feature
