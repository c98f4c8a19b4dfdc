"""``zones.xlsx``: a summary, the trips, each agent's streets, the quantities and split streets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.driving.itinerary import itineraries
from geocake.export.sheets import trips, zone
from geocake.export.sheets.bill import make_bill
from geocake.export.sheets.spreadsheet import Column, new_book, sheet_names
from geocake.export.sheets.streets import describe_pieces
from geocake.report.summary import workload_columns
from geocake.report.verdict import other_notes
from geocake.units import METRES_IN, SMALL_UNIT

if TYPE_CHECKING:
    from pathlib import Path

    from pandas import DataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack
    from geocake.export.sheets.bill import Bill
    from geocake.export.sheets.spreadsheet import Book
    from geocake.report import Report

__all__ = ["write", "write_pack"]

_SUMMARY = "Summary"
_QUANTITIES = "Quantities"
_SPLIT_STREETS = "Split streets"
_TRIPS = "Trips"
_PERCENT = "0.00%"


def write(layers: Layers, folder: Path) -> None:
    """Write the workbook."""
    report = layers.report
    bill = make_bill(layers, describe_pieces(layers))
    summary = layers.summary
    # A bidder who wins nothing needs no sheet.
    agents = summary["name"][(summary["length_m"] > 0) | report.aims_at_fairness].tolist()
    names = sheet_names([*agents, _QUANTITIES, _SPLIT_STREETS, _TRIPS], taken=[_SUMMARY])
    *agent_sheets, quantities_sheet, split_sheet, trips_sheet = names
    sheet_of = dict(zip(agents, agent_sheets, strict=True))
    columns = zone.street_columns(bill)
    every_part = bill.by_agent()
    parts = {agent: every_part[agent] for agent in agents}
    with new_book(folder / "zones.xlsx") as book:
        _add_summary(book, report, _summary_rows(summary, bill, sheet_of), bill)
        if routes := list(itineraries(layers).values()):
            trips.add_trips(book, trips_sheet, report.title, routes, bill.units)
        for agent, name in sheet_of.items():
            zone.add_streets(book.add_sheet(name, agent, columns), parts[agent])
        _add_quantities(book, quantities_sheet, parts, bill)
        if layers.split_streets is not None and len(layers.split_streets):
            _add_split_streets(book, split_sheet, layers.split_streets, bill)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one agent's street list and quantities."""
    title = f"{pack.name}: {pack.title}"
    with new_book(folder / "streets.xlsx") as book:
        zone.add_streets(
            book.add_sheet("Streets", title, zone.street_columns(pack.bill)), pack.bill
        )
        sheet = book.add_sheet(_QUANTITIES, title, zone.class_columns(pack.bill))
        zone.add_classes(sheet, pack.bill)
        sheet.skip()
        zone.add_price_notes(sheet, pack.bill)
        if pack.credit:
            sheet.add_note(pack.credit)
        if pack.route is not None:
            trips.add_trips(book, _TRIPS, title, [pack.route], pack.units)


def _summary_rows(summary: DataFrame, bill: Bill, sheet_of: dict[str, str]) -> DataFrame:
    names = summary["name"]
    lots = bill.streets.drop_duplicates(["agent", "lot"]).groupby("agent")["lot"].agg(", ".join)
    small = METRES_IN[SMALL_UNIT[bill.units]]
    return trips.with_route_cells(summary, bill.units).assign(
        lots=[lots.get(name, "") for name in names],
        length=summary["length_m"] / METRES_IN[bill.units],
        part=summary["length_m"] / summary["length_m"].sum(),
        points=names.map(bill.classes.groupby("agent")["points"].sum()).fillna(0.0),
        travel=summary["travel_m"] / small,
        approach=summary["approach_m"] / small,
        sheet=[sheet_of.get(name, "(wins nothing)") for name in names],
    )


def _summary_columns(report: Report, rows: DataFrame, bill: Bill) -> list[Column]:
    small = SMALL_UNIT[bill.units]
    fair = report.aims_at_fairness
    word = bill.amount_word or ""
    routed = bool(report.routes)  # Routes say better what travel and approach only estimate.
    has_approach = rows["approach"].any()
    wanted = {
        Column("name", "Agent", 34): True,
        Column("lots", "Lots", 24): bill.has("lot"),
        Column("length", f"Length ({bill.units})", 13, zone.LENGTH_FORMAT): True,
        Column("amount", word.capitalize(), 16, zone.AMOUNT_FORMAT): bool(word),
        Column("points", "Points", 10, zone.COUNT_FORMAT): bill.has("points"),
        Column("part", "Part of length", 14, _PERCENT): not fair,
        Column("target", "Target", 10, _PERCENT): fair,
        Column("achieved", "Achieved", 10, _PERCENT): fair,
        Column("load", "Load", 10, "0.0000"): fair,
        **{
            Column(f"load_{column}", f"Load of {workload.name}", 20, "0.0000"): True
            for column, workload in zip(workload_columns(report), report.workloads, strict=True)
        },
        **dict.fromkeys(trips.route_columns(report, bill.units), True),
        Column("travel", f"Mean travel ({small})", 16, "#,##0"): not routed,
        Column("approach", f"Drive to zone ({small})", 18, "#,##0"): has_approach and not routed,
        Column("sheet", "Sheet", 32): True,
    }
    return [column for column, shown in wanted.items() if shown]


def _add_summary(book: Book, report: Report, rows: DataFrame, bill: Bill) -> None:
    sheet = book.add_sheet(_SUMMARY, report.title, _summary_columns(report, rows, bill))
    sheet.add_rows(rows)
    sheet.skip()
    sums = rows.filter(["length", "amount", "points", *trips.SUMMED]).sum()
    sheet.add_total("Total", sums.to_dict())
    if (single := report.cheapest_single) and len(rows) > 1:
        label = f"Cheapest single agent: {single.name}"
        sheet.add_total(label, {"amount": single.total}, bold=False)
    sheet.skip()
    for sentence in (*report.verdict, *other_notes(report)):
        sheet.add_note(sentence)
    if report.credit:
        sheet.add_note(report.credit)


def _add_quantities(book: Book, name: str, parts: dict[str, Bill], bill: Bill) -> None:
    title = "Bill of quantities" if bill.priced else "Quantities"
    sheet = book.add_sheet(name, title, zone.class_columns(bill))
    for agent, part in parts.items():
        sheet.add_note(agent, bold=True)
        zone.add_classes(sheet, part, f"Total for {agent}")
        sheet.skip()
    sheet.add_total("Total", zone.totals_of(bill.classes))
    sheet.skip()
    zone.add_price_notes(sheet, bill)


def _add_split_streets(book: Book, name: str, parts: DataFrame, bill: Bill) -> None:
    small = SMALL_UNIT[bill.units]
    columns = [
        Column("name", "Street", 46),
        Column("whole", f"Whole street ({small})", 18, "#,##0"),
        Column("agent", "Agent", 34),
        Column("length", f"Its part ({small})", 14, "#,##0"),
    ]
    length = parts["length_m"] / METRES_IN[small]
    rows = parts.assign(length=length, whole=length.groupby(parts["street"]).transform("sum"))
    rows = rows.sort_values(["whole", "street", "length"], ascending=[True, True, False])
    sheet = book.add_sheet(name, "Streets that go to more than one agent, shortest first", columns)
    sheet.add_rows(rows.assign(whole=rows["whole"].mask(rows["street"].duplicated())))
