"""The stages of ``--goal cheapest``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake import tendering
from geocake.audit import audit
from geocake.certificate import certify
from geocake.planning.assembly import assemble_plan, refuse_faults
from geocake.planning.contracts import with_bill
from geocake.planning.problem import set_up
from geocake.planning.reporting import Findings
from geocake.planning.routes import routed
from geocake.planning.solving import Solution
from geocake.progress import phase
from geocake.protocols.guarantees import no_guarantee
from geocake.tendering.shares import ShareLimits

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.model import Network
    from geocake.options.table import SearchSettings, WorkSettings
    from geocake.planning.reporting import RunFacts
    from geocake.planning.routes.terms import DrivingTerms

__all__ = ["cheapest_plan"]


def cheapest_plan(
    network: Network,
    roster: Roster,
    work: WorkSettings,
    search: SearchSettings,
    terms: DrivingTerms | None,
    run: RunFacts,
) -> Layers:
    """Draw connected zones for the least total, and audit them against the limits on shares."""
    problem = set_up(network, roster, work, strict=True)
    instance = problem.instance
    allocation, tender = tendering.divide_cheapest(
        instance,
        roster,
        seed=search.seed,
        compactness=search.compactness,
        time_limit=search.time_limit,
    )

    phase("Auditing", 0.7, 0.8)
    limits = ShareLimits.of(roster).with_minimums(roster.min_shares_if_any, allocation.agent)
    refuse_faults(audit(instance, allocation, share_limits=limits.tolerated, optional=True))
    guarantee = no_guarantee("chore", "the goal is the least total cost")
    certificate = certify(replace(instance, depots=None))  # Who wins nothing holds no depot.
    solution = Solution(allocation, guarantee, certificate)
    layers = assemble_plan(problem, solution, Findings(tender=tender), run)
    assert layers.quantities is not None  # There are prices, or the goal would have been refused.
    layers = with_bill(layers, layers.quantities, roster.lump_sums)
    return routed(layers, problem, allocation, terms)
