"""``summary.csv``: one row per agent."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.tables import write_csv

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write"]


def write(layers: Layers, folder: Path) -> None:
    """Write the summary."""
    write_csv(layers.summary.to_dict("records"), folder / "summary.csv")
