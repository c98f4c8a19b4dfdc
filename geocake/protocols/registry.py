"""The protocols by name. A new one is a file in ``methods/`` and an entry in `REGISTRY`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.model.contraction import contract
from geocake.protocols.conditions import unsupported_requests
from geocake.protocols.guarantees import Outcome
from geocake.protocols.method import check_mode
from geocake.protocols.methods import (
    chore,
    cut_and_choose,
    egalitarian,
    entitlements,
    equitable,
    few_pieces,
    proportional,
    star,
    three_chore,
    two_level_tree,
)
from geocake.protocols.valuations import convene

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geocake.model import Instance
    from geocake.protocols.method import Method

__all__ = ["METHODS", "PARAMETERS", "REGISTRY", "run"]

REGISTRY = {
    method.name: method
    for method in (
        egalitarian.METHOD,
        star.METHOD,
        proportional.METHOD,
        cut_and_choose.METHOD,
        entitlements.METHOD,
        few_pieces.METHOD,
        two_level_tree.METHOD,
        equitable.METHOD,
        chore.METHOD,
        three_chore.METHOD,
    )
}

METHODS = tuple(REGISTRY)
"""The names that `run` takes."""

PARAMETERS = {method.parameter.name: name for name, method in REGISTRY.items() if method.parameter}
"""Each option that belongs to one protocol, with that protocol's name."""


def run(
    method: str, instance: Instance, *, alpha: float | None = None, pieces: int | None = None
) -> Outcome:
    """Run a protocol by name.

    Parameters
    ----------
    method
        One of `METHODS`.
    instance
        The problem. Every agent may use its through edges.
    alpha
        The smaller entitlement, for ``"entitlements"`` only.
    pieces
        The number of connected parts in both zones together, for ``"pieces"`` only.

    Returns
    -------
    Outcome
        The allocation, and the guarantee that it was checked against.

    Raises
    ------
    InputError
        If the protocol does not apply. The message gives the reason and the methods that do.

    Examples
    --------
    >>> from geocake.model import Graph, Instance
    >>> road = Instance.plain(Graph.from_edges([(0, 1)]), 2)
    >>> run("proportional", road).guarantee.fractions
    (0.5, 0.5)
    """
    if method not in REGISTRY:
        raise InputError(f"There is no protocol {method!r}. Use one of: {', '.join(METHODS)}.")
    chosen = REGISTRY[method]
    if requests := unsupported_requests(instance):
        raise _refusal(method, f"the protocols can't honour {requests}", usable=[])
    check_mode(instance.mode)
    agents = convene(instance.graph, instance.densities)

    # The shape that the theorems see is the network's with its through edges shrunk to points.
    contraction = contract(instance)
    shape = contraction.instance.graph
    if reason := chosen.obstacle(shape, agents, instance.mode):
        usable = [
            name
            for name, other in REGISTRY.items()
            if not other.obstacle(shape, agents, instance.mode)
        ]
        raise _refusal(method, reason, usable)

    keywords = _keywords(chosen, {"alpha": alpha, "pieces": pieces})
    if chosen.mode is None:
        keywords["mode"] = instance.mode
    if chosen.shape_obstacle is None:
        # Any graph will do, and the original keeps the distances that make zones compact. Through
        # edges are then given out as edges of no value, which only asks more of a connected zone.
        return chosen.function(instance.graph, instance.densities, **keywords)
    allocation, guarantee = chosen.function(shape, contraction.instance.densities, **keywords)
    return Outcome(contraction.expand(allocation), guarantee)


def _keywords(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the option that a method needs, and refuse those of other methods."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if PARAMETERS[name] != method.name:
            raise InputError(
                f"--{name} belongs to --method {PARAMETERS[name]}. Leave it out for {method.name}."
            )
    if method.parameter and not given:
        name, meaning = method.parameter
        raise InputError(f"--method {method.name} needs --{name}. Give {meaning}.")
    return given


def _refusal(method: str, reason: str, usable: list[str]) -> InputError:
    return InputError(
        f"--method {method} does not apply: {reason}. "
        f"Methods that apply here: {', '.join(['auto', *usable])}."
    )
