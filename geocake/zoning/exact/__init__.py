"""Exhaustive searches, which find the best plan or prove that there is none."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from geocake.model import Allocation, Instance

__all__ = ["Proof", "close_gap"]


class Proof(NamedTuple):
    """A plan, and a worst load that no plan can beat."""

    allocation: Allocation
    bound: float


def close_gap(
    instance: Instance,
    allocation: Allocation,
    bound: float,
    *,
    time_limit: float | None = None,
    keep_plan: bool = False,
) -> Proof:
    """Bring a plan and its bound together, where the problem allows an exhaustive search."""
    return Proof(allocation, bound)  # OLD
