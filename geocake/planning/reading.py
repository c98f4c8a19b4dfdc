"""Read the network that a run is about."""

from __future__ import annotations

from typing import Any

from geocake import sources
from geocake.model import Network
from geocake.options.spelling import naming_keywords
from geocake.options.table import OPTIONS, ReadSettings
from geocake.progress import phase

__all__ = ["obtain_network", "read_network"]

read_network = naming_keywords(sources.read_network)


def obtain_network(reading: ReadSettings) -> Network:
    """Read the network that the settings name, unless they hold it already."""
    if isinstance(reading.source, Network):
        return reading.source
    phase("Reading the network", 0.0, 0.2)
    given: dict[str, Any] = {
        name: value for name, value in vars(reading).items() if value is not OPTIONS[name].default
    }
    return sources.read_network(**given)
