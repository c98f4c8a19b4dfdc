"""Refuse what can't go with further workloads, freedom from envy, or a tolerance."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.agents.workloads import check_workloads
from geocake.errors import InputError
from geocake.options.tolerance import parse_tolerance

if TYPE_CHECKING:
    from geocake.options.table import SearchSettings, WorkSettings

__all__ = ["check_aims"]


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


def _refuse(aim: str, other: str, reason: str) -> None:
    raise InputError(f"{aim} can't go with {other}, because {reason}. Leave one of them out.")
