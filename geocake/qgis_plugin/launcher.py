"""Get an engine for an algorithm or the panel: find one, or install one with the user's leave."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from . import settings
from .connection import connection_variables
from .desktop import window
from .engine import WHERE_TO_SET, Engine, find_engine
from .installer import Places, install
from .process import EngineError
from .pythons import Host

_NO_ENGINE = (
    "The geocake engine was not found. To install it in a private folder, run an algorithm from "
    "the toolbox and accept the offer, or set INSTALL_ENGINE (under Advanced). If you have "
    f"installed geocake yourself, put it on PATH or name it under {WHERE_TO_SET}."
)
_OUT_OF_DATE = (
    "The engine in use came with another version of the plugin, and may lack some of its options. "
    "To replace it, accept the offer in the toolbox, or set INSTALL_ENGINE."
)
_OFFER = (
    "The plugin needs the geocake engine, which is not on this computer or is out of date.\n\n"
    "Install it now? That downloads its libraries and takes about 1 GB in {folder}. "
    "QGIS and its Python are not changed."
)


def private_places() -> Places:
    """Return where the plugin keeps what is too large for a profile that may roam."""
    return Places.on(Host.current(), Path(QgsApplication.qgisSettingsDirPath()))


class Launcher:
    """Made on the main thread, where it may ask a question. `engine` may then run on any thread.

    Parameters
    ----------
    may_install
        Whether a missing engine may be installed without asking.
    """

    def __init__(self, may_install: bool = False) -> None:
        self._setting = settings.value(settings.ENGINE)
        self._python = settings.value(settings.PYTHON)
        self._places = private_places()
        self._variables = connection_variables()
        self._may_install = may_install or self._offer_install()

    def engine(self, feedback: Any) -> Engine:
        """Return the engine, installing it first if that is needed and allowed."""
        program = find_engine(self._setting, self._places)
        if program is None and self._may_install:
            program = install(self._places, self._python, self._variables, feedback)
        if program is None:
            program = find_engine(self._setting, self._places, any_version=True)
            if program is None:
                raise EngineError(_NO_ENGINE)
            feedback.pushWarning(_OUT_OF_DATE)
        return Engine(program, self._variables)

    def _offer_install(self) -> bool:
        # A wrong setting is no reason to install. `engine` reports it.
        if self._setting or window() is None or find_engine("", self._places) is not None:
            return False
        offer = _OFFER.format(folder=self._places.own)
        answer = QMessageBox.question(QApplication.activeWindow(), "geocake", offer)
        return bool(answer == QMessageBox.StandardButton.Yes)
