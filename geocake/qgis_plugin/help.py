"""The help page that comes with the plugin, so that it needs no connection."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices


def help_url() -> str:
    """Return the page's address."""
    return Path(__file__).with_name("help.html").absolute().as_uri()


def open_help(_checked: bool = False) -> None:
    """Show the page in the user's browser."""
    QDesktopServices.openUrl(QUrl(help_url()))
