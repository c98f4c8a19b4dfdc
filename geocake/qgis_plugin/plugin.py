"""What QGIS starts and stops: the Processing provider, and its entries in the Vector menu."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import settings
from .algorithms.check import Check
from .algorithms.divide import Divide
from .algorithms.download import Download
from .algorithms.inspect import Inspect

_ICON = Path(__file__).with_name("icon.svg")
_ALGORITHMS = (Divide, Check, Inspect, Download)


class Provider(QgsProcessingProvider):
    """The ``geocake`` group of the Processing toolbox."""

    def id(self) -> str:
        """Return the prefix of the algorithms' identifiers."""
        return "geocake"

    def name(self) -> str:
        """Return the name in the toolbox."""
        return "geocake"

    def icon(self) -> QIcon:
        """Return the icon in the toolbox."""
        return QIcon(str(_ICON))

    def svgIconPath(self) -> str:
        """Return the icon in the model designer."""
        return str(_ICON)

    def load(self) -> bool:
        """Add the settings and the algorithms."""
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        """Take the settings off the options page."""
        settings.unregister()

    def loadAlgorithms(self) -> None:
        """Add the algorithms."""
        for algorithm in _ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    """The plugin's life in QGIS."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        """Register the provider, once."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Register the provider, and add its algorithms to the Vector menu."""
        self.initProcessing()
        if self.iface is None:
            return
        self.menu = self.iface.vectorMenu().addMenu(QIcon(str(_ICON)), "geocake")
        for algorithm in _ALGORITHMS:
            action = self.menu.addAction(f"{algorithm.title}…")
            action.triggered.connect(partial(_open_dialog, algorithm.command))

    def unload(self) -> None:
        """Undo `initGui`."""
        if self.menu is not None:
            self.iface.vectorMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        self.menu = None


def _open_dialog(command: str, _checked: bool = False) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"geocake:{command}")
