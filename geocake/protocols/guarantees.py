"""What a protocol promises, and the check that it kept its word."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.errors import CheckError
from geocake.model import Allocation

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike

    from geocake.model import Mode
    from geocake.protocols.tree import Tree
    from geocake.protocols.valuations import Respondents

HALF = Fraction(1, 2)

_ROUNDING = 1e-9  # Well above the error of adding up a million floats.
_LONGEST_DENOMINATOR = 10**5  # Beyond this, a fraction reads better as a percentage alone.


@dataclass(frozen=True, kw_only=True)
class Guarantee:
    """A promise about the fraction of its own total that each agent gets.

    Attributes
    ----------
    method
        The protocol that keeps the promise, or None if none does.
    mode
        Whether the fractions are values or costs.
    statement
        The promise in plain words, or why there is none.
    proven
        False for a conjecture, and where a request voids the theorems.
    fractions
        Each agent's least value or greatest cost, where the promise has that form.
    either_way
        Two such fractions, where the promise does not say which agent gets which.
    inequity
        The most by which the agents' fractions differ, where that is the promise.
    max_parts, total_parts
        The most connected parts in one zone, and in all zones. None if every zone is connected.
    """

    method: str | None
    mode: Mode
    statement: str
    proven: bool = True
    fractions: tuple[float, ...] | None = None
    either_way: tuple[float, float] | None = None
    inequity: float | None = None
    max_parts: int | None = None
    total_parts: int | None = None

    def holds(self, achieved: ArrayLike) -> bool:
        """Tell whether the fractions that the agents got keep the promise, to within 1e-9.

        Where nothing is promised or conjectured, any fractions do.
        """
        got = np.asarray(achieved, dtype=np.float64)
        if self.inequity is not None:
            return bool(np.ptp(got) <= self.inequity + _ROUNDING)
        if self.either_way is not None:
            margin = np.sort(got) - sorted(self.either_way)
        elif self.fractions is not None:
            margin = got - self.fractions
        else:
            return True
        return bool(np.all((margin if self.mode == "cake" else -margin) >= -_ROUNDING))

    def to_json(self) -> dict[str, Any]:
        """Return the attributes as JSON values."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
        }


class Outcome(NamedTuple):
    """A complete allocation, and the guarantee that it was checked against."""

    allocation: Allocation
    guarantee: Guarantee


def spell(fraction: Fraction | float) -> str:
    """Write a fraction for a sentence.

    >>> spell(Fraction(2, 6)), spell(0.125)
    ('1/3 (33.3%)', '12.5%')
    """
    if isinstance(fraction, Fraction) and fraction.denominator < _LONGEST_DENOMINATOR:
        return f"{fraction} ({float(100 * fraction):.3g}%)"
    return f"{float(100 * fraction):.10g}%"


def promise_text(fraction: Fraction | float, mode: Mode) -> str:
    """Say what is promised to one agent, as the end of a sentence."""
    if mode == "cake":
        return f"gets at least {spell(fraction)} of the network's value, by its own measure"
    return f"has at most {spell(fraction)} of the work, by its own measure"


def to_each(method: str, mode: Mode, n: int, fraction: Fraction) -> Guarantee:
    """Promise every agent the same fraction, in one connected zone."""
    statement = f"Each agent {promise_text(fraction, mode)}, in one connected zone."
    return Guarantee(
        method=method, mode=mode, statement=statement, fractions=(float(fraction),) * n
    )


def no_guarantee(mode: Mode, reason: str) -> Guarantee:
    """Promise nothing, and say why.

    >>> no_guarantee("chore", "the goal is the least total").statement
    'No guarantee is proven, because the goal is the least total.'
    """
    statement = f"No guarantee is proven, because {reason}."
    return Guarantee(method=None, mode=mode, statement=statement, proven=False)


def allocate(zones: Sequence[Sequence[Tree]]) -> Allocation:
    """Turn one list of pieces per agent into an allocation."""
    held = [(agent, tree.arcs) for agent, zone in enumerate(zones) for tree in zone]
    return Allocation(
        np.concatenate([arcs.edge for _, arcs in held]),
        np.concatenate([np.minimum(arcs.bottom, arcs.top) for _, arcs in held]),
        np.concatenate([np.maximum(arcs.bottom, arcs.top) for _, arcs in held]),
        np.concatenate([np.full(len(arcs), agent) for agent, arcs in held]),
    ).tidy()


def conclude(agents: Respondents, zones: Sequence[Sequence[Tree]], guarantee: Guarantee) -> Outcome:
    """Ask each agent what it got, and hand the zones over only if the guarantee holds."""
    achieved = [agents.worth_to(agent, zone) for agent, zone in enumerate(zones)]
    if not guarantee.holds(achieved):
        raise CheckError(
            f"The {guarantee.method} protocol gave the fractions {achieved}, which break its "
            f"guarantee: {guarantee.statement} If the valuations are your own, check that evaluate "
            "is additive and that cut is its inverse."
        )
    return Outcome(allocate(zones), guarantee)
