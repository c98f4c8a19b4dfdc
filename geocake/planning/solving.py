"""Choose and run a divider, and hold its plan to the guarantee that applies."""

from __future__ import annotations

import math
import time
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake import protocols, zoning
from geocake.audit import audit
from geocake.audit.measures import loads_of
from geocake.certificate import certify
from geocake.certificate.envy import envy_bound
from geocake.errors import CheckError, InputError
from geocake.options.tolerance import parse_tolerance
from geocake.planning.aims import (
    check_envy_size,
    has_further_aims,
    is_as_good,
    is_within,
    worst_of_all,
)
from geocake.progress import stage
from geocake.protocols.guarantees import no_guarantee
from geocake.report.aims import NO_ENVY
from geocake.zoning.exact import close_gap

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.certificate import Certificate
    from geocake.model import Allocation, Instance, Mode
    from geocake.options.table import SearchSettings
    from geocake.protocols import Guarantee
    from geocake.report import GuaranteeOutcome

__all__ = ["Solution", "Solver", "check_method", "keeps", "parts_allowed"]

_TIME_FOR_AIMS = 0.6  # Bending a fair plan to further aims takes longer than finding it.

_SEARCHED = "That limit comes from an exhaustive search of the ways to divide the network."


@dataclass(frozen=True, eq=False)
class Solution:
    """An allocation, with what is promised of it and what any plan could reach.

    `fallback` names the protocol that stood in for the search, if one did. `exact_load` is the
    worst load from which a tolerance was measured. No plan has less envy than `envy_bound`, which
    is worked out only where the goal is to have none.
    """

    allocation: Allocation
    guarantee: Guarantee
    certificate: Certificate
    fallback: str | None = None
    exact_load: float | None = None
    envy_bound: float | None = None


def check_method(search: SearchSettings, *, has_previous: bool) -> None:
    """Refuse a method that does not exist, and options that it would ignore."""
    methods = ("auto", *protocols.METHODS)
    if search.method not in methods:
        raise InputError(
            f"There is no --method {search.method!r}. Use one of: {', '.join(methods)}."
        )
    if search.keep_edits and not has_previous:
        raise InputError("--keep-edits needs the edited plan. Give it as --previous.")
    if search.method == "auto":
        if search.alpha is not None:
            raise InputError("--alpha belongs to --method entitlements. Add that, or leave it out.")
        if search.pieces is not None:
            raise InputError("--pieces belongs to --method pieces. Add that, or leave it out.")
    elif search.zone_size is not None or has_previous:
        request = "--previous" if search.zone_size is None else "--zone-size"
        raise InputError(f"--method {search.method} can't honour {request}. Use --method auto.")


def parts_allowed(guarantee: Guarantee | GuaranteeOutcome, n_agents: int) -> int | None:
    """Return how many parts a plan may have in all, if its protocol allows zones of several."""
    if guarantee.total_parts:
        return guarantee.total_parts
    return guarantee.max_parts * n_agents if guarantee.max_parts else None


@dataclass
class Solver:
    """Runs dividers with one run's settings. All its searches share one time limit."""

    settings: SearchSettings
    seconds_spent: float = field(default=0.0, init=False)

    @property
    def time_left(self) -> float:
        """The seconds for which searches may still run."""
        if self.settings.time_limit is None:
            return math.inf
        return max(self.settings.time_limit - self.seconds_spent, 0.0)

    def solve(
        self, instance: Instance, previous: Allocation | None, *, standing: Allocation | None = None
    ) -> Solution:
        """Divide by the chosen method, or keep a `standing` plan, and verify the guarantee."""
        if self.settings.method != "auto":
            return self._by_protocol(instance)
        if has_further_aims(instance, self.settings):
            return self._with_further_aims(instance, previous, standing)
        return self._fairly(instance, previous, standing)

    def _fairly(
        self, instance: Instance, previous: Allocation | None, standing: Allocation | None
    ) -> Solution:
        """Look for the best worst load in the agents' own amounts."""
        certificate = certify(instance)
        guarantee = protocols.guarantee_for(instance)
        allocation = standing or self.search(instance, certificate.bound, previous)
        allocation, certificate = self._close_gap(
            instance, allocation, certificate, keep_plan=previous is not None or bool(standing)
        )
        if standing is None:
            allocation = self._tidied(instance, allocation, guarantee)
        if guarantee.method is None or keeps(instance, allocation, guarantee):
            return Solution(allocation, guarantee, certificate)
        stage(f"Falling back on the {guarantee.method} protocol")
        allocation, guarantee = protocols.run(guarantee.method, instance)
        return _verified(instance, Solution(allocation, guarantee, certificate, guarantee.method))

    def _with_further_aims(
        self, instance: Instance, previous: Allocation | None, standing: Allocation | None
    ) -> Solution:
        """Find a fair plan, bend it to further workloads and no envy, and spend any tolerance."""
        envy_free = self.settings.goal == "envy-free"
        tolerance = parse_tolerance(self.settings.tolerance)
        if envy_free:
            check_envy_size(instance)
        certificate = certify(instance)
        valid = previous if previous and not audit(instance, previous) else None
        if valid and not envy_free and is_within(instance, valid, certificate.bound, tolerance):
            standing = valid
        with self._saving_time(_TIME_FOR_AIMS):
            fair = self._fairly(replace(instance, workloads=None), previous, standing)
        if instance.sign * (fair.certificate.bound - certificate.bound) > 0:
            certificate = fair.certificate

        plan = standing or fair.allocation
        exact_load = None
        if standing is None:
            if instance.workloads is not None or envy_free:
                plan = self._evened_out(instance, plan, certificate.bound, previous)
            if tolerance:
                exact_load = worst_of_all(instance, plan)
            if valid and is_as_good(instance, valid, plan, tolerance, envy_free=envy_free):
                plan = valid
            elif tolerance:
                plan = self._tolerant(instance, plan, tolerance, previous)
        guarantee = fair.guarantee
        if guarantee.method is not None and not keeps(instance, plan, guarantee):
            guarantee = no_guarantee(instance.mode, "more was asked than the best worst load")
        least_envy = self._least_envy(instance, plan, fair.certificate) if envy_free else None
        fallback = fair.fallback if plan is fair.allocation else None
        return Solution(plan, guarantee, certificate, fallback, exact_load, least_envy)

    def _evened_out(
        self, instance: Instance, fair: Allocation, bound: float, previous: Allocation | None
    ) -> Allocation:
        settings = self.settings
        with self._on_the_clock() as time_limit:
            plan = zoning.even_out_all(
                instance,
                fair,
                bound,
                envy_free=settings.goal == "envy-free",
                seed=settings.seed,
                compactness=settings.compactness,
                time_limit=time_limit,
                previous=previous,
            )
        return plan if plan is fair else zoning.without_slivers(instance, plan)

    def _tolerant(
        self, instance: Instance, exact: Allocation, tolerance: float, previous: Allocation | None
    ) -> Allocation:
        with self._on_the_clock() as time_limit:
            return zoning.spend_tolerance(
                instance,
                exact,
                tolerance,
                seed=self.settings.seed,
                compactness=self.settings.compactness,
                time_limit=time_limit,
                previous=previous,
            )

    def _least_envy(self, instance: Instance, plan: Allocation, fair: Certificate) -> float:
        """Return a bound on envy, from the `fair` certificate of the agents' own amounts."""
        opposite = None
        if instance.densities.alike and np.ptp(loads_of(instance, plan)) > NO_ENVY:
            mode: Mode = "cake" if instance.mode == "chore" else "chore"
            mirrored = replace(instance, mode=mode, workloads=None)
            opposite = self._close_gap(mirrored, plan, certify(mirrored), keep_plan=True)[1].bound
        return envy_bound(instance, fair.bound, opposite)

    @contextmanager
    def _saving_time(self, share: float) -> Iterator[None]:
        """Keep a share of the time that is left from the searches inside the block."""
        saved = 0.0 if self.settings.time_limit is None else share * self.time_left
        self.seconds_spent += saved
        yield
        self.seconds_spent -= saved

    def search(self, instance: Instance, bound: float, previous: Allocation | None) -> Allocation:
        """Search for zones, within what is left of the time limit."""
        with self._on_the_clock() as time_limit:
            return zoning.search(
                instance,
                seed=self.settings.seed,
                compactness=self.settings.compactness,
                time_limit=time_limit,
                previous=previous,
                bound=bound,
            )

    @contextmanager
    def _on_the_clock(self) -> Iterator[float | None]:
        """Give the seconds that are left, if there is a limit, and count those that are used."""
        zoning.prepare()  # Compiling does not count against the time limit.
        began = time.monotonic()
        yield None if self.settings.time_limit is None else self.time_left
        self.seconds_spent += time.monotonic() - began

    def _close_gap(
        self, instance: Instance, plan: Allocation, certificate: Certificate, *, keep_plan: bool
    ) -> tuple[Allocation, Certificate]:
        """Try every way to divide a small or sparse network, for a better plan or a proof."""
        with self._on_the_clock() as time_limit:
            proof = close_gap(
                instance, plan, certificate.bound, time_limit=time_limit, keep_plan=keep_plan
            )
        if instance.sign * (proof.bound - certificate.bound) > 0:
            certificate = replace(certificate, bound=proof.bound, source="search", reason=_SEARCHED)
        return proof.allocation, certificate

    def _by_protocol(self, instance: Instance) -> Solution:
        allocation, guarantee = protocols.run(
            self.settings.method, instance, alpha=self.settings.alpha, pieces=self.settings.pieces
        )
        certificate = certify(instance, connected=guarantee.max_parts is None)
        return _verified(instance, Solution(allocation, guarantee, certificate))

    def _tidied(
        self, instance: Instance, allocation: Allocation, guarantee: Guarantee
    ) -> Allocation:
        """Drop pieces too short to draw, unless the last digits are needed."""
        if self.settings.zone_size is not None:
            return allocation  # A zone at the limit has no digit to spare.
        neater = zoning.without_slivers(instance, allocation)
        if guarantee.method is None or keeps(instance, neater, guarantee):
            return neater
        return allocation


def keeps(instance: Instance, allocation: Allocation, guarantee: Guarantee) -> bool:
    """Tell whether an allocation meets a guarantee, by the audit's own figures."""
    return guarantee.holds(np.asarray(loads_of(instance, allocation) * instance.targets))


def _verified(instance: Instance, solution: Solution) -> Solution:
    if not keeps(instance, solution.allocation, solution.guarantee):
        raise CheckError(
            f"The {solution.guarantee.method} protocol broke its guarantee, so nothing was "
            f"written: {solution.guarantee.statement} This is a fault in geocake."
        )
    return solution
