"""The strongest of several valid bounds, and the words for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.certificate.anchors import longest_connection, shut_in
from geocake.certificate.bottlenecks import Blocks, tightest_size
from geocake.certificate.enclosures import fenced_in, left_to_owner
from geocake.certificate.prices import find_prices, measure
from geocake.certificate.units import LargeUnit, large_units, shrink_units
from geocake.model import Densities
from geocake.model.bridges import find_bridges
from geocake.model.contraction import contract

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Bools, Floats, Graph, Instance
    from geocake.model.bridges import Bridges
    from geocake.model.contraction import Contraction

_ROUNDING = 1e-9  # A bound must be stronger by this fraction to replace a simpler one.
_NEGLIGIBLE_SIZE = 1e-12  # A zone this small a part of the whole is lost in rounding.

_EVEN = "The agents weigh the lines alike, so no plan can be better than an exactly even one."
_RATES = "No plan can be better, even if each agent could pick the lines that suit it anywhere."
_BRIDGES = (
    "Branches meet at a bottleneck. Each has one way in, which only one zone can use, and their "
    "sizes don't add up to even zones."
)
_WHOLE = "The lines, which may not be cut (--whole-lines), don't add up to even zones."
_POINTS = "The workloads at points (--points), which can't be shared, don't add up to even zones."
_UNITS = "The groups of lines that must stay together (--keep-whole) don't add up to even zones."
_CUT_OFF = (
    "A group of lines that must stay together (--keep-whole) cuts off parts of the network that "
    "don't add up to even zones."
)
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
        What sets it: ``"even"`` shares, unlike ``"rates"``, the network's ``"bridges"``,
        ``"requests"`` such as depots and fixed, barred or whole lines, or an exhaustive
        ``"search"``.
    node
        The bottleneck, if the bound has a place. Bridges always have one.
    reason
        The cause in plain words.
    large_units
        The units that are more than a fair part for whoever takes them, the largest first.
    """

    bound: float
    source: Literal["even", "rates", "bridges", "requests", "search"]
    node: int | None
    reason: str
    large_units: tuple[LargeUnit, ...] = ()


def certify(instance: Instance, *, connected: bool = True) -> Certificate:
    """Bound the worst load of any plan, in any of its workloads, and say what sets the bound.

    Parameters
    ----------
    instance
        The problem. Every zone may use its through edges, to hold together and to reach its depot.
        Yards bind no zone, so they do not change the bound.
    connected
        If false, the bound also covers plans whose zones are in several parts.

    Examples
    --------
    >>> from geocake.model import Graph, Instance
    >>> star = Graph.from_edges([(0, 3), (1, 3), (2, 3)])
    >>> found = certify(Instance.plain(star, 2))
    >>> round(found.bound, 6), found.source, found.node
    (1.333333, 'bridges', 3)
    """
    best = _for_amounts(instance, connected=connected)
    if instance.workloads is None:
        return best
    # The worst of all the loads is no better than the worst of any one workload's.
    for name, amounts in zip(instance.workloads.names, instance.workloads.amounts, strict=True):
        # Bars go by kind, so the kinds stay, all at the same rate.
        alike = Densities(np.ones_like(instance.densities.rates), instance.densities.kind, amounts)
        alone = replace(instance, densities=alike, targets=instance.workload_targets)
        found = _for_amounts(alone, connected=connected)
        reason = f"The workload {name!r} sets the limit. {found.reason}"
        best = _stronger(
            instance, best, replace(found, reason=reason, large_units=best.large_units)
        )
    return best


def _for_amounts(instance: Instance, *, connected: bool) -> Certificate:
    """Bound the worst load in the agents' own amounts, whatever further workloads there are."""
    best, prices = _ignoring_connectivity(instance)
    if instance.n_agents == 1:
        return best
    if connected:
        # With through edges shrunk to points, the same zones are connected, over own lines alone.
        contraction = contract(instance)
        best = _with_connectivity(contraction.instance, prices, best)
        if best.node is not None:
            best = replace(best, node=_original_node(instance.graph, contraction, best.node))
    if instance.units is not None and (instance.units >= 0).any():
        best = _with_units(instance, prices, best, connected=connected)
    return best


def _stronger(instance: Instance, best: Certificate, rival: Certificate) -> Certificate:
    """Keep the simpler explanation unless the rival is stronger by more than rounding."""
    gain = instance.sign * (rival.bound - best.bound)
    return rival if gain > _ROUNDING * best.bound else best


def _ignoring_connectivity(instance: Instance) -> tuple[Certificate, Floats]:
    """Return the linear programme's bound, and the prices that prove it."""
    requests = [name for name in ("fixed", "barred") if getattr(instance, name) is not None]
    plain = replace(instance, fixed=None, barred=None) if requests else instance
    if instance.densities.alike:
        prices = instance.targets
        best = Certificate(1.0, "even", None, _EVEN)
    else:
        prices = find_prices(plain)
        best = Certificate(float(measure(plain, prices).sum()), "rates", None, _RATES)
    if requests:
        prices = find_prices(instance)
        bound = float(measure(instance, prices).sum())
        reason = (
            f"The {' and '.join(requests)} lines set the limit, and would even for zones in many "
            "parts."
        )
        best = _stronger(instance, best, Certificate(bound, "requests", None, reason))
    return best, prices


def _with_connectivity(instance: Instance, prices: Floats, best: Certificate) -> Certificate:
    """Strengthen a bound by what connected zones force, in an instance with no through edges."""
    graph = instance.graph
    bridges = _bridges_of(graph)

    def blocks(tried: Floats, whole: Bools) -> Blocks:
        amount = measure(instance, tried)
        return Blocks(graph, bridges, amount, whole, instance.n_agents, instance.sign)

    none_whole = np.zeros(graph.n_edges, dtype=bool)
    if found := _packing_bound(instance, prices, best, lambda tried: blocks(tried, none_whole)):
        best = _stronger(instance, best, Certificate(found[0], "bridges", found[1], _BRIDGES))

    whole = none_whole if instance.whole is None else instance.whole
    if whole.any() and (
        found := _packing_bound(instance, prices, best, lambda tried: blocks(tried, whole))
    ):
        reason = _WHOLE if whole.all() else _POINTS
        best = _stronger(instance, best, Certificate(found[0], "requests", None, reason))

    # The lines of a unit can't be cut either.
    uncut = none_whole if instance.units is None else instance.units >= 0
    if (uncut & ~whole).any() and (
        found := _packing_bound(instance, prices, best, lambda tried: blocks(tried, whole | uncut))
    ):
        best = _stronger(instance, best, Certificate(found[0], "requests", None, _UNITS))

    if instance.depots is not None or instance.fixed is not None:
        if found := shut_in(instance, bridges, prices, measure(instance, prices)):
            best = _stronger(instance, best, Certificate(found[0], "requests", found[1], _SHUT_IN))
        if found := longest_connection(instance):
            bound, agent = found
            reason = f"{instance.names[agent]} must take its fixed lines and a way between them."
            best = _stronger(instance, best, Certificate(bound, "requests", None, reason))
    return _with_enclosures(instance, prices, best)


def _with_enclosures(instance: Instance, prices: Floats, best: Certificate) -> Certificate:
    """Strengthen a bound by the parts that closed lines cut the network into."""
    even = np.full(instance.n_agents, 1 / instance.n_agents)
    if instance.barred is not None or instance.fixed is not None:
        # The best prices may put nothing on the very agents who are fenced in.
        for tried in (prices, even) if instance.mode == "chore" else (prices,):
            if found := fenced_in(instance, tried, measure(instance, tried)):
                bound, agent = found
                reason = (
                    f"{instance.names[agent]} can't reach a fair part without passing over lines "
                    "that it is barred from, or that are fixed to others."
                )
                best = _stronger(instance, best, Certificate(bound, "requests", None, reason))
    if instance.units is not None and (size := left_to_owner(instance, measure(instance, even))):
        bound = size * instance.n_agents
        best = _stronger(instance, best, Certificate(bound, "requests", None, _CUT_OFF))
    return best


def _with_units(
    instance: Instance, prices: Floats, best: Certificate, *, connected: bool
) -> Certificate:
    """Strengthen a bound by the groups of edges that each go whole to one agent."""
    large = large_units(instance)
    if large and instance.mode == "chore":
        best = _stronger(instance, best, Certificate(large[0].load, "requests", None, _UNITS))

    shrunk = shrink_units(instance, connected=connected)
    bridges = _bridges_of(shrunk.graph)

    def blocks(tried: Floats) -> Blocks:
        amount = np.bincount(shrunk.edge, measure(instance, tried)).astype(np.float64)
        return Blocks(shrunk.graph, bridges, amount, shrunk.whole, instance.n_agents, instance.sign)

    if found := _packing_bound(instance, prices, best, blocks):
        best = _stronger(instance, best, Certificate(found[0], "requests", None, _UNITS))
    return replace(best, large_units=large)


def _bridges_of(graph: Graph) -> Bridges:
    """Find the bridges from the busiest junction, where the packing is then the last step."""
    return find_bridges(graph, int(graph.degree.argmax()))


def _packing_bound(
    instance: Instance, prices: Floats, best: Certificate, blocks: Callable[[Floats], Blocks]
) -> tuple[float, int] | None:
    """Return a stronger bound than `best` from the test of bridges, with its node, if there is one.

    The test knows one measure and one zone size. Prices give the measure, by way of `blocks`. The
    size is that of the agent that they treat most leniently, so even prices can do better than the
    best ones.
    """
    even = np.full(instance.n_agents, 1 / instance.n_agents)
    bound = best.bound
    node = None
    for tried in [even] if np.allclose(prices, even) else [even, prices]:
        price = float(tried.max() if instance.mode == "chore" else tried.min())
        if price * bound < _NEGLIGIBLE_SIZE:
            continue
        if found := tightest_size(blocks(tried), price * bound):
            size, node = found
            bound = size / price
    return None if node is None else (bound, node)


def _original_node(graph: Graph, contraction: Contraction, node: int) -> int:
    """Of the nodes that were merged into one, return where its longest branch starts."""
    merged = contraction.instance.graph
    if merged is graph:
        return node
    bridges = find_bridges(merged, node)
    lower_end = np.maximum(bridges.block[merged.tail], bridges.block[merged.head])
    branch = bridges.below(np.bincount(lower_end, merged.length, len(bridges.parent)))
    touching = np.flatnonzero((merged.tail == node) | (merged.head == node))
    behind = np.where(bridges.is_bridge[touching], branch[lower_end[touching]], 0)
    edge = contraction.edge[touching[behind.argmax()]]
    tail = int(graph.tail[edge])
    return tail if contraction.node[tail] == node else int(graph.head[edge])
