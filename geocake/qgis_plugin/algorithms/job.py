"""One run of an algorithm, and the copies of QGIS layers that the engine reads."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ..process import CancelledError, EngineError

if TYPE_CHECKING:
    from collections.abc import Iterator

_ID, _GEOMETRY = "geocake_id", "geocake_geometry"  # not "fid" and "geom", which a layer may have


def is_null(value: Any) -> bool:
    """Tell whether a value is missing, as QGIS 3 or QGIS 4 would say it."""
    return value is None or bool(value == NULL)


def crs_of(source: Any) -> Any:
    """Return a layer's CRS, looked up again if QGIS has lost its definition.

    QGIS 3.22 shares CRS objects through a cache, and empties those that a background task made when
    that task's thread ends. They still claim to be valid.
    """
    crs = source.sourceCrs()
    if crs.isValid() and not crs.toWkt():
        QgsCoordinateReferenceSystem.invalidateCache()
        return QgsCoordinateReferenceSystem(crs.authid())
    return crs


def file_of(layer: Any) -> Path:
    """Return the file that a layer is read from. For a layer with none, it is no file's path."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or "").resolve()


class Job:
    """The parameters of one run, with a `folder` for its files."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.folder = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))

    def has(self, name: str) -> bool:
        """Tell whether a parameter was given."""
        value = self.parameters.get(name)
        return not is_null(value) and value != ""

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
        source, folder = self.source(name), self.folder / name.lower()
        folder.mkdir()
        stem = re.sub(r"[^\w-]+", " ", source.sourceName())[:50].strip() or name.lower()
        path = str(folder / f"{stem}.gpkg")  # so that the engine's messages name the layer
        self.feedback.setProgressText(f"Copying {source.sourceName()}")
        fields = QgsFields(source.fields())
        fields.append(QgsField(_ID, QVariant.LongLong))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", folder.name
        options.layerOptions = [f"FID={_ID}", f"GEOMETRY_NAME={_GEOMETRY}", "SPATIAL_INDEX=NO"]
        transforms = self.context.transformContext()
        writer = QgsVectorFileWriter.create(
            path, fields, source.wkbType(), crs_of(source), transforms, options
        )
        try:
            count = 0
            for number, feature in self._numbered(source):
                row = QgsFeature(fields)
                row.setGeometry(feature.geometry())
                row.setAttributes([*feature.attributes(), number])
                if writer.hasError() or not writer.addFeature(row):
                    cause = writer.errorMessage()
                    raise EngineError(f"{source.sourceName()} could not be copied: {cause}")
                count += 1
        finally:
            del writer  # closes the file
        if not count:
            raise EngineError(
                f"{source.sourceName()} has no features. Check its filter and its selection."
            )
        return path

    def deliver(self, path: Path, name: str) -> str:
        """Pour a file that the engine wrote into a destination, and return that layer's id."""
        draft = QgsVectorLayer(str(path), path.stem, "ogr")
        sink, destination = self.get(name, "Sink", draft.fields(), draft.wkbType(), draft.crs())
        if sink is None or not sink.addFeatures(draft.getFeatures()):
            raise EngineError(self.algorithm.invalidSinkError(self.parameters, name))
        return str(destination)

    def _numbered(self, source: Any) -> Iterator[tuple[int, Any]]:
        """Yield features with their ids. Unsaved ones have none yet, and get the next free ones."""
        used: set[int] = set()
        unsaved = []
        for feature in self.features(source):
            if feature.id() < 0 or feature.id() in used:
                unsaved.append(feature)
            else:
                used.add(feature.id())
                yield feature.id(), feature
        for number, feature in enumerate(unsaved, max(used, default=0) + 1):
            for index, field in enumerate(source.fields()):
                if field.isNumeric() and not isinstance(feature[index], (int, float)):
                    feature.setAttribute(index, None)  # a key that still reads "Autogenerate"
            yield number, feature
