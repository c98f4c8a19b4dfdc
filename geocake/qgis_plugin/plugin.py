"""What QGIS starts and stops: the Processing provider, the panel, and the Vector menu's entries."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from . import settings
from .algorithms.award import Award
from .algorithms.check import Check
from .algorithms.divide import Divide
from .algorithms.download import Download
from .algorithms.inspect import Inspect

_ICON = Path(__file__).with_name("icon.svg")
_ALGORITHMS = (Divide, Check, Award, Inspect, Download)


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
        self.dock: Any = None

    def initProcessing(self) -> None:
        """Register the provider, once."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Register the provider, and add its algorithms and the panel to the Vector menu."""
        self.initProcessing()
        if self.iface is None:
            return
        self.menu = self.iface.vectorMenu().addMenu(QIcon(str(_ICON)), "geocake")
        for algorithm in _ALGORITHMS:
            action = self.menu.addAction(f"{algorithm.title}…")
            action.triggered.connect(partial(_open_dialog, algorithm.command))
        self.menu.addSeparator()
        self.menu.addAction("Edit a plan…").triggered.connect(self.show_panel)

    def show_panel(self) -> None:
        """Show the panel, which is made when it is first wanted."""
        from .panel.dock import Dock

        if self.dock is None:
            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        """Undo `initGui`."""
        if self.dock is not None:
            self.dock.dispose()
        if self.menu is not None:
            self.iface.vectorMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        self.menu = None
        self.dock = None


def _open_dialog(command: str, _checked: bool = False) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"geocake:{command}")
