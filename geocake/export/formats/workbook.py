"""``zones.xlsx``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.tables import write_workbook

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write"]


def write(layers: Layers, folder: Path) -> None:
    """Write the workbook."""
    write_workbook(layers, folder / "zones.xlsx")
