"""The further workloads of ``--also-balance``, on each edge of a network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.measures import line_totals
from geocake.errors import InputError
from geocake.model import Workloads
from geocake.wording import quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.agents.problem import Problem
    from geocake.agents.roster import Roster
    from geocake.model import Floats, Instance

__all__ = ["check_workloads", "with_points_apart", "with_workloads", "without_points"]

_FLAG = "--also-balance"
_MOST = 3
_LENGTH = "length"
_POINTS = "points"


def check_workloads(names: Sequence[str]) -> None:
    """Refuse what can be refused before the network is read."""
    if len(names) > _MOST:
        raise InputError(
            f"{_FLAG} is given {len(names)} times, and the limit is {_MOST}. Each further workload "
            "makes zones less compact. Leave one out, or add two up in a formula."
        )
    keys = [_key(name) for name in names]
    if "" in keys:
        raise InputError(f"{_FLAG} is empty. Give length, points, a column or a formula.")
    for place, key in enumerate(keys):
        if key in keys[:place]:
            raise InputError(f"{_FLAG} has {quoted(names[place])} twice. Leave one out.")


def with_points_apart(roster: Roster, names: Sequence[str]) -> Roster:
    """Keep points that are a workload of their own out of the amounts, unless they have a rate."""
    if _POINTS not in map(_key, names):
        return roster
    agents = [replace(agent, point_rate=agent.point_rate or 0.0) for agent in roster.agents]
    return replace(roster, agents=tuple(agents))


def with_workloads(problem: Problem, names: Sequence[str]) -> Instance:
    """Return the problem's instance with these workloads, each to be divided as the shares are."""
    if not names:
        return problem.instance
    check_workloads(names)
    amounts = np.array([_amounts(problem, name) for name in names])
    shares = np.array([agent.share or 1.0 for agent in problem.prices.roster.agents])
    workloads = Workloads(tuple(name.strip() for name in names), amounts)
    return replace(problem.instance, workloads=workloads, shares=shares / shares.sum())


def without_points(names: Sequence[str]) -> list[str]:
    """Return the workloads that need no points."""
    return [name for name in names if _key(name) != _POINTS]


def _key(name: str) -> str:
    return name.strip().lower()


def _amounts(problem: Problem, name: str) -> Floats:
    if _key(name) == _LENGTH:
        return problem.network.graph.length
    if _key(name) == _POINTS:
        if not problem.prices.points.any():
            raise InputError(
                f"{_FLAG} points needs points with some weight. Give them with --points, or write "
                "'\"points\"' for a column of that name."
            )
        return problem.prices.points
    amounts = line_totals(problem.network, name.strip(), _FLAG)
    if not amounts.sum() > 0:
        raise InputError(
            f"{_FLAG} {quoted(name)} is 0 on every line that is divided, so there is nothing to "
            "even out. Check its spelling and its values, or leave it out."
        )
    return amounts
