"""A time that no legal tour can beat: a linear programme over flows, with cuts."""

from geocake.routing.bound.proof import lower_bound

__all__ = ["lower_bound"]
