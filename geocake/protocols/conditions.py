"""Where each protocol applies, and what to say where it doesn't."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.protocols.shapes import is_almost_bridgeless, star_legs, two_level_route
from geocake.protocols.valuations import convene

if TYPE_CHECKING:
    from geocake.model import Graph, Instance, Mode
    from geocake.protocols.valuations import Panel, Valuations

MOST_UNLIKE = 5
"""The most agents with unlike costs for whom the chore bound is a theorem."""

_PAIRS = ("proportional", "cut-and-choose", "entitlements", "pieces", "two-level-tree", "equitable")
METHODS = ("egalitarian", "star", *_PAIRS, "chore", "three-chore")


def check_mode(mode: str) -> None:
    """Refuse a mode that does not exist."""
    if mode not in ("cake", "chore"):
        raise InputError(f"There is no mode {mode!r}. Use --mode chore or --mode cake.")


def admit(method: str, graph: Graph, valuations: Valuations, mode: Mode) -> Panel:
    """Return the panel of agents, or refuse the method and list those that apply."""
    check_mode(mode)
    panel = convene(graph, valuations)
    if reason := _obstacle(method, graph, panel, mode):
        usable = [name for name in METHODS if not _obstacle(name, graph, panel, mode)]
        raise refusal(method, reason, usable)
    return panel


def refusal(method: str, reason: str, usable: list[str]) -> InputError:
    """Word the refusal of a method."""
    return InputError(
        f"--method {method} does not apply: {reason}. "
        f"Methods that apply here: {', '.join(['auto', *usable])}."
    )


def _obstacle(method: str, graph: Graph, panel: Panel, mode: Mode) -> str | None:
    n = len(panel.agents)
    if method in ("egalitarian", "star") and mode != "cake":
        return "it divides values, not costs, so it needs --mode cake"
    if method in ("chore", "three-chore") and mode != "chore":
        return "it divides costs, not values, so it needs --mode chore"
    if method in _PAIRS and n != 2:
        return f"it is for exactly two agents, not {n}"
    if method == "three-chore" and n != 3:
        return f"it is for exactly three agents, not {n}"
    if method == "chore" and n > MOST_UNLIKE and not panel.identical:
        return (
            f"for more than {MOST_UNLIKE} agents with unlike costs, its bound of 2/(n+1) is only a "
            "conjecture. Use --method auto, which reports whether its plan meets that bound"
        )
    return _wrong_shape(method, graph)


def _wrong_shape(method: str, graph: Graph) -> str | None:
    cycles = graph.n_edges - graph.n_nodes + 1
    has_cycles = f"has {cycles:,} loop{'s' * (cycles != 1)}"
    if method == "star" and star_legs(graph) is None:
        fault = has_cycles if cycles else f"has {np.count_nonzero(graph.degree > 2):,} junctions"
        return f"it needs a star, whose legs meet at one junction, and this network {fault}"
    if method == "two-level-tree" and two_level_route(graph) is None:
        fault = has_cycles if cycles else "is a taller tree from whichever junction it is hung"
        return f"it needs a tree of height at most 2, and this network {fault}"
    if method == "proportional" and not is_almost_bridgeless(graph):
        return (
            "it needs an almost bridgeless network, and this one has three bridges (dead ends, or "
            "other lines on no loop) that lie on no common path"
        )
    return None


def requests_of(instance: Instance) -> str | None:
    """Name what an instance asks for that the theorems do not allow for, if anything."""
    used = np.bincount(instance.densities.kind, minlength=instance.densities.rates.shape[1]) > 0
    whole = np.array([False]) if instance.whole is None else instance.whole
    asked = {
        "unequal shares (the share column or --balance amount)": not instance.equal_targets,
        "depots": instance.depots is not None and (instance.depots >= 0).any(),
        "fixed lines (--fixed)": instance.fixed is not None and (instance.fixed >= 0).any(),
        "barred lines": instance.barred is not None and instance.barred[:, used].any(),
        "uncut lines (--whole-lines)": whole.all(),
        "workload at points (--points)": whole.any() and not whole.all(),
    }
    names = [name for name, is_asked in asked.items() if is_asked]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or None
