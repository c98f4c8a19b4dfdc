"""Hand QGIS's layers to the engine as GeoPackages, and tell which files a project has open."""

from __future__ import annotations

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QVariant

from .domains import write_domains
from .process import EngineError

if TYPE_CHECKING:
    from collections.abc import Collection, Iterable

INPUTS_PREFIX = "qgis-inputs-"
"""How the folder starts in which a plan keeps its copies of layers, so that it can be rerun."""

WORKING_COPY = "geocake/working_copy"
"""The custom property that marks the layer which the panel edits."""

_PLAN_FILES = ("zones", "routes", "summary", "award", "bid-form")
# Not "fid" and "geom", which a layer may have as fields of its own.
_ID_COLUMN = "geocake_id"
_GEOMETRY_COLUMN = "geocake_geometry"


class Schema(NamedTuple):
    """What a copy needs to know of a layer, apart from its features."""

    name: str
    fields: Any
    wkb_type: Any
    crs: Any

    @classmethod
    def of(cls, source: Any) -> Schema:
        """Describe a layer, or any other source of features."""
        return cls(source.sourceName(), source.fields(), source.wkbType(), crs_of(source))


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


def parts_of(layer: Any) -> dict[str, Any]:
    """Return the parts of a layer's source, such as its ``path`` and its ``layerName``."""
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def file_of(layer: Any) -> Path:
    """Return the file that a layer is read from. For a layer with none, it is no file's path."""
    return Path(parts_of(layer).get("path") or "").resolve()


def untouched_file(layer: Any, suffixes: Collection[str]) -> Path | None:
    """Return a layer's file, if it is of one of some kinds and QGIS shows it just as it is."""
    file = file_of(layer)
    if layer.providerType() != "ogr" or file.suffix.lower() not in suffixes or not file.exists():
        return None
    provider = layer.dataProvider()
    is_changed = (
        layer.isModified()
        or layer.subsetString()
        or parts_of(layer).get("geometryType")
        or layer.fields().names() != provider.fields().names()
        or layer.crs() != provider.crs()
    )
    return None if is_changed else file


def plan_of(layer: Any) -> Path | None:
    """Return the folder of the plan that a layer is read from, if it is."""
    path = file_of(layer)
    is_of_plan = path.stem in ("zones", "routes") and path.with_name("report.json").is_file()
    return path.parent if is_of_plan else None


def layers_of_plan(project: Any, folder: Path) -> list[Any]:
    """Return the layers whose files would be replaced by writing a plan in `folder`."""
    folder = folder.resolve()

    def is_replaced(path: Path) -> bool:
        if path.is_relative_to(folder / "packs"):
            return True
        return path.parent == folder and path.stem in _PLAN_FILES

    return [layer for layer in project.mapLayers().values() if is_replaced(file_of(layer))]


def make_inputs_folder(plan: Path) -> Path:
    """Make a new folder for copies of layers, inside a plan's."""
    # Not mkdtemp, which would lock out the colleagues who can read the rest of the plan.
    folder = plan / f"{INPUTS_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir(parents=True)
    return folder


def write_copy(
    path: Path, table: str, schema: Schema, rows: Iterable[tuple[int, Any]], transforms: Any
) -> int:
    """Add a table to a GeoPackage, and return its number of features.

    Parameters
    ----------
    path, table
        The file, which is made if need be, and the name of the new table in it.
    schema
        The layer that is copied.
    rows
        Its features, each with the id that it gets in the copy.
    transforms
        The project's transform context.
    """
    fields = QgsFields(schema.fields)
    fields.append(QgsField(_ID_COLUMN, QVariant.LongLong))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.fileEncoding = "UTF-8"
    options.layerName = table
    options.layerOptions = [
        f"FID={_ID_COLUMN}",
        f"GEOMETRY_NAME={_GEOMETRY_COLUMN}",
        "SPATIAL_INDEX=NO",
    ]
    if path.exists():
        actions = QgsVectorFileWriter.ActionOnExistingFile
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), fields, schema.wkb_type, schema.crs, transforms, options
    )
    count = 0
    try:
        for number, feature in rows:
            row = QgsFeature(fields)
            row.setGeometry(feature.geometry())
            row.setAttributes([*feature.attributes(), number])
            if writer.hasError() or not writer.addFeature(row):
                raise EngineError(f"{schema.name} could not be copied: {writer.errorMessage()}")
            count += 1
    finally:
        del writer  # This is what closes the file, even while an error's traceback is kept.
    write_domains(path, table, schema.fields)
    return count
