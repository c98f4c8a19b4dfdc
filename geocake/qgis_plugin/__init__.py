"""The QGIS plugin: Processing algorithms that run the ``geocake`` command in another process.

QGIS loads this folder as a package of its own. So it imports only QGIS and the standard library,
uses relative imports, and keeps to Python 3.9 and to what Qt 5 and Qt 6 share.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """Return the plugin. QGIS calls this, with no `iface` under ``qgis_process``."""
    from .plugin import Plugin

    return Plugin(iface)
