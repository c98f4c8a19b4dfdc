"""One run of an algorithm: its parameters, and the copies of its layers that the engine reads."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..layers import Schema, is_null, write_copy
from ..process import CancelledError, EngineError

if TYPE_CHECKING:
    from collections.abc import Iterator

_LONGEST_STEM = 50  # Windows limits a whole path to 260 characters.
# Names that Windows keeps for devices, and that a GeoPackage keeps for its own tables.
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|(gpkg|sqlite_|rtree_).*", re.IGNORECASE)


def table_name(layer_name: str) -> str:
    """Return a layer's name in a form that is safe for a file, and for a table in it."""
    name = re.sub(r"[^\w-]+", " ", layer_name)[:_LONGEST_STEM].strip(" -") or "layer"
    return f"layer {name}" if _RESERVED.fullmatch(name) else name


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
        self.add_copy(self.source(name), path, path.stem)
        return str(path)

    def path_for(self, name: str) -> Path:
        """Return where a layer's copy goes. It is named so that the engine's messages name it."""
        folder = self.folder / name.lower()
        folder.mkdir(exist_ok=True)
        return folder / f"{table_name(self.source(name).sourceName())}.gpkg"

    def add_copy(self, source: Any, path: Path, table: str) -> None:
        """Write a layer as one table of a GeoPackage."""
        self.feedback.setProgressText(f"Copying {source.sourceName()}")
        transforms = self.context.transformContext()
        if not write_copy(path, table, Schema.of(source), self._numbered(source), transforms):
            raise EngineError(
                f"{source.sourceName()} has no features. Check its filter and its selection."
            )

    def deliver(self, path: Path, name: str) -> str:
        """Copy a file that the engine wrote into a destination, and return that layer's id."""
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
                    feature.setAttribute(index, None)  # A key that still reads "Autogenerate".
            yield number, feature
