"""What is tried when the search finds no plan that honours the requests."""

from __future__ import annotations

from geocake.errors import InputError
from geocake.model import Allocation, Instance
from geocake.zoning.effort import Effort


def last_resort(
    instance: Instance, refusal: InputError, bound: float | None, effort: Effort
) -> Allocation:
    """Return a valid plan, or refuse the requests."""
    raise refusal  # OLD
