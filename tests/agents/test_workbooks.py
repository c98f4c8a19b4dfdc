"""Rate cards in xlsx workbooks."""

import datetime as dt
import zipfile

import openpyxl
import pytest

from geocake.agents import read_agents
from tests.agents.town import refusal

SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, folder, edits=()):
    """Save a workbook, then edit its XML into what a spreadsheet would have written."""
    book.save(folder / "draft.xlsx")
    with (
        zipfile.ZipFile(folder / "draft.xlsx") as draft,
        zipfile.ZipFile(folder / "card.xlsx", "w", zipfile.ZIP_DEFLATED) as card,
    ):
        for name in draft.namelist():
            content = (
                draft.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            )
            for old, new in edits if name == SHEET else ():
                assert old in content
                content = content.replace(old, new)
            card.writestr(name, content)
    return folder / "card.xlsx"


def test_a_formatted_workbook_with_a_cover_and_a_title(tmp_path):
    book = workbook([["Tender 2027"], ["See the next sheet"]])
    draft = book.create_sheet("Old")
    draft.append(["name", "rate", "share", "highway=primary", "lanes=2"])
    draft.sheet_state = "hidden"
    sheet = book.create_sheet("Rates")
    sheet["B1"] = "Rates per km"
    sheet.merge_cells("B1:E1")
    sheet.append([])
    sheet.append([None, "Name ", "Rate", "Share", "highway=primary"])
    sheet.append([None, 7, 1.125, 0.7, "1.300,50 €"])
    sheet.append([])
    sheet.append([None, "NA", 900, 0.3, "NO"])
    sheet["B4"].number_format = "000"
    sheet["C4"].number_format = '#,##0.00\\ "€"'
    sheet["D4"].number_format = sheet["D6"].number_format = "0%"
    sheet["H40"].number_format = "0.00"
    assert read_agents(saved(book, tmp_path)).to_frame().to_dict("list") == {
        "name": ["007", "NA"],
        "rate": ["1.1250", "900"],
        "highway=primary": ["1300.5", "no"],
        "share": ["0.7", "0.3"],
    }


def test_formulas_give_their_saved_results(tmp_path):
    book = workbook(
        [["name", "rate", "formula"], ["A", "=2*3"], ["B", '=""', "=length_km*2"], ["=A1", 4]]
    )
    edits = [
        ("<f>2*3</f><v></v>", "<f>2*3</f><v>6</v>"),
        ('<c r="B3">', '<c r="B3" t="str">'),
        ('<c r="C3"><f>length_km*2</f><v></v>', '<c r="C3" t="e"><f>length_km*2</f><v>#NAME?</v>'),
        ('ref="A1:C4"', 'ref="A1"'),
    ]
    agents = read_agents(saved(book, tmp_path, edits)).agents
    assert [(agent.name, agent.rate, agent.formula) for agent in agents] == [
        ("A", 6, None),
        ("B", None, "=length_km*2"),
        ("=A1", 4, None),
    ]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=2*3", "formula with no result"),
        (dt.date(2027, 5, 1), "took it for a date"),
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        (True, "'True' is not a number"),
    ],
)
def test_a_cell_with_no_number_is_named(tmp_path, cell, message):
    text = refusal(read_agents, saved(workbook([["name", "rate"], [], ["A", cell]]), tmp_path))
    assert "cell B3" in text
    assert message in text


def test_a_second_card_in_the_workbook_is_pointed_out(tmp_path, caplog):
    book = workbook([["name"], ["A"]])
    book.copy_worksheet(book.active).title = "2028"
    assert read_agents(saved(book, tmp_path)).names == ("A",)
    assert "read the sheet 'Sheet', and not '2028'" in caplog.text


def test_a_damaged_workbook_gets_a_message(tmp_path):
    path = saved(workbook([["name"], ["A"]]), tmp_path, [("</sheetData>", "")])
    assert "is damaged" in refusal(read_agents, path)
    whole = saved(workbook([["name"], ["A"]]), tmp_path).read_bytes()
    for size in (0, 4, len(whole) // 2, len(whole) - 10):
        path.write_bytes(whole[:size])
        assert "is damaged" in refusal(read_agents, path)


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path):
    path = saved(workbook([["name"], ["A"]]), tmp_path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/image1.bmp", bytes(100_000_001))
    assert "limit of 100 MB" in refusal(read_agents, path)


def test_a_sheet_with_too_many_cells_is_refused(tmp_path):
    book = workbook([["name"], ["A"]])
    for row in range(1, 130):
        book.active.cell(row, 16_384).number_format = "0"
    assert "limit of 2,000,000 cells" in refusal(read_agents, saved(book, tmp_path))


def test_a_merged_rate_holds_in_all_its_cells(tmp_path):
    header = ["name", "rate", "highway=primary", "highway=trunk"]
    book = workbook([["Rates"], header, ["A", 5, 7], ["B", None, "no"]])
    for cells in "A1:D1", "B3:B4", "C3:D3", "C4:D4":
        book.active.merge_cells(cells)
    table = read_agents(saved(book, tmp_path)).to_frame()
    assert table.to_numpy().tolist() == [["A", "5", "7", "7"], ["B", "5", "no", "no"]]
