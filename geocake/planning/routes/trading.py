"""Even out route times by handing streets to neighbouring zones, and routing both again.

The time that a street adds to a route depends on the rest of the zone, so no sum foretells it. Each
trade is therefore judged by real routes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit import audit
from geocake.audit.scraps import find_scraps
from geocake.planning.routes.evenness import score, time_loads, unevenness
from geocake.progress import stage

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Allocation, Floats, Instance, Ints
    from geocake.planning.routes.dispatcher import Dispatcher
    from geocake.planning.routes.parcels import Parcels

__all__ = ["Trading"]

_EFFORT = 2_000_000
"""The search ends once it has routed this many parcels. Each route counts `_OVERHEAD` more."""
_OVERHEAD = 800
_LEAST_TRADES = 8  # For each zone, however large the zones are.

_OFFERS = 6  # Finding a run costs far less than routing it, so the best of several is routed.
_NEAR_M = 150.0  # Across a wider gap, a street is seldom on the receiver's way.

_WASTE = 0.015  # The least that a route's worth of added time costs, beside the squared errors.
_FAR_REACH = 0.5  # The weight of load that still has to cross several zones.
_PATIENCE = 12  # After so many failed trades in a row, a worse plan is accepted, to get elsewhere.
_STALLED = 6  # The search ends after this many trades for each zone that bring no better plan.
_WORTH_WAITING = 5e-4  # A smaller gain in the score is no sign of more to come.
_MOST_URGENCY = 2.0  # A route that stays longest counts at most this many more times its excess.
_DISCOURAGEMENT = 0.7  # Each failure leaves this much of a pair's chance of being tried again.


class _Standing(NamedTuple):
    """A plan of parcels, with each route's time and the length that it leaves out."""

    owner: Ints
    seconds: Floats
    unserved_m: Floats


class _Offer(NamedTuple):
    donor: int
    receiver: int
    run: Ints


@dataclass
class Trading:
    """One search by trades.

    Attributes
    ----------
    instance
        The problem as it was posed, by which every traded plan is audited.
    shares
        The fraction of all the time that each crew should have.
    is_out_of_time
        Tells whether the user's time limit has run out.
    """

    instance: Instance
    parcels: Parcels
    dispatcher: Dispatcher
    shares: Floats
    rng: np.random.Generator
    is_out_of_time: Callable[[], bool]

    def __post_init__(self) -> None:
        self._refused: set[tuple[bytes, int]] = set()
        self._scraps = len(find_scraps(self.instance, self.parcels.pieces))
        self._correction = np.zeros(len(self.shares))
        self._hope = np.ones((len(self.shares),) * 2)

    def even_out(self, aim: float, true_seconds: Floats | None, effort: float) -> Allocation:
        """Trade until the `unevenness` is within the aim, or the `effort` is spent.

        Trades are judged by quick routes. `true_seconds` are the times of thorough routes through
        the first plan, by which those are corrected.
        """
        owner = self.parcels.pieces.agent
        drives = self.dispatcher.drive_all(self.parcels.allocation(owner), quick=True)
        seconds = np.array([drive.seconds for drive in drives])
        if true_seconds is not None:
            self._correction = true_seconds - seconds
        unserved_m = np.array([drive.unserved_m for drive in drives])
        best = now = _Standing(owner, seconds + self._correction, unserved_m)

        n_zones = len(self.shares)
        per_trade = 2 * (len(owner) / n_zones + _OVERHEAD)
        n_trades = round(effort * max(_EFFORT / per_trade, _LEAST_TRADES * n_zones))
        last_success = last_gain = 0
        for trade in range(n_trades):
            is_even = unevenness(time_loads(best.seconds, self.shares)) <= aim
            if is_even or trade - last_gain > _STALLED * (n_zones + 2) or self.is_out_of_time():
                break
            stage("Trading streets between zones", done=trade / n_trades)
            leeway = (trade - last_success) // _PATIENCE
            urgency = min((trade - last_gain) / n_zones, _MOST_URGENCY)
            if traded := self._trade(now, leeway, urgency * self._worst_excess(best)):
                now, last_success = traded, trade
                gain = self._score(best) - self._score(now)
                best = now if gain > 0 else best
                last_gain = trade if gain > _WORTH_WAITING else last_gain
        return self.parcels.allocation(best.owner)

    def _score(self, standing: _Standing) -> float:
        loads = time_loads(standing.seconds, self.shares)
        return score(standing.seconds, self.shares) + unevenness(loads)

    def _worst_excess(self, standing: _Standing) -> Floats:
        """Return the seconds by which the longest route is too long, and 0 for the others."""
        excess = standing.seconds - self.shares * standing.seconds.sum()
        return np.asarray(excess * (np.arange(len(excess)) == (excess / self.shares).argmax()))

    def _trade(self, now: _Standing, leeway: int, handicap: Floats) -> _Standing | None:
        """Try one trade.

        Each step of `leeway` lets it make the plan a tenth less even. Routes count as longer by
        their `handicap`, so that it is worth some waste to shorten one that is stuck.
        """
        strain = _Strain(self._neighbours(now.owner), self.shares, now.seconds, handicap)
        offer = self._best_offer(now, strain)
        if offer is None:
            return None
        owner = now.owner.copy()
        owner[offer.run] = offer.receiver
        pair = [offer.donor, offer.receiver]
        drives = self.dispatcher.drive_each(
            {agent: self.parcels.zone(owner, agent) for agent in pair}, quick=True
        )
        seconds = now.seconds.copy()
        seconds[pair] = [drive.seconds for drive in drives] + self._correction[pair]
        unserved_m = now.unserved_m.copy()
        unserved_m[pair] = [drive.unserved_m for drive in drives]

        limit = strain.of(now.seconds) + leeway / 10 * strain.of_loads(now.seconds)
        serves_as_much = unserved_m.sum() <= now.unserved_m.sum() + 1e-6
        if strain.of(seconds) < limit and serves_as_much and self._is_sound(owner):
            self._refused.clear()
            self._hope[pair, :] = 1.0
            self._hope[:, pair] = 1.0
            return _Standing(owner, seconds, unserved_m)
        if not leeway or not serves_as_much:
            self._refused.add((offer.run.tobytes(), offer.receiver))
        return None

    def _is_sound(self, owner: Ints) -> bool:
        instance = self.instance
        plan = self.parcels.allocation(owner)
        return not audit(instance, plan) and len(find_scraps(instance, plan)) <= self._scraps

    def _closeness(self) -> Floats:
        return np.asarray(1 / (1 + (self.parcels.contacts.gap_m / _NEAR_M) ** 2))

    def _neighbours(self, owner: Ints) -> Floats:
        """Return, for each two zones, how easily streets pass between them, from 0 to 1."""
        one, other, _ = self.parcels.contacts
        n_zones = len(self.shares)
        by_pair = np.bincount(owner[one] * n_zones + owner[other], self._closeness(), n_zones**2)
        contact = by_pair.reshape(n_zones, n_zones) * (1 - np.eye(n_zones))
        return np.asarray(contact / (contact + 2))

    def _best_offer(self, now: _Standing, strain: _Strain) -> _Offer | None:
        """Draw two neighbours, mostly where load presses, and a neat run of the right size."""
        wanted = strain.best_transfers(now.seconds)
        odds = (self._hope * strain.neighbours * wanted.clip(min=0) ** 1.5).ravel()
        if not odds.any():
            return None
        pair = self.rng.choice(len(odds), p=odds / odds.sum())
        donor, receiver = map(int, divmod(pair, len(self.shares)))
        self._hope[donor, receiver] *= _DISCOURAGEMENT
        one, other, _ = self.parcels.contacts
        facing = (now.owner[one] == donor) & (now.owner[other] == receiver)
        closeness = self._closeness()[facing]
        seeds = self.rng.choice(one[facing], size=_OFFERS, p=closeness / closeness.sum())

        offers = []
        for seed in seeds:
            size = wanted[donor, receiver] * self.rng.uniform(0.2, 1.3)
            run = self.parcels.run_from(seed, now.owner, receiver, size)
            if run is not None and (run.tobytes(), receiver) not in self._refused:
                offers.append(_Offer(donor, receiver, run))
        return min(offers, key=lambda offer: self._misfit(offer, now, wanted), default=None)

    def _misfit(self, offer: _Offer, now: _Standing, wanted: Floats) -> float:
        """Weigh how far a run is from the wanted size against what it does to the border."""
        owner = now.owner.copy()
        owner[offer.run] = offer.receiver
        size = self.parcels.seconds[offer.run].sum() / wanted[offer.donor, offer.receiver]
        return float((size - 1) ** 2 + self.parcels.border(owner) / 8)


class _Strain:
    """What trades lower: the squared errors of the loads, and the total time.

    An error that is far from its opposite counts for more. Otherwise a heavy zone could not pass
    load to a light one through an even zone between them, since the first step would gain nothing.
    """

    def __init__(
        self, neighbours: Floats, shares: Floats, seconds: Floats, handicap: Floats
    ) -> None:
        self._handicap = handicap
        self.neighbours = neighbours
        self._shares = shares
        self._route_s = float(seconds.mean())
        # The inverse of the zones' Laplacian turns surpluses into the pressure that moves them.
        laplacian = np.diag(neighbours.sum(axis=1) + 0.05) - neighbours
        own = np.diag(1 / (shares * len(shares)))
        self._stiffness = own + _FAR_REACH * np.linalg.inv(laplacian)
        # Time must cost enough that slowing the quickest crew down is never a gain.
        pressure = self._stiffness @ self._surplus(seconds)
        self._price = _WASTE + 2 * float(shares @ pressure - pressure.min())

    def of(self, seconds: Floats) -> float:
        """Return the strain of some route times."""
        return self.of_loads(seconds) + self._price * float(seconds.sum()) / self._route_s

    def of_loads(self, seconds: Floats) -> float:
        """Return the part of the strain that comes from unevenness."""
        surplus = self._surplus(seconds)
        return float(surplus @ self._stiffness @ surplus)

    def best_transfers(self, seconds: Floats) -> Floats:
        """Return the seconds that each zone had best hand to each other, if that wasted none."""
        pressure = self._stiffness @ self._surplus(seconds)
        own = np.diag(self._stiffness)
        resistance = own[:, None] + own - 2 * self._stiffness + np.eye(len(own))
        return np.asarray(self._route_s * (pressure[:, None] - pressure) / resistance)

    def _surplus(self, seconds: Floats) -> Floats:
        felt = seconds + self._handicap
        return np.asarray((felt - self._shares * felt.sum()) / self._route_s)
