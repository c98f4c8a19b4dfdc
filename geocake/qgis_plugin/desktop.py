"""QGIS's main window, for code that may also run on a thread or under ``qgis_process``."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QThread


def window() -> Any:
    """Return QGIS's interface, or None if there is none or this thread may not touch it."""
    on_main_thread = QThread.currentThread() == QgsApplication.instance().thread()
    return utils.iface if on_main_thread and QgsApplication.platform() == "desktop" else None


def layers_by_nearness(iface: Any) -> list[Any]:
    """Return the active layer, and then the project's layers from the top down."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    layers = [iface.activeLayer(), *(node.layer() for node in nodes)]
    return [layer for layer in layers if layer is not None]
