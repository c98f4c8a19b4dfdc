"""What GDAL misses in Esri's JSON: curves, quantized coordinates and the labels of codes."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.sources.readers.domains import Subtype, with_labels
from geocake.sources.readers.esri_curves import straightened

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["parse_esri", "plain_json", "with_esri_labels"]

_SIGNS = (b'"curvePaths"', b'"curveRings"', b'"codedValues"', b'"originPosition"', b'"featureSet"')
_SUBTYPE_SIGNS = (b'"typeIdField"', b'"subtypeField"')
_CURVED = {"curvePaths": "paths", "curveRings": "rings"}


def parse_esri(content: bytes) -> dict[str, Any] | None:
    """Return a feature set, if it holds anything that GDAL would miss."""
    if not any(sign in content for sign in (*_SIGNS, *_SUBTYPE_SIGNS)):
        return None
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return None  # The reader then says where the fault is.
    if not isinstance(document, dict) or document.get("type") == "FeatureCollection":
        return None
    # A web map wraps its features, and keeps their fields in the layer's definition.
    layers = document.get("layers")
    layer = layers[0] if isinstance(layers, list) and len(layers) == 1 else document
    if isinstance(layer, dict) and isinstance(layer.get("featureSet"), dict):
        document = {**(layer.get("layerDefinition") or {}), **layer["featureSet"]}
    return document if isinstance(document.get("features"), list) else None


def plain_json(feature_set: dict[str, Any], name: str) -> bytes:
    """Return a feature set with straight segments and true coordinates."""
    for row, feature in enumerate(feature_set["features"]):
        try:
            _make_plain(feature.get("geometry") or {}, feature_set.get("transform"))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"The geometry of feature {row + 1} of {name} is not valid Esri JSON ({error}). "
                "Export the layer again."
            ) from error
    # GDAL knows the format by the first members that it meets.
    keys = ("geometryType", "spatialReference", "fieldAliases", "fields", "features")
    plain = {key: feature_set[key] for key in keys if key in feature_set}
    return json.dumps(plain).encode()


def _make_plain(geometry: dict[str, Any], transform: dict[str, Any] | None) -> None:
    for curved, straight in _CURVED.items():
        if paths := geometry.pop(curved, None):
            geometry[straight] = [straightened(path) for path in paths]
        elif transform and geometry.get(straight):
            geometry[straight] = [_unquantized(path, transform) for path in geometry[straight]]
    if transform and geometry.get("x") is not None:
        ((geometry["x"], geometry["y"]),) = _unquantized(
            [[geometry["x"], geometry["y"]]], transform
        )


def _unquantized(path: list[list[float]], transform: dict[str, Any]) -> Any:
    """Return the coordinates of a path that is written as steps on a grid."""
    steps = np.array([step[:2] for step in path], dtype=np.float64)
    if transform.get("originPosition", "upperLeft") == "upperLeft":
        steps[:, 1] *= -1
    return (steps.cumsum(axis=0) * transform["scale"][:2] + transform["translate"][:2]).tolist()


def with_esri_labels(frame: DataFrame, feature_set: dict[str, Any]) -> DataFrame:
    """Add the labels of the coded domains and subtypes that a feature set lists."""
    fields = _objects(feature_set.get("fields"))
    domains = _domains({str(field.get("name")): field.get("domain") for field in fields})
    listed, field = feature_set.get("subtypes"), feature_set.get("subtypeField")
    if not listed:
        listed, field = feature_set.get("types"), feature_set.get("typeIdField")
    subtypes = [
        Subtype(
            code=str(kind.get("code", kind.get("id"))),
            name=str(kind.get("name")),
            domains=_domains(kind.get("domains") or {}),
        )
        for kind in _objects(listed)
    ]
    return with_labels(frame, domains, field or "", subtypes)


def _domains(by_field: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Return the label of each code, for the fields whose domain lists codes."""
    return {
        field: {str(value.get("code")): str(value.get("name")) for value in values}
        for field, domain in by_field.items()
        if isinstance(domain, dict) and (values := _objects(domain.get("codedValues")))
    }


def _objects(member: Any) -> list[dict[str, Any]]:
    return [item for item in member if isinstance(item, dict)] if isinstance(member, list) else []
