"""What a dialog starts with. QGIS would offer the active layer, which is often a plan's own."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer, QgsWkbTypes

from ..desktop import layers_by_nearness, window
from ..layers import WORKING_COPY, plan_of


def suggestions() -> dict[str, str]:
    """Return a value for the parameters that take a network or a plan, where there is one."""
    if (iface := window()) is None:
        return {}
    layers = layers_by_nearness(iface)
    suggested = {}
    if (network := next(filter(_is_network, layers), None)) is not None:
        suggested["INPUT"] = network.id()
    plans = [plan for plan in map(plan_of, layers) if plan is not None]
    if plans:
        suggested["PLAN"] = str(plans[0])
    if lots := [plan for plan in plans if not (plan / "award.csv").exists()]:
        suggested["LOTS"] = str(lots[0])
    return suggested


def _is_network(layer: Any) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.customProperty(WORKING_COPY):
        return False
    is_lines = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    return is_lines and plan_of(layer) is None
