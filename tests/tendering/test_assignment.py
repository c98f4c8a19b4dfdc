"""The award has the least total of all, and caps that can't be met are refused with the reason."""

from itertools import product

import numpy as np
import pytest

from geocake import InputError
from geocake.notes import collecting
from geocake.tendering.assignment import Auction, best_award
from geocake.tendering.caps import cap_costs
from geocake.tendering.shares import ShareLimits
from geocake.tendering.ties import award_by_rule


def auction_of(bids, shares=None, least=0.0, most=1.0, max_lots=None, **terms):
    bids = np.array(bids, dtype=float)
    n_bidders, n_lots = bids.shape
    return Auction(
        bidders=tuple(f"Firm {number}" for number in range(n_bidders)),
        lots=tuple(f"Lot {number}" for number in range(n_lots)),
        bids=bids,
        shares=np.full(n_lots, 1 / n_lots) if shares is None else np.array(shares),
        limits=ShareLimits(np.zeros(n_bidders) + least, np.zeros(n_bidders) + most),
        max_lots=max_lots,
        **terms,
    )


def every_award(auction):
    """Return all awards in the order of the alphabet, and totals that are infinite past a cap."""
    n_bidders, n_lots = auction.bids.shape
    awards = np.array(list(product(range(n_bidders), repeat=n_lots)))
    won = awards[:, None, :] == np.arange(n_bidders)[:, None]
    share = won @ auction.shares
    fits = (share >= auction.limits.least - 5e-4) & (share <= auction.limits.most + 5e-4)
    fits &= won.sum(axis=2) <= (auction.max_lots or n_lots)
    fits &= (share == 0) | (share >= auction.least_if_any - 5e-4)
    totals = auction.bids[awards, np.arange(n_lots)].sum(axis=1)
    totals += won.any(axis=2) @ auction.lump_sums
    return awards, np.where(fits.all(axis=1), totals, np.inf)


def test_the_award_is_the_cheapest_of_all():
    refused = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        n_bidders = rng.integers(2, 5)
        n_lots = rng.integers(2, 7)
        bids = rng.uniform(1, 1.5, (n_bidders, n_lots)) * 10.0 ** rng.integers(-3, 9)
        bids[rng.random(bids.shape) < 0.1] = np.inf
        auction = auction_of(
            bids,
            rng.dirichlet(np.full(n_lots, 8)),
            least=rng.choice([0, 0, 0.2], n_bidders),
            most=rng.choice([0.4, 0.6, 1], n_bidders),
            max_lots=rng.choice([None, 2, 3]),
        )
        if np.isinf(best := every_award(auction)[1].min()):
            refused += 1
            with pytest.raises(InputError):
                best_award(auction)
        else:
            award = best_award(auction)
            assert award.total == award.bound == pytest.approx(best, rel=1e-9), seed
    assert 10 < refused < 60


def test_lump_sums_minimums_and_ties_go_as_by_trying_every_award():
    n_tied = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n_bidders = rng.integers(2, 5)
        n_lots = rng.integers(2, 6)
        auction = auction_of(
            rng.integers(10, 15, (n_bidders, n_lots)),
            rng.dirichlet(np.full(n_lots, 8)),
            most=np.r_[1, rng.choice([0.6, 1], n_bidders - 1)],
            lump_sums=rng.choice([0.0, 1, 4], n_bidders),
            least_if_any=rng.choice([0, 0.3, 0.55], n_bidders),
        )
        awards, totals = every_award(auction)
        with collecting() as notes:
            award = award_by_rule(auction)
        assert (award.total, list(award.winner)) == (totals.min(), list(awards[totals.argmin()]))
        assert len(notes) == (np.count_nonzero(totals == totals.min()) > 1), seed
        n_tied += len(notes)
    assert 5 < n_tied < 35


def test_three_of_six_nearly_equal_lots_are_half():
    shares = np.full(6, 1 / 6) + np.array([1, 2, 4, -1, -3, -3]) * 1e-5
    award = best_award(auction_of([[1] * 6, [2] * 6], shares, most=0.5))
    assert award.total == 9


def test_hundreds_of_equal_lots_are_awarded_with_a_proof():
    rng = np.random.default_rng(0)
    shares = rng.uniform(0.9995, 1.0005, 300)
    bids = rng.uniform(0.8, 1.3, (10, 4)) @ rng.dirichlet(np.ones(4), 300).T
    award = best_award(auction_of(bids, shares / shares.sum(), most=0.125))
    assert award.bound == award.total
    assert np.bincount(award.winner).max() == 37


def test_each_cap_is_priced():
    auction = auction_of([[10] * 4, [11] * 4, [15] * 4], least=[0, 0, 0.25], max_lots=2)
    award = best_award(auction)
    assert award.total == 46
    costs = [(cost.cap, cost.without) for cost in cap_costs(auction, award)]
    assert costs == [("the min_share of Firm 2 (25%)", 42), ("the limit of 2 lots", 45)]


@pytest.mark.parametrize(
    ("auction", "reason"),
    [
        (auction_of([[1, np.inf], [1, np.inf]]), "Nobody bids for Lot 1"),
        (auction_of(np.ones((2, 5)), max_lots=2), "only 4 of the 5 lots. Raise it to 3"),
        (auction_of(np.ones((3, 4)), most=0.4), "only 3 of the 4 lots.*25%.*add up to 120%"),
        (auction_of(np.ones((2, 4)), least=[0.6, 0], max_lots=2), "Firm 0 needs 3 lots"),
        (auction_of(np.ones((3, 2)), least=0.1), "No award meets the caps.*add up to 30%"),
    ],
)
def test_impossible_caps_are_refused(auction, reason):
    with pytest.raises(InputError, match=reason):
        best_award(auction)
