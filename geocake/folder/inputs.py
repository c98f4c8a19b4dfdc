"""Start a command on inputs that are whole, even if a killed run was saving over them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.folder.replacing import recover_near
from geocake.options.files import named_paths
from geocake.options.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Mapping

__all__ = ["recover_and_gather"]


def recover_and_gather(command: str, keywords: Mapping[str, Any]) -> Settings:
    """Gather a command's settings, and put back the files of any plan that they name."""
    recover_near(keywords.get("config"))  # The settings file may itself be one of a plan's.
    settings = Settings.gather(command, keywords)
    for path in named_paths(settings.given):
        recover_near(path)
    return settings
