"""Have QGIS's Temporal Controller play a plan's routes, whose style says when each step is."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsAggregateCalculator,
    QgsDateTimeRange,
    QgsInterval,
    QgsProject,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtWidgets import QDockWidget

from .desktop import layers_by_nearness, window
from .layers import plan_of

_FRAMES = 240  # About this many show any route, short or long, turn by turn.
_FRAMES_A_SECOND = 8
_MODES = QgsTemporalNavigationObject.NavigationMode


def fit_controller(routes: Any) -> None:
    """Make the controller ready for a layer of routes, unless it is in use."""
    if (iface := window()) is not None:
        controller = iface.mapCanvas().temporalController()
        if controller.navigationMode() == _MODES.NavigationOff:
            _fit(controller, routes)


def play_routes(iface: Any) -> None:
    """Play the routes of the active layer's plan, or else the topmost ones."""
    layers = layers_by_nearness(iface)
    plan = plan_of(layers[0]) if layers else None
    found = sorted(filter(_is_routes, layers), key=lambda layer: plan_of(layer) != plan)
    controller = iface.mapCanvas().temporalController()
    if not found or not _fit(controller, found[0]):
        iface.messageBar().pushInfo("geocake", "This project has no routes. Run Route a plan.")
        return
    # The zones have the same colours, and would hide how far each crew has come.
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        layer = node.layer()
        if layer is not None and plan_of(layer) == plan_of(found[0]) and _has(layer, "amount"):
            node.setItemVisibilityChecked(False)
        elif layer is found[0]:
            node.setItemVisibilityCheckedParentRecursive(True)
    if (dock := iface.mainWindow().findChild(QDockWidget, "Temporal Controller")) is not None:
        dock.show()
    controller.setNavigationMode(_MODES.Animated)
    _fit(controller, found[0])  # Its panel sets dates of its own when it is first switched on.
    controller.rewindToStart()
    controller.playForward()


def _has(layer: Any, field: str) -> bool:
    return hasattr(layer, "fields") and field in layer.fields().names()


def _is_routes(layer: Any) -> bool:
    return plan_of(layer) is not None and _has(layer, "start_s")


def _fit(controller: Any, routes: Any) -> bool:
    """Set the controller's range and step. Return whether the layer has any times."""
    times = routes.temporalProperties()
    if not times.isActive():
        return False
    begin, has_begin = routes.aggregate(
        QgsAggregateCalculator.Aggregate.Min, times.startExpression()
    )
    end, has_end = routes.aggregate(QgsAggregateCalculator.Aggregate.Max, times.endExpression())
    if not (has_begin and has_end and isinstance(begin, QDateTime)):
        return False
    step_s = max(math.ceil(begin.secsTo(end) / _FRAMES), 1)
    span = QgsDateTimeRange(begin, end)
    controller.setTemporalExtents(span)
    controller.setFrameDuration(QgsInterval(step_s, QgsUnitTypes.TemporalUnit.TemporalSeconds))
    controller.setFramesPerSecond(_FRAMES_A_SECOND)
    return True
