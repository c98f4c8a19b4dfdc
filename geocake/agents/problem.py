"""Pose the division problem that a roster and its requests make of a network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.agents.rates.classes import lay_tariff
from geocake.agents.rates.pricing import price_edges
from geocake.agents.requests.depots import place_depots
from geocake.agents.requests.fixed import check_not_barred, place_fixed
from geocake.agents.requests.points import place_points
from geocake.agents.wording import Notes, listing, quoted
from geocake.errors import InputError
from geocake.model import Instance

if TYPE_CHECKING:
    from geocake.agents.roster import Roster
    from geocake.model import Densities, Floats, Mode, Network, Repair

Balance = Literal["fraction", "amount"]


class Problem(NamedTuple):
    """A network, and the instance to be solved on its graph.

    Attributes
    ----------
    network
        The given network, with extra nodes where depots, points and fixed lines needed them.
    instance
        What a divider needs. Its graph is the network's.
    notes
        What the report should say. Those that are warnings have been logged.
    """

    network: Network
    instance: Instance
    notes: tuple[Repair, ...]


def build_problem(
    network: Network,
    roster: Roster,
    *,
    mode: Mode = "chore",
    balance: Balance = "fraction",
    whole_lines: bool = False,
    fixed: Any = None,
    points: Any = None,
    points_weight: str | None = None,
    points_distance: float = 50.0,
) -> Problem:
    """Price a network for each agent, and place depots, fixed lines and points on it.

    Parameters
    ----------
    network, roster
        What is divided, and among whom.
    mode
        Whether amounts are costs (``"chore"``) or values (``"cake"``).
    balance
        Whether shares are of each agent's own total (``"fraction"``) or of the agents' amounts
        (``"amount"``), which must then be in one unit.
    whole_lines
        Cut at junctions only. The network then gets no extra nodes.
    fixed
        A layer of lines or areas, or a table, with an ``agent`` column: a path or a frame.
    points
        A layer of points that add workload: a path or a frame.
    points_weight
        The column of `points` that holds their weights. By default each weighs 1.
    points_distance
        Points further from every line than this many metres are left out, and reported.

    Raises
    ------
    InputError
        If the rates don't fit the network, or the requests conflict.
    """
    _check_choice("--mode", mode, ("chore", "cake"))
    _check_choice("--balance", balance, ("fraction", "amount"))
    notes = Notes()
    tariff = lay_tariff(roster, Features(network), notes)

    # Each step may cut edges. Nodes keep their numbers, and `parent` carries edge arrays along.
    owner = depots = None
    if fixed is not None:
        network, owner = place_fixed(network, fixed, roster, notes, whole_lines=whole_lines)
        check_not_barred(network, owner, tariff, roster)
    if roster.has_depots:
        network, depots, parent = place_depots(network, roster, notes, whole_lines=whole_lines)
        owner = None if owner is None else owner[parent]
    if points is not None:
        network, load, parent = place_points(
            network, points, notes, weight=points_weight, reach=points_distance, whole=whole_lines
        )
        owner = None if owner is None else owner[parent]
    else:
        _check_no_points(roster, points_weight, notes)
        load = np.zeros(network.graph.n_edges)

    densities, barred = price_edges(roster, Features(network), tariff, load, notes)
    targets = _targets(roster, densities, balance)
    whole = (load > 0) | whole_lines
    instance = Instance(
        network.graph,
        densities,
        mode,
        roster.names,
        targets,
        depots=depots,
        fixed=owner,
        barred=barred,
        whole=whole if whole.any() else None,
    )
    return Problem(network, instance, tuple(notes))


def _check_choice(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag} can't be {quoted(value)}. The choices are {listing(choices)}.")


def _check_no_points(roster: Roster, weight: str | None, notes: Notes) -> None:
    if weight is not None:
        raise InputError("--points-weight names a column of --points, which was not given.")
    if any(agent.point_rate for agent in roster.agents):
        notes.warn("points", "The column 'point_rate' has no effect without --points.")


def _targets(roster: Roster, densities: Densities, balance: Balance) -> Floats:
    """Return target fractions. At equal loads, fractions or amounts then stand as the shares do."""
    shares = np.array([agent.share or 1.0 for agent in roster.agents])
    if balance == "amount":
        shares = shares / densities.totals
    return np.asarray(shares / shares.sum())
