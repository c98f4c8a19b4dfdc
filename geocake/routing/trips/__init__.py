"""Routes that keep to a capacity, a shift and priorities."""

from geocake.routing.trips.errors import OversizedStreetError
from geocake.routing.trips.route import find_route

__all__ = ["OversizedStreetError", "find_route"]
