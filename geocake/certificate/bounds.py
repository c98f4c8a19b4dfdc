"""The strongest of several valid bounds, and the words for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.certificate.anchors import longest_tie, shut_in
from geocake.certificate.bottlenecks import Blocks, tightest_size
from geocake.certificate.prices import find_prices, measure
from geocake.model.bridges import find_bridges

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Instance
    from geocake.model.bridges import Bridges

_EVEN = "The agents weigh the lines alike, so no plan can be better than an exactly even one."
_RATES = "No plan can be better, even if each agent could pick the lines that suit it anywhere."
_BRIDGES = (
    "Branches meet at a bottleneck. Each has one way in, which only one zone can use, and their "
    "sizes don't add up to even zones."
)
_WHOLE = "The lines, which may not be cut (--whole-lines), don't add up to even zones."
_POINTS = "The workloads at points (--points), which can't be shared, don't add up to even zones."
_SHUT_IN = (
    "Several zones must start behind a line that is the only way out, and only one can use it."
)


@dataclass(frozen=True)
class Certificate:
    """A limit on the worst load of every complete plan with connected zones.

    Attributes
    ----------
    bound
        No plan of a chore has a lower worst load, and no plan of a cake a higher one.
    source
        What sets it: ``"even"`` shares, unlike ``"rates"``, the network's ``"bridges"``, or
        ``"requests"`` such as depots and fixed, barred or whole lines.
    node
        The bottleneck, if the bound has a place. Bridges always have one.
    reason
        The cause in plain words.
    """

    bound: float
    source: Literal["even", "rates", "bridges", "requests"]
    node: int | None
    reason: str


def certify(instance: Instance, *, connected: bool = True) -> Certificate:
    """Bound the worst load of any plan, and say what sets the bound.

    With `connected` false, the bound also covers plans whose zones are in several parts.

    >>> from geocake.model import Graph, Instance
    >>> star = Graph.from_edges([(0, 3), (1, 3), (2, 3)])
    >>> found = certify(Instance.plain(star, 2))
    >>> round(found.bound, 6), found.source, found.node
    (1.333333, 'bridges', 3)
    """
    best, prices = _ignoring_connectivity(instance)
    if instance.n_agents == 1 or not connected:
        return best
    graph = instance.graph
    bridges = find_bridges(graph, int(graph.degree.argmax()))
    best = _through_bridges(instance, bridges, prices, None, best)
    if instance.whole is not None and instance.whole.any():
        best = _through_bridges(instance, bridges, prices, instance.whole, best)
    if instance.depots is not None or instance.fixed is not None:
        if found := shut_in(instance, bridges, prices, measure(instance, prices)):
            best = _stronger(instance, best, Certificate(found[0], "requests", found[1], _SHUT_IN))
        if found := longest_tie(instance):
            reason = f"{instance.names[found[1]]} must bear its fixed lines and a way between them."
            best = _stronger(instance, best, Certificate(found[0], "requests", None, reason))
    return best


def _stronger(instance: Instance, best: Certificate, rival: Certificate) -> Certificate:
    """Keep the simpler explanation unless the rival is stronger by more than rounding."""
    gain = instance.sign * (rival.bound - best.bound)
    return rival if gain > 1e-9 * best.bound else best


def _ignoring_connectivity(instance: Instance) -> tuple[Certificate, Floats]:
    """Return the linear programme's bound, and the prices that prove it."""
    plain = instance
    if instance.fixed is not None or instance.barred is not None:
        plain = replace(instance, fixed=None, barred=None)
    if instance.densities.alike:
        best, prices = Certificate(1.0, "even", None, _EVEN), instance.targets
    else:
        prices = find_prices(plain)
        best = Certificate(float(measure(plain, prices).sum()), "rates", None, _RATES)
    if plain is not instance:
        prices = find_prices(instance)
        requests = (("fixed", instance.fixed), ("barred", instance.barred))
        asked = " and ".join(name for name, request in requests if request is not None)
        reason = f"The {asked} lines set the limit, and would even for zones in many parts."
        bound = float(measure(instance, prices).sum())
        best = _stronger(instance, best, Certificate(bound, "requests", None, reason))
    return best, prices


def _through_bridges(
    instance: Instance, bridges: Bridges, prices: Floats, whole: Bools | None, best: Certificate
) -> Certificate:
    """Strengthen a bound by what bridges force, and uncut edges too if `whole` is given.

    The test knows one measure and one zone size. Prices give the measure, and the size is that of
    the agent that they treat most leniently, so even prices can do better than the best ones.
    """
    n, sign = instance.n_agents, instance.sign
    uncut = np.zeros(instance.graph.n_edges, dtype=bool) if whole is None else whole
    even = np.full(n, 1 / n)
    for tried in [even] if np.allclose(prices, even) else [even, prices]:
        price = float(tried.max() if sign > 0 else tried.min())
        if price * best.bound < 1e-12:
            continue
        blocks = Blocks(instance.graph, bridges, measure(instance, tried), uncut, n, sign)
        if found := tightest_size(blocks, price * best.bound):
            bound, node = found[0] / price, found[1]
            if whole is None:
                best = _stronger(instance, best, Certificate(bound, "bridges", node, _BRIDGES))
            else:
                reason = _WHOLE if whole.all() else _POINTS
                best = _stronger(instance, best, Certificate(bound, "requests", None, reason))
    return best
