"""A time that no legal tour can beat: a linear programme over flows, with cuts."""

from geocake.routing.bound.proof import is_affordable, prove_bound

__all__ = ["is_affordable", "prove_bound"]
