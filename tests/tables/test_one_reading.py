"""Agents, networks and points are read from tables in the same way."""

import zipfile

import openpyxl
import pytest
import shapely

from geocake.agents import read_agents
from geocake.agents.requests.layers import read_points
from geocake.notes import collecting
from geocake.numerals import parse_numeral
from geocake.sources import read_layer, read_network
from geocake.tables.columns import typed_columns
from geocake.tables.files import read_table
from tests.support import CASES

ENDS = {"from_column": "from node", "to_column": "TO NODE", "length_column": "length m"}
STRICT = {
    "schemas.openxmlformats.org/spreadsheetml/2006/": "purl.oclc.org/ooxml/spreadsheetml/",
    "schemas.openxmlformats.org/officeDocument/2006/": "purl.oclc.org/ooxml/officeDocument/",
    "<workbook ": '<workbook conformance="strict" ',
}


def written(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


def edge_list(folder, numbers, separator=";"):
    rows = [("From_Node", "To_Node", "Length_M")]
    rows += [(f"n{k}", f"n{k + 1}", number) for k, number in enumerate(numbers)]
    path = written(folder, "\n".join(map(separator.join, rows)))
    with collecting() as notes:
        network = read_network(path, **ENDS)
    return network.feature_length.tolist(), any(note.warning for note in notes)


@pytest.mark.parametrize(
    ("numbers", "separator", "values", "is_guess"),
    [
        (["9.000", "11.700", "3.650"], ";", [9000, 11700, 3650], True),
        (["9.000", "500"], ";", [9000, 500], True),
        (["9.000", "80,5"], ";", [9000, 80.5], False),
        (["9.000", "80.5"], ";", [9, 80.5], False),
        (["1,250", "3"], ";", [1.25, 3], True),
        (["9.125", "3"], ",", [9.125, 3], False),
    ],
)
def test_a_number_is_the_same_as_a_rate_and_as_a_length(
    numbers, separator, values, is_guess, tmp_path
):
    assert edge_list(tmp_path, numbers, separator) == (pytest.approx(values), is_guess)
    rows = [f"name{separator}rate", *(f"A{k}{separator}{n}" for k, n in enumerate(numbers))]
    roster = read_agents(written(tmp_path, "\n".join(rows)))
    assert [agent.rate for agent in roster.agents] == values
    assert any(note.warning for note in roster.notes) == is_guess


@pytest.mark.parametrize(("text", "value"), [("9.000", 9000), ("9.125", 9.125)])
def test_a_length_that_nothing_explains_is_a_guess_with_a_warning(text, value, tmp_path):
    assert edge_list(tmp_path, [text]) == ([pytest.approx(value)], True)


def test_lengths_in_text_take_any_unit_and_mark(tmp_path):
    lengths, _ = edge_list(tmp_path, ["1,5 km", "100 Feet", "1.200"])
    assert lengths == pytest.approx([1500, 30.48, 1200])


@pytest.mark.parametrize(
    "text",
    [
        "id;Längengrad;GPS Lat\n1;11,5;48,25",
        "id,place\n1,SRID=4326;POINT (11.5 48.25)",
        "id,any\n1,"
        + shapely.to_wkb(
            shapely.set_srid(shapely.Point(11.5, 48.25), 4326), hex=True, include_srid=True
        ),
    ],
)
def test_points_are_found_alike_in_a_request_and_in_a_layer(text, tmp_path):
    path = written(tmp_path, text)
    for frame in (read_points(path, "--points").frame, read_layer(path)):
        assert (frame.geometry[0].wkt, frame.crs) == ("POINT (11.5 48.25)", "EPSG:4326")


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_strict_open_xml_workbook_is_read(tmp_path):
    book_of([["name", "rate"], ["Ash", 900], ["Bay", 1.125]]).save(tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            content = usual.read(name).decode()
            for old, new in STRICT.items():
                content = content.replace(old, new)
            strict.writestr(name, content)
    assert [agent.rate for agent in read_agents(tmp_path / "strict.xlsx").agents] == [900, 1.125]


@pytest.mark.parametrize(
    ("layout", "currency"),
    [
        ("#,##0.00\\ [$€-407]", "€"),
        ('"$"#,##0', "$"),
        ('_-* #,##0 "kr"_-', "kr"),
        ("[$-409]0.00_$", ""),
        ('0.0 "ft"', ""),
    ],
)
def test_a_number_keeps_the_currency_that_its_format_shows(layout, currency, tmp_path):
    book = book_of([["rate"], [1.125]])
    book.active["A2"].number_format = layout
    book.save(tmp_path / "card.xlsx")
    (text,) = read_table(tmp_path / "card.xlsx", lambda cell: 2 * (cell == "rate")).texts(0)
    assert (parse_numeral(text).value(), parse_numeral(text).currency) == (1.125, currency)


def test_bidders_may_stand_several_rows_over_their_prices(tmp_path):
    def prices(path):
        return {agent.name: agent.class_rates for agent in read_agents(path).agents}

    expected = {"Ash Co": (9000, 4000), "Bay Co": (9500, 3600)}
    assert prices(CASES / "bids" / "tab_tall_header.xlsx") == expected
    path = written(
        tmp_path,
        "Prices per mile,Ash Co,,Bay Co,\n"
        ",12 Mill Road,,PO Box 7,\n"
        ",Kent OH 44240,,Stow OH 44224,\n"
        "Description,Unit Price,Total,Unit Price,Total\n"
        "Arterial,9000,9000,9500,9500\nLocal,4000,16000,3600,14400\n",
    )
    assert prices(path) == expected
    assert read_agents(path).agents[0].cells[1].unit.name == "mi"


def test_a_row_of_units_gives_the_lengths_their_unit(tmp_path):
    path = written(tmp_path, "from,to,size\n,,(km)\nA,B,1.5\nB,C,2.125\n")
    network = read_network(path, from_column="from", to_column="to", length_column="size")
    assert network.feature_length.tolist() == [1500, 2125]
    assert network.source_id.tolist() == [2, 3]
    assert not any(note.warning for note in network.repairs)


@pytest.mark.parametrize(
    ("texts", "typed"),
    [
        (["12,000", "1,250.5"], [12000, 1250.5]),
        (["$900", "$1,200"], [900, 1200]),
        (["7", "NULL"], [7]),
        *((texts, texts) for texts in (["101,102", "7"], ["1,2"], ["R12", "R7"], ["2E1", "20"])),
    ],
)
def test_between_commas_a_column_is_numbers_only_if_it_can_be_nothing_else(texts, typed):
    assert typed_columns({"a": texts}, "a.csv", ",")["a"].dropna().tolist() == typed
