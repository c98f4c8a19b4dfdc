"""Further workloads, no envy and a tolerance: what they can't go with, and when they are met."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.workloads import check_workloads
from geocake.audit.measures import loads_of, measure, workloads_of
from geocake.errors import InputError
from geocake.options.tolerance import parse_tolerance
from geocake.report.aims import NO_ENVY

if TYPE_CHECKING:
    from geocake.model import Allocation, Instance
    from geocake.options.table import SearchSettings, WorkSettings

__all__ = [
    "check_aims",
    "check_envy_size",
    "has_further_aims",
    "is_as_good",
    "is_within",
    "worst_of_all",
]

_MOST_ENVIOUS = 50
_MOST_VIEWS = 40_000_000  # Every agent's view of every edge is held in memory, several times over.

_WORTH_MOVING = 1e-3  # A smaller gain in the worst load is no reason to change a previous plan.


def check_aims(search: SearchSettings, work: WorkSettings) -> None:
    """Refuse options that the search would have to ignore, with the reason."""
    check_workloads(work.also_balance)
    tolerant = parse_tolerance(search.tolerance) > 0
    envy_free = search.goal == "envy-free"
    aims = {
        "--also-balance": bool(work.also_balance),
        "--tolerance": tolerant,
        "--goal envy-free": envy_free,
    }
    for aim in (aim for aim, given in aims.items() if given):
        if search.method != "auto":
            _refuse(aim, f"--method {search.method}", "a protocol makes its own cuts")
        if search.goal == "cheapest":
            _refuse(aim, "--goal cheapest", "that does not even out loads")
    if tolerant and envy_free:
        _refuse("--tolerance", "--goal envy-free", "any slack in the loads is cause for envy")
    if tolerant and search.zone_size is not None:
        _refuse("--tolerance", "--zone-size", "the slack would take zones over that size")


def has_further_aims(instance: Instance, search: SearchSettings) -> bool:
    """Tell whether more is asked than the best worst load in the agents' own amounts."""
    tolerant = parse_tolerance(search.tolerance) > 0
    asked = instance.workloads is not None or search.goal == "envy-free" or tolerant
    return asked and instance.n_agents > 1


def check_envy_size(instance: Instance) -> None:
    """Refuse to compare more agents' views of each other's zones than can be held."""
    most = max(min(_MOST_ENVIOUS, _MOST_VIEWS // instance.graph.n_edges), 2)
    if instance.n_agents > most:
        raise InputError(
            f"--goal envy-free compares every agent with every other, and on this network can do "
            f"so for {most} agents, not {instance.n_agents:,}. Use fewer, or --goal fair."
        )


def worst_of_all(instance: Instance, plan: Allocation) -> float:
    """Return the worst load in the main amount and the further workloads, by the audit."""
    return instance.worst(np.r_[loads_of(instance, plan), workloads_of(instance, plan)[1].ravel()])


def is_within(instance: Instance, plan: Allocation, best: float, tolerance: float) -> bool:
    """Tell whether a previous plan's worst load is near enough to the best for it to stay."""
    behind = instance.sign * (worst_of_all(instance, plan) - best)
    # A further workload can set the worst load, while unlike agents' own are far apart below it.
    is_masked = instance.workloads is not None and not instance.densities.alike
    spread = np.ptp(loads_of(instance, plan)) if is_masked else 0.0
    allowed = tolerance * best if tolerance else _WORTH_MOVING
    return bool(behind <= allowed and spread <= 2 * allowed)


def is_as_good(
    instance: Instance, previous: Allocation, plan: Allocation, tolerance: float, *, envy_free: bool
) -> bool:
    """Tell whether a valid previous plan does about as well as the one that was just found."""
    if envy_free:
        least = measure(instance, plan).envy.max()
        if measure(instance, previous).envy.max() > max(NO_ENVY, least + NO_ENVY / 10):
            return False
    return is_within(instance, previous, worst_of_all(instance, plan), tolerance)


def _refuse(aim: str, other: str, reason: str) -> None:
    raise InputError(f"{aim} can't go with {other}, because {reason}. Leave one of them out.")
