"""Carry load across the gaps round some zones, in parcels that are worth the drive.

Where zones consist of whole villages, no border can slide between them and the rest. A parcel is a
whole small village, or so much of a larger one that it is no scrap. Less load than that is carried
as the difference of two parcels, one each way.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import Index, kernel
from geocake.model import Bools, Floats, Ints
from geocake.zoning.annealing.moves import collect_cut_off
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Level, Wiring, closed, index, weight_table
from geocake.zoning.scraps.strays import LEAST_GROUP, NEAR_M

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.zoning.scraps.neighbours import Crossings

_MOST = 0.08
"""The largest parcel, as a part of a zone, beyond the load that is to be carried."""

_SAME_CAMP = 0.25
"""Zones are stuck together if their loads differ by under this part of their distance from even."""

_LANDINGS = 16
_MOST_LUCK = 2.0
"""Parcels start at this many of the shortest crossings each way, with this much left to chance."""

_SKIPPED = 0.2
"""Where crossings are fewer, each is used again with this part of the lines left out, for parcels
of other sizes."""

_SEARCH_LIMIT = 1000
"""The most items that are looked at to tell what a line cuts off."""

_SIZES = 24
"""The most sizes that are kept of the parcel from one landing."""

_MISS_COST = 300.0
"""Missing the load by 0.1% of a zone is as bad as a drive of 1 km to a parcel of 30% of a zone."""

_CHOICES = 12
"""How many of the best choices are put forward. One may leave a scrap behind."""


class Parcel(NamedTuple):
    """Items for a `taker`, the `load` that they bring to the stuck zones, and the drive's cost."""

    items: Index
    taker: int
    load: float
    cost: float


def exchanges(
    finest: Level,
    hopping: Level,
    crossings: Crossings,
    state: State,
    loads: Floats,
    rng: np.random.Generator,
) -> Iterator[Index]:
    """Yield the items' zones after each way to even out the most uneven zones, the best first.

    `hopping` is the finest level with a joint for each short hop.
    """
    off = loads - np.median(loads)
    furthest = off[np.abs(off).argmax()]
    camp = np.abs(off - furthest) <= _SAME_CAMP * abs(furthest)
    if camp.all():
        return
    need = float(state.size[camp] @ (np.average(loads, weights=state.size) - loads[camp]))
    maker = _ParcelMaker(finest, hopping, state, camp, _MOST + abs(need), rng)
    nothing = Parcel(np.empty(0, np.int32), FREE, 0.0, 0.0)
    inward = [nothing, *maker.parcels(crossings, inward=True)]
    outward = [nothing, *maker.parcels(crossings, inward=False)]
    miss = np.abs(np.add.outer([p.load for p in inward], [p.load for p in outward]) - need)
    cost = np.add.outer([p.cost for p in inward], [p.cost for p in outward])
    score = np.where(miss < abs(need) / 2, cost + _MISS_COST * miss, np.inf)
    for choice in np.argsort(score, axis=None)[:_CHOICES]:
        one, other = divmod(choice, len(outward))
        if np.isfinite(score[one, other]):
            zone = state.zone.copy()
            for parcel in (inward[one], outward[other]):
                zone[parcel.items] = parcel.taker
            yield zone


class _ParcelMaker(NamedTuple):
    """Finds parcels, of up to the load `most`, that could pass in or out of a `camp` of zones."""

    finest: Level
    hopping: Level
    state: State
    camp: Bools
    most: float
    rng: np.random.Generator

    def parcels(self, crossings: Crossings, *, inward: bool) -> Iterator[Parcel]:
        zone = self.state.zone
        takes = self.camp[zone[crossings.start]]
        rows = np.flatnonzero((takes == inward) & (self.camp[zone[crossings.to]] != inward))
        luck = self.rng.uniform(1, _MOST_LUCK, len(rows))
        work = Scratch.for_level(self.hopping, self.rng)
        rows = rows[np.argsort(crossings.metres[rows] * luck)]
        for turn, row in enumerate(np.resize(rows, _LANDINGS if len(rows) else 0)):
            taker = int(zone[crossings.start[row]])
            landing = int(crossings.to[row])
            inside = taker if inward else zone[landing]
            rates = self.finest.loads.rates[inside] * self.state.size[inside]
            items, sizes, worth_a_drive = self._gathered(
                landing, taker, work, _SKIPPED if turn >= len(rows) else 0
            )
            load = np.cumsum(weight_table(self.finest.loads)[items] @ rates)
            if crossings.metres[row] > NEAR_M:  # Beside the taker's own lines, any size will do.
                sizes = sizes[worth_a_drive]
            for size in sizes[:_SIZES]:
                carried = float(load[size - 1])
                cost = carried * crossings.metres[row] / 1000
                yield Parcel(items[:size], taker, carried if inward else -carried, cost)

    def _gathered(
        self, landing: int, taker: int, work: Scratch, skipped: float
    ) -> tuple[Index, Ints, Bools]:
        """Return items in the order in which a parcel grows, and the counts at which it may end.

        The last result tells at which of those counts it is no scrap, even far from the taker.
        """
        finest = self.finest
        state = self.state.copy()
        state.scattered[:] = True
        giver = state.zone[landing]
        is_giver = (state.zone == giver) & finest.is_line
        village = grow(closed(self.hopping), index(~is_giver), work, np.array([landing])).copy()
        may_go = ~finest.rules.locked & ~finest.rules.banned[taker, finest.rules.ban]
        left_out = village[1:][self.rng.random(len(village) - 1) < skipped]
        may_go[left_out] = False
        may_go[state.centre[giver]] = False
        least = LEAST_GROUP * finest.length[state.zone == taker].sum() * (1 + self.most)
        turn = np.zeros(len(may_go), dtype=np.int32)
        turn[left_out] = -1  # The parcel grows on past these.
        _gather(finest, self.hopping.wiring, state, work, village, may_go, taker, self.most, turn)
        items = np.flatnonzero(turn > 0)
        items = items[np.argsort(turn[items], kind="stable")]
        sizes = np.flatnonzero(np.diff(turn[items], append=0)) + 1
        metres = np.cumsum(finest.length[items])[sizes - 1]
        is_whole = (sizes == len(items)) & (turn[village] > 0).all()
        return index(items), sizes, (metres >= least) | is_whole


@kernel
def _gather(
    level: Level,
    hopping: Wiring,
    state: State,
    work: Scratch,
    village: Index,
    may_go: Bools,
    taker: int,
    most: float,
    turn: Index,
) -> None:
    """Hand over a village's items in order, each with what it cuts off, and note each one's `turn`.

    An item goes only if it is the first, or next to one that has a turn. What has gone weighs no
    more than `most`. The giver stays connected.
    """
    giver = state.zone[village[0]]
    total = 0.0
    for rank in range(len(village)):
        item = village[rank]
        is_next = rank == 0
        for pin in range(hopping.first_pin[item], hopping.first_pin[item + 1]):
            joint = hopping.pin_joint[pin]
            for member in range(hopping.first_member[joint], hopping.first_member[joint + 1]):
                is_next |= turn[hopping.member_item[member]] != 0
        if not is_next or state.zone[item] != giver:
            continue
        count = collect_cut_off(level, state, work, item, _SEARCH_LIMIT)
        bulk = 0.0
        for slot in range(count):
            bulk += level.bulk[work.order[slot]] if may_go[work.order[slot]] else np.inf
        if total + bulk > most:
            continue
        total += bulk
        for slot in range(count):
            state.zone[work.order[slot]] = taker
            turn[work.order[slot]] = rank + 1
