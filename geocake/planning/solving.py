"""Choose and run a divider, and find out what the requests cost."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake import protocols, zoning
from geocake.audit.measures import loads_of
from geocake.certificate import certify
from geocake.errors import CheckError, InputError
from geocake.progress import stage

if TYPE_CHECKING:
    from geocake.audit.faults import Links
    from geocake.certificate import Certificate
    from geocake.model import Allocation, Instance
    from geocake.options.table import Settings
    from geocake.protocols import Guarantee

__all__ = ["BALANCED", "Solution", "Solver", "check_method", "keeps", "parts_allowed"]

BALANCED = 1e-3
"""How near to its bound a worst load must be for no request to be blamed."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An allocation, with what is promised of it and what any plan could reach.

    `fallback` names the protocol that stood in for the search, if one did. `links` says how the
    allocation holds them, as `audit` takes it.
    """

    allocation: Allocation
    guarantee: Guarantee
    certificate: Certificate
    fallback: str | None = None
    links: Links = "owned"


def check_method(settings: Settings) -> None:
    """Refuse a method that does not exist, and options that it would ignore."""
    method = settings["method"]
    if method not in ("auto", *protocols.METHODS):
        methods = ", ".join(("auto", *protocols.METHODS))
        raise InputError(f"There is no --method {method!r}. Use one of: {methods}.")
    if method == "auto":
        for name, owner in (("alpha", "entitlements"), ("pieces", "pieces")):
            if name in settings:
                raise InputError(
                    f"--{name} belongs to --method {owner}. Add that, or leave it out."
                )
    elif "zone_size" in settings or "previous" in settings:
        request = "--zone-size" if "zone_size" in settings else "--previous"
        raise InputError(f"--method {method} can't honour {request}. Use --method auto.")


def parts_allowed(guarantee: dict[str, Any], n_agents: int) -> int | None:
    """Return how many parts a plan may have in all, if its protocol allows zones of several."""
    total, each = guarantee.get("total_parts"), guarantee.get("max_parts")
    return int(total or (each or 0) * n_agents) or None


@dataclass
class Solver:
    """Runs dividers with one run's settings. All its searches share one time limit."""

    settings: Settings
    spent: float = field(default=0.0, init=False)

    @property
    def time_left(self) -> float:
        """The seconds for which searches may still run."""
        return max(self.settings.get("time_limit", math.inf) - self.spent, 0.0)

    def solve(
        self, instance: Instance, previous: Allocation | None, *, standing: Allocation | None = None
    ) -> Solution:
        """Divide by the chosen method, or keep a `standing` plan, and verify the guarantee."""
        method = self.settings["method"]
        if method != "auto":
            alpha, pieces = self.settings.get("alpha"), self.settings.get("pieces")
            allocation, guarantee = protocols.run(method, instance, alpha=alpha, pieces=pieces)
            certificate = certify(instance, connected=guarantee.max_parts is None)
            return _verified(instance, Solution(allocation, guarantee, certificate))
        certificate, guarantee = certify(instance), protocols.guarantee_for(instance)
        allocation = standing or self._search(instance, certificate, previous)
        if not standing and "zone_size" not in self.settings:  # A size leaves no digit to spare.
            neater = zoning.without_slivers(instance, allocation)
            if guarantee.method is None or keeps(instance, neater, guarantee):
                allocation = neater
        if guarantee.method is None or keeps(instance, allocation, guarantee):
            return Solution(
                allocation, guarantee, certificate, links="shared" if standing else "owned"
            )
        stage(f"Falling back on the {guarantee.method} protocol")
        allocation, guarantee = protocols.run(guarantee.method, instance)
        return _verified(instance, Solution(allocation, guarantee, certificate, guarantee.method))

    def _search(
        self, instance: Instance, certificate: Certificate, previous: Allocation | None
    ) -> Allocation:
        zoning.prepare()  # Compiling does not count against the time limit.
        began = time.monotonic()
        allocation = zoning.search(
            instance,
            seed=self.settings["seed"],
            compactness=self.settings["compactness"],
            time_limit=self.time_left if "time_limit" in self.settings else None,
            previous=previous,
            bound=certificate.bound,
        )
        self.spent += time.monotonic() - began
        return allocation

    def price_requests(
        self, instance: Instance, solution: Solution, previous: Allocation | None
    ) -> list[dict[str, Any]]:
        """Find how much better the worst load would be without each request.

        A request is priced by searching again without it. Where the bound without it shows that
        little could be gained, or time has run out, that bound is given as the limit of its cost.
        """
        requests = self._requests(instance, previous)
        worst = instance.worst(loads_of(instance, solution.allocation))
        groups = [[name] for name in requests] + [list(requests)] * (len(requests) > 1)
        prices: list[dict[str, Any]] = []
        for group in groups:
            if len(group) > 1 and any(
                price["cost"] > BALANCED and price["searched"] for price in prices
            ):
                break  # A single request has been found to blame.
            relaxed = replace(
                instance, **{k: v for name in group for k, v in requests[name].items()}
            )
            certificate = certify(relaxed)
            without = certificate.bound
            searched = _loss(instance, worst, without) > BALANCED and self.time_left > 0
            if searched:
                stage(f"Searching again without {' and '.join(group)}")
                start = None if "--previous" in group else previous
                without = relaxed.worst(
                    loads_of(relaxed, self._search(relaxed, certificate, start))
                )
            cost = max(_loss(instance, worst, without), 0.0)
            prices.append(
                {"requests": group, "without": without, "cost": cost, "searched": searched}
            )
        return prices

    def _requests(
        self, instance: Instance, previous: Allocation | None
    ) -> dict[str, dict[str, Any]]:
        """Return the requests that were made, each with the change that would withdraw it."""
        whole = "--whole-lines" if self.settings.get("whole_lines") else "--points"
        names = {"depots": "the depots", "fixed": "--fixed", "barred": "the bars", "whole": whole}
        requests: dict[str, dict[str, Any]] = {
            name: {part: None}
            for part, name in names.items()
            if getattr(instance, part) is not None
        }
        if previous is not None:
            requests["--previous"] = {}
        return requests


def _loss(instance: Instance, worst: float, better: float) -> float:
    """Return the fraction by which one worst load falls behind another."""
    return (worst - better if instance.mode == "chore" else better - worst) / max(better, 1e-6)


def keeps(instance: Instance, allocation: Allocation, guarantee: Guarantee) -> bool:
    """Tell whether an allocation meets a guarantee, by the audit's own reckoning."""
    return guarantee.holds(np.asarray(loads_of(instance, allocation) * instance.targets))


def _verified(instance: Instance, solution: Solution) -> Solution:
    if not keeps(instance, solution.allocation, solution.guarantee):
        raise CheckError(
            f"The {solution.guarantee.method} protocol broke its guarantee, so nothing was "
            f"written: {solution.guarantee.statement} This is a fault in geocake."
        )
    return solution
