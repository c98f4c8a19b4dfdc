"""A time that no legal tour can beat: a linear programme over flows, with cuts."""

from geocake.routing.bound.proof import Proof, prove_bound

__all__ = ["Proof", "prove_bound"]
