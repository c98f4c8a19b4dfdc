"""The plugin's settings, shown under Options, Processing, Providers, geocake."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings

ENGINE = "GEOCAKE_EXECUTABLE"
PYTHON = "GEOCAKE_PYTHON"
PLANS = "GEOCAKE_PLANS"

_LABELS = {
    ENGINE: "geocake program (empty: look on PATH)",
    PYTHON: "Python 3.11 or later, to install the engine with (empty: look for one)",
    PLANS: "Folder for new plans (empty: geocake, beside the project or in Documents)",
}


def value(name: str) -> str:
    """Return a setting, without the quotes that a copied Windows path brings."""
    return str(QgsSettings().value(f"Processing/Configuration/{name}") or "").strip().strip('"')


def register(group: str, icon: Any) -> None:
    """Put the settings on Processing's options page, if there is one."""
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # a standalone script that runs algorithms without that plugin
        return
    ProcessingConfig.settingIcons[group] = icon
    for name, label in _LABELS.items():
        # Processing's own check on a file would keep a stale path from being read and reported.
        kind = Setting.FOLDER if name == PLANS else Setting.FILE
        setting = Setting(group, name, label, "", valuetype=kind, validator=lambda _: None)
        ProcessingConfig.addSetting(setting)
        setting.read()


def unregister() -> None:
    """Undo `register`. The values stay in the profile."""
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return
    for name in _LABELS.keys() & ProcessingConfig.settings.keys():
        ProcessingConfig.removeSetting(name)
