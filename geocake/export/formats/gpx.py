"""``zones.gpx``, for satnavs and field apps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyogrio

from geocake.export.field import tagged_pieces

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write"]

_GPX_FIELDS = ("name", "cmt", "desc", "src", "number", "type")


def write(layers: Layers, folder: Path) -> None:
    """Write one track per piece, with the attributes as extensions."""
    options = {"GPX_USE_EXTENSIONS": "YES", "METADATA_NAME": layers.report.title}
    if credit := layers.report.credit:
        options["METADATA_DESCRIPTION"] = credit
    pyogrio.write_dataframe(
        tagged_pieces(layers, _GPX_FIELDS, "desc"),
        folder / "zones.gpx",
        driver="GPX",
        dataset_options=options,
        layer_options={"FORCE_GPX_TRACK": "YES"},
    )
