"""Find out how much balance each of the planner's requests costs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from geocake.audit.measures import loads_of
from geocake.certificate import certify
from geocake.planning.aims import has_further_aims
from geocake.progress import stage
from geocake.report import RequestCost
from geocake.report.balance import BALANCED, HELD_DEPOTS, WHOLE_LINES

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Allocation, Instance
    from geocake.planning.solving import Solver

__all__ = ["price_requests"]

_PREVIOUS = "--previous"
_LEAST_LOAD = 1e-6  # Costs are fractions of a load, which may be 0 where lines are free.


class _Request(NamedTuple):
    """A request by its name in the report, and the change to the instance that withdraws it."""

    name: str
    withdrawal: dict[str, Any]


def price_requests(
    instance: Instance,
    allocation: Allocation,
    solver: Solver,
    previous: Allocation | None,
    *,
    whole_lines: bool,
) -> list[RequestCost]:
    """Find how much better the worst load would be without each request.

    A request is priced by searching again without it. Where the bound without it shows that little
    could be gained, or time has run out, that bound is given as the limit of its cost.
    """
    if has_further_aims(instance, solver.settings):
        return []  # Those aims cost balance too, and their part can't be told from a request's.
    requests = _requests(instance, whole_lines=whole_lines)
    if previous is not None:
        requests.append(_Request(_PREVIOUS, {}))
    worst = instance.worst(loads_of(instance, allocation))
    costs = [_price(instance, worst, [request], solver, previous) for request in requests]
    one_is_to_blame = any(cost.searched and cost.cost > BALANCED for cost in costs)
    if len(requests) > 1 and not one_is_to_blame:
        costs.append(_price(instance, worst, requests, solver, previous))
    return costs


def _requests(instance: Instance, *, whole_lines: bool) -> list[_Request]:
    requests = []
    if instance.depots is not None:
        requests.append(_Request(HELD_DEPOTS, {"depots": None}))
    if instance.fixed is not None:
        requests.append(_Request("--fixed", {"fixed": None}))
    if instance.barred is not None:
        requests.append(_Request("the barred classes", {"barred": None}))
    if instance.whole is not None:
        requests.append(_Request(WHOLE_LINES if whole_lines else "--points", {"whole": None}))
    if instance.units is not None:
        requests.append(_Request("--keep-whole", {"units": None}))
    return requests


def _price(
    instance: Instance,
    worst: float,
    requests: Sequence[_Request],
    solver: Solver,
    previous: Allocation | None,
) -> RequestCost:
    names = [request.name for request in requests]
    relaxed = instance
    for request in requests:
        relaxed = replace(relaxed, **request.withdrawal)
    without = certify(relaxed).bound
    searched = _loss(instance, worst, without) > BALANCED and solver.time_left > 0
    if searched:
        stage(f"Searching again without {' and '.join(names)}")
        start = None if _PREVIOUS in names else previous
        without = relaxed.worst(loads_of(relaxed, solver.search(relaxed, without, start)))
    cost = max(_loss(instance, worst, without), 0.0)
    return RequestCost(requests=names, without=without, cost=cost, searched=searched)


def _loss(instance: Instance, worst: float, better: float) -> float:
    """Return the fraction by which one worst load falls behind another."""
    return instance.sign * (worst - better) / max(better, _LEAST_LOAD)
