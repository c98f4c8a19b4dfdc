"""Fill in a bid form as a bidder would."""

import openpyxl


def fill(lots, path, name, prices, by_lot=None, most=None, least=None, lump_sum=None):
    """Fill in a copy of the form. `by_lot` gives a price for each class of some lots."""
    particulars = {
        "Bidder": name,
        "Minimum share (%)": least,
        "Maximum share (%)": most,
        "Lump sum (paid once)": lump_sum,
    }
    book = openpyxl.load_workbook(lots / "bid-form.xlsx")
    for label, beside, price, *_ in book["Bid"].iter_rows():
        if label.value in particulars:
            assert not beside.protection.locked
            beside.value = particulars[label.value]
        elif label.value in prices:
            assert not price.protection.locked
            price.value = prices[label.value]
    for lot, label, _, _, price, *_ in book["Lots"].iter_rows():
        price.value = (by_lot or {}).get(lot.value, {}).get(label.value, price.value)
    book.save(path)
    return path


def winners(plan):
    return plan.zones.groupby("lot")["agent"].first().to_dict()


def warnings_of(plan):
    return " ".join(plan.report["warnings"])
