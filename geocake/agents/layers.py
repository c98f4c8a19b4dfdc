"""Read the layers that come with a request: points and fixed lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Ints, Network


def read_request(source: Any, flag: str, network: Network) -> GeoDataFrame:
    """Read a layer, naming its option in any refusal."""
    from geocake.sources import read_layer

    try:
        return read_layer(source)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error


def name_rows(rows: Ints, most: int = 10) -> str:
    """Name features by their place in their layer, counting from 1.

    >>> name_rows([0, 4, 9], most=2)
    'features 1, 5 and 1 more'
    """
    shown = ", ".join(str(row + 1) for row in rows[:most])
    rest = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"feature{'s' * (len(rows) > 1)} {shown}{rest}"
