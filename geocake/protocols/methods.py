"""Protocols by name, and the best guarantee that a problem admits."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.protocols import cake, chores, pairs
from geocake.protocols.conditions import (
    METHODS,
    MOST_UNLIKE,
    admit,
    check_mode,
    refusal,
    requests_of,
)
from geocake.protocols.guarantees import Guarantee, predicate, to_each
from geocake.protocols.shapes import is_almost_bridgeless, star_legs

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Graph, Instance, Mode
    from geocake.protocols.guarantees import Outcome

_ONE_MODE: dict[str, Callable[..., Outcome]] = {
    "egalitarian": cake.egalitarian,
    "star": cake.star,
    "chore": chores.chore,
    "three-chore": chores.three_chore,
}
_EITHER_MODE: dict[str, Callable[..., Outcome]] = {
    "proportional": pairs.proportional,
    "cut-and-choose": pairs.cut_and_choose,
    "entitlements": pairs.entitlements,
    "pieces": pairs.few_pieces,
    "two-level-tree": pairs.two_level_tree,
    "equitable": pairs.equitable,
}
_OPTIONS = {
    "alpha": ("entitlements", "the smaller entitlement, such as 0.2"),
    "pieces": ("pieces", "the number of connected parts in both zones together, such as 3"),
}


def run(
    method: str, instance: Instance, *, alpha: float | None = None, pieces: int | None = None
) -> Outcome:
    """Run the protocol of that name, one of `METHODS`.

    Raises
    ------
    InputError
        If it does not apply. The message gives the reason and the methods that do.
    """
    if method not in METHODS:
        raise InputError(f"There is no protocol {method!r}. Use one of: {', '.join(METHODS)}.")
    if requests := requests_of(instance):
        raise refusal(method, f"the protocols can't honour {requests}", [])
    admit(method, instance.graph, instance.densities, instance.mode)

    options: dict[str, Any] = {}
    for name, value in (("alpha", alpha), ("pieces", pieces)):
        owner, meaning = _OPTIONS[name]
        if method == owner and value is None:
            raise InputError(f"--method {method} needs --{name}. Give {meaning}.")
        if method != owner and value is not None:
            raise InputError(f"--{name} belongs to --method {owner}. Leave it out for {method}.")
        if value is not None:
            options[name] = value
    if method in _ONE_MODE:
        return _ONE_MODE[method](instance.graph, instance.densities)
    return _EITHER_MODE[method](instance.graph, instance.densities, mode=instance.mode, **options)


def best_guarantee(graph: Graph, n: int, mode: Mode, *, identical: bool = False) -> Guarantee:
    """Return the best that a protocol promises the worst-off of n agents, in connected zones.

    `identical` says that the agents have the same fractions, which matters for chores among more
    than five. Without it, the result for them is a conjecture.

    >>> from geocake.model import Graph
    >>> best_guarantee(Graph.from_edges([(0, 1), (0, 2), (0, 3)]), 3, "cake").fractions
    (0.25, 0.25, 0.25)
    """
    check_mode(mode)
    if n < 1:
        raise InputError(f"There are {n} agents. Give at least one.")
    if n == 2 and is_almost_bridgeless(graph):
        return to_each("proportional", mode, n, pairs.HALF)
    if mode == "cake":
        legs = star_legs(graph)
        if legs is not None and legs < 2 * n - 1:
            return to_each("star", mode, n, cake.star_share(n, legs))
        return to_each("egalitarian", mode, n, Fraction(1, 2 * n - 1))
    bound = Fraction(2, n + 1)
    if identical or n <= MOST_UNLIKE:
        return to_each("chore", mode, n, bound)
    statement = (
        f"Nothing is proven for more than {MOST_UNLIKE} agents with unlike costs. The conjecture "
        f"is that there is always a plan in which each agent {predicate(bound, mode)}."
    )
    return Guarantee(
        method=None, mode=mode, statement=statement, proven=False, fractions=(float(bound),) * n
    )


def guarantee_for(instance: Instance) -> Guarantee:
    """Return the best guarantee for an instance, or an unproven one that says what voids it."""
    if requests := requests_of(instance):
        statement = f"No guarantee is proven, because the theorems do not allow for {requests}."
        return Guarantee(method=None, mode=instance.mode, statement=statement, proven=False)
    identical = instance.densities.alike
    return best_guarantee(instance.graph, instance.n_agents, instance.mode, identical=identical)
