"""Set up the division problem that a roster and its requests make of a network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.agents.rates.bill import PriceList
from geocake.agents.rates.copies import check_copies
from geocake.agents.rates.doubts import check_point_rates, check_prices
from geocake.agents.rates.pricing import price_edges
from geocake.agents.rates.tariff import lay_tariff
from geocake.agents.requests.depots import place_depots
from geocake.agents.requests.fixed import check_not_barred, place_fixed
from geocake.agents.requests.points import place_points
from geocake.errors import InputError
from geocake.model import Instance
from geocake.notes import collecting, warn
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.agents.requests.depots import DepotRule
    from geocake.agents.roster import Roster
    from geocake.model import Densities, Floats, Mode, Network
    from geocake.notes import Note

Balance = Literal["fraction", "amount"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, and the instance to be solved on its graph.

    Attributes
    ----------
    network
        The given network, with extra nodes where depots, points and fixed lines needed them.
    instance
        What a divider needs. Its graph is the network's.
    notes
        What the report should say, from the reading of the agents' table onwards. Those that are
        warnings have been logged.
    prices
        What the instance's amounts are made of.
    """

    network: Network
    instance: Instance
    notes: tuple[Note, ...]
    prices: PriceList


def build_problem(
    network: Network,
    roster: Roster,
    *,
    mode: Mode = "chore",
    balance: Balance = "fraction",
    whole_lines: bool = False,
    depot_rule: DepotRule = "hold",
    fixed: Any = None,
    points: Any = None,
    points_weight: str | None = None,
    points_distance: float = 50.0,
    point_weights: Floats | None = None,
    strict: bool = False,
    may_be_free: bool = False,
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
        Cut at junctions only. The lines that are given out then get no extra nodes.
    depot_rule
        Whether zones ``"hold"`` their depots, or crews ``"drive"`` from them. With ``"auto"``, an
        agent holds a depot of its own, and drives from one that it shares.
    fixed
        A layer of lines or areas, or a table, with an ``agent`` column: a path or a frame.
    points
        A layer or a table of points that add workload: a path or a frame.
    points_weight
        The column of `points` that holds their weights. By default each weighs 1.
    points_distance
        Points further from every line than this many metres are left out, and reported.
    point_weights
        In place of `points`, where they have been placed before: their weight on each edge.
    strict
        Refuse prices that are missing or doubtful, as is right where money is minimised.
    may_be_free
        Let an agent ask nothing for the whole network, as `strict` does too. No part of that
        could be called fair.

    Raises
    ------
    InputError
        If the rates don't fit the network, or the requests conflict.
    """
    _check_choice("--mode", mode, ("chore", "cake"))
    _check_choice("--balance", balance, ("fraction", "amount"))
    _check_choice("--depot-rule", depot_rule, ("auto", "hold", "drive"))
    with collecting() as notes:
        features = Features(network)
        tariff = lay_tariff(roster, features)
        check_prices(roster, tariff, features, strict=strict)

        # Each step may cut edges. Nodes keep their numbers, and `parent` carries edge arrays along.
        owner = None
        if fixed is not None:
            network, owner = place_fixed(network, fixed, roster, whole_lines=whole_lines)
            check_not_barred(network, owner, tariff, roster)
        held = None
        driven = None
        if roster.has_depots:
            placed = place_depots(network, roster, rule=depot_rule, whole_lines=whole_lines)
            network, held, driven, parent = placed
            owner = None if owner is None else owner[parent]
        if points is not None:
            network, point_weights, parent = place_points(
                network, points, weight=points_weight, reach=points_distance, whole=whole_lines
            )
            owner = None if owner is None else owner[parent]
        if point_weights is None or not point_weights.any():
            _check_no_points(roster, points, points_weight, strict=strict)
            point_weights = np.zeros(network.graph.n_edges)
        else:
            check_point_rates(roster, strict=strict)

        features = features.on(network)
        prices = PriceList(roster, features, tariff.on(features), point_weights)
        densities, barred = price_edges(prices, may_be_free=strict or may_be_free)
        check_copies(roster, tariff, features)
    whole = (point_weights > 0) | whole_lines
    instance = Instance(
        network.graph,
        densities,
        mode,
        roster.names,
        _targets(roster, densities, balance),
        depots=held,
        yards=driven,
        fixed=owner,
        barred=barred,
        whole=whole if whole.any() else None,
    )
    return Problem(network, instance, (*roster.notes, *notes), prices)


def _check_choice(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag} can't be {quoted(value)}. The choices are {listing(choices)}.")


def _check_no_points(roster: Roster, points: Any, weight: str | None, *, strict: bool) -> None:
    if points is not None:
        return
    if weight is not None:
        raise InputError("--points-weight names a column of --points, which was not given.")
    if any(agent.point_rate for agent in roster.agents):
        idle = "The column 'point_rate' has no effect without --points."
        if strict:
            raise InputError(f"{idle} Draw the zones with the points, or delete the column.")
        warn("points", idle)


def _targets(roster: Roster, densities: Densities, balance: Balance) -> Floats:
    """Return target fractions. At equal loads, fractions or amounts then stand as the shares do."""
    shares = np.array([agent.share or 1.0 for agent in roster.agents])
    if balance == "amount":
        shares = shares / densities.totals
    return np.asarray(shares / shares.sum())
