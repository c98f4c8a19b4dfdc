"""Change one cell of a valid form: the award stays, is refused, warns, or follows the new price."""

import random
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal
from itertools import product

import openpyxl

import geocake
from geocake import InputError
from tests.tendering.filling import fill, winners

ALDER = {"primary": 9000, "secondary": 7000, "residential": 4000}
BIRCH = {"primary": 11003, "secondary": 5107, "residential": 3811.5}
RIVAL = [{"name": "Alder", **{f"highway={name}": rate for name, rate in ALDER.items()}}]
NO_PRICE = object()

# What people type, and the number that a reader would take it for.
TYPED = [
    (None, None),
    (" ", None),
    ("no", "no"),
    ("No bid", "no"),
    (3500, 3500),
    (4321.25, 4321.25),
    (50, 50),
    (0, 0),
    (3.9, 3.9),
    (390_000, 390_000),
    ("3900 ", 3900),
    ("3,900.00", 3900),
    ("3.900,00", 3900),
    ("3 900", 3900),
    ("€3900", 3900),
    ("3900 per km", 3900),
    *(
        (text, NO_PRICE)
        for text in (
            *(-3900, "+500", "10%", "-5%", "3900/mile", "3900 per hour", "3.9k", "39OO", "n/a"),
            *("-", "incl.", "tbc", "3800-4000", "=C11*1.1", "mile", "lane-km", "Zone 2", "Total"),
            *("primary", "All other", "Mobilization", "Minimum share (%)", "Bidder", True),
        )
    ),
]


def as_a_reader_sees(book, changed, meaning):
    """Return Birch's terms and both firms' bids by lot, worked out from the cells in decimals."""

    def meant(cell):
        return meaning if cell is changed else cell.value

    bid = book["Bid"]
    terms = [meant(bid[f"B{row}"]) for row in (7, 8, 9)]
    general = {row[0].value: meant(row[2]) for row in bid.iter_rows() if row[1].value == "km"}
    bids = {}
    for lot, item, unit, quantity, price, *_ in book["Lots"].iter_rows():
        if unit.value != "km":
            continue
        own = general[item.value] if meant(price) is None else meant(price)
        rates = [ALDER[item.value], "no" if general[item.value] == "no" else own]
        for firm, rate in enumerate(rates):
            amount = Decimal("inf")
            if rate != "no":
                exact = Decimal(str(quantity.value)) * Decimal(str(rate))
                amount = exact.quantize(Decimal("0.01"), ROUND_HALF_UP)
            bids.setdefault(lot.value, [0, 0])[firm] += amount
    return terms, bids


def least_total(terms, bids):
    """Try every award of the lots, which are equally long."""
    least, most, lump_sum = terms
    totals = []
    for firms in product((0, 1), repeat=len(bids)):
        share = 100 * sum(firms) / len(bids)
        if not share or (least or 0) - 0.05 <= share <= (100 if most is None else most) + 0.05:
            total = sum(asked[firm] for asked, firm in zip(bids.values(), firms, strict=True))
            totals.append(total + (Decimal(str(lump_sum or 0)) if share else 0))
    return float(min(totals))


def outcome_of_one_change(lots, valid, first, path, seed):
    rng = random.Random(seed)
    book = openpyxl.load_workbook(valid)
    cells = [cell for sheet in book for row in sheet.iter_rows(min_row=5) for cell in row]
    yellow = [cell for cell in cells if not cell.protection.locked and cell.coordinate != "B6"]
    cell = rng.choice(rng.choice([yellow, [cell for cell in cells if cell.value], cells]))
    cell.value, meaning = rng.choice(TYPED)
    book.save(path)
    change = (seed, cell.parent.title, cell.coordinate, cell.value)
    try:
        plan = geocake.award(lots, [RIVAL, path])
    except InputError:
        return "refused"
    if plan.report["warnings"]:
        return "warned"
    if any(cell is each for each in yellow):
        assert meaning is not NO_PRICE, change
        assert plan.report["total"] == least_total(*as_a_reader_sees(book, cell, meaning)), change
        return "followed"
    assert plan.report["total"] == first.report["total"], change
    assert plan.zones["amount"].equals(first.zones["amount"]), change
    return "same"


def valid_tender(lots, folder):
    by_lot = {"Zone 2": {"residential": 3600}}
    valid = fill(lots, folder / "valid.xlsx", "Birch", BIRCH, by_lot, most=50, lump_sum=120)
    plan = geocake.load_plan(lots)
    return plan, valid, geocake.award(plan, [RIVAL, valid])


def test_no_change_to_one_cell_alters_the_award_in_silence(lots, tmp_path):
    plan, valid, first = valid_tender(lots, tmp_path)
    assert first.report["warnings"] == []
    assert set(winners(first).values()) == {"Alder", "Birch"}
    terms, bids = as_a_reader_sees(openpyxl.load_workbook(valid), None, None)
    assert first.report["total"] == least_total(terms, bids)

    outcomes = Counter(
        outcome_of_one_change(plan, valid, first, tmp_path / "birch.xlsx", seed)
        for seed in range(40)
    )
    assert set(outcomes) == {"refused", "warned", "followed", "same"}
