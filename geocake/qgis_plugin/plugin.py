"""What QGIS starts and stops: the Processing provider, the panel, the menu and the button."""

from __future__ import annotations

from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QLineEdit, QToolButton

from . import settings
from .algorithms.award import Award
from .algorithms.check import Check
from .algorithms.divide import Divide
from .algorithms.download import Download
from .algorithms.inspect import Inspect
from .algorithms.lots import Lots
from .algorithms.route import Route
from .help import open_help
from .panel.work_folder import has_abandoned_edits
from .playback import play_routes

_ICON = Path(__file__).with_name("icon.svg")
_DIALOG_HEIGHT_PX = 760  # Enough for the everyday fields and the folder below them.
# In the menu's groups: getting a network, making a plan, and tendering.
_JOBS = ((Download, Inspect), (Divide, Route, Check), (Lots, Award))
_PLAN_MAKERS = ("divide", "route", "check", "lots", "award")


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
        for algorithm in chain.from_iterable(_JOBS):
            self.addAlgorithm(algorithm())


class Plugin:
    """The plugin's life in QGIS."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None
        self.button: Any = None
        self.dock: Any = None

    def initProcessing(self) -> None:
        """Register the provider, once."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Register the provider, and add the menu under Vector and on the toolbar."""
        self.initProcessing()
        if self.iface is None:
            return
        self.menu = self.iface.vectorMenu().addMenu(QIcon(str(_ICON)), "geocake")
        for job in _JOBS:
            for algorithm in job:
                action = self.menu.addAction(f"{algorithm.title}…")
                action.triggered.connect(partial(_open_dialog, algorithm().name()))
            self.menu.addSeparator()
        self.menu.addAction("Play the routes").triggered.connect(lambda: play_routes(self.iface))
        self.menu.addAction("Edit a plan…").triggered.connect(self.show_panel)
        self.menu.addSeparator()
        self.menu.addAction("Help").triggered.connect(open_help)

        button = QToolButton()
        button.setIcon(QIcon(str(_ICON)))
        button.setToolTip("geocake: divide a network into zones, and route, tender or edit them")
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.button = self.iface.addToolBarWidget(button)
        QTimer.singleShot(0, self._recover)

    def show_panel(self) -> None:
        """Show the panel, which is made when it is first wanted."""
        from .panel.dock import Dock

        if self.dock is None:
            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)
        self.dock.recover()

    def _recover(self) -> None:
        """Open the panel if the last QGIS left edits unsaved, which it then recovers."""
        if self.menu is not None and has_abandoned_edits():
            self.show_panel()

    def unload(self) -> None:
        """Undo `initGui`."""
        if self.dock is not None:
            self.dock.dispose()
        if self.menu is not None:
            self.iface.vectorMenu().removeAction(self.menu.menuAction())
            self.iface.removeToolBarIcon(self.button)
            self.button.deleteLater()
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        self.menu = None
        self.button = None
        self.dock = None


def _open_dialog(name: str, _checked: bool = False) -> None:
    from qgis import processing

    dialog = processing.createAlgorithmDialog(f"geocake:{name}")
    room = dialog.screen().availableGeometry().height()
    dialog.resize(dialog.width(), max(dialog.height(), min(_DIALOG_HEIGHT_PX, room)))
    if name in _PLAN_MAKERS:  # QGIS would say that its folder is temporary.
        for box in dialog.findChildren(QLineEdit):
            if box.parent().inherits("QgsProcessingLayerOutputDestinationWidget"):
                box.setPlaceholderText("[A new folder]")
    dialog.show()
