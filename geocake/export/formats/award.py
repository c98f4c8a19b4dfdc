"""``award.csv``: every bid for every lot."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.tables import write_csv

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write"]


def write(layers: Layers, folder: Path) -> None:
    """Write the bids of an awarded plan. A bid that was not made is an empty cell."""
    assert layers.report.tender is not None
    write_csv(layers.report.tender.award_rows(), folder / "award.csv")
