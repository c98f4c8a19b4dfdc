"""Read the layers that come with a request: points and fixed lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from geocake.errors import InputError
from geocake.progress import log

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Ints, Network


def read_request(
    source: Any, flag: str, kind: Literal["point", "line"], network: Network
) -> GeoDataFrame:
    """Read a layer, naming its option in any refusal.

    One with no coordinate system is in the network's, unless it can only be in degrees.
    """
    from geocake.sources import read_layer

    try:
        layer = read_layer(source, prefer=kind, layer_flag=None)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
    if layer.crs is None and network.crs is not None and len(layer):
        in_degrees = (np.abs(layer.total_bounds) <= (180, 90, 180, 90)).all()
        if in_degrees and np.abs(network.lines.xy).max(axis=1).min() > 1000:
            log.warning("%s has no coordinate system. It is read as longitude and latitude.", flag)
            return layer.set_crs("EPSG:4326")
    return layer


def name_rows(rows: Ints, most: int = 10) -> str:
    """Name features by their place in their layer, counting from 1.

    >>> name_rows([0, 4, 9], most=2)
    'features 1, 5 and 1 more'
    """
    shown = ", ".join(str(row + 1) for row in rows[:most])
    rest = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"feature{'s' * (len(rows) > 1)} {shown}{rest}"
