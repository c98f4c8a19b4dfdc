"""What an exhaustive search hands back."""

from __future__ import annotations

from typing import NamedTuple

from geocake.model import Allocation

MARGIN = 5e-8
"""A search rules out all plans that are better by this fraction. It is far above rounding, and
just under the gap at which a report says that no plan can do better."""


class NoPlanExistsError(Exception):
    """No plan honours the requests and gives every agent a zone."""


class Outcome(NamedTuple):
    """What a search found.

    Attributes
    ----------
    plan
        A better plan than it was given, in which every agent has a zone.
    bound
        A worst load that no plan can beat, if the search could prove one.
    leaves_out
        Whether the best plan that it found leaves some agent with nothing.
    """

    plan: Allocation | None = None
    bound: float | None = None
    leaves_out: bool = False
