"""--join and --join-on."""

import json
import tomllib

import pandas as pd
import pyogrio
import pytest

from geocake.cli import run
from geocake.errors import InputError
from tests.sources.helpers import frame, read

STREETS = frame(
    *([(100 * k, 0), (100 * k + 100, 0)] for k in range(4)),
    SEG_ID=["007", "7", "1.10", "1.1"],
    number=[1.0, 2.0, 3.0, 3.0],
    owner=["city", "city", "city", "state"],
)
SURVEY = "SEG_ID,PCI\n7,20\n1.1,40\n007,10\n1.10,30\n"


@pytest.fixture
def join(tmp_path):
    def joined(text, on="SEG_ID", source=STREETS, **options):
        (tmp_path / "pci.csv").write_text(text, encoding="utf-8")
        return read(source, join=tmp_path / "pci.csv", join_on=on, **options)

    return joined


def warnings(network):
    return {note.kind: note for note in network.repairs if note.warning}


def test_keys_are_text_on_both_sides(join, tmp_path):
    network = join(SURVEY)
    assert network.attributes["PCI"].tolist() == [10, 20, 30, 40]
    assert not warnings(network)
    STREETS[2:].to_csv(tmp_path / "streets.csv", index=False)
    network = join(SURVEY, source=tmp_path / "streets.csv", crs=STREETS.crs)
    assert network.attributes["PCI"].tolist() == [30, 40]


@pytest.mark.parametrize("on", ["number=Section No", "section_no = NUMBER"])
def test_a_table_is_read_as_spreadsheets_save_it(join, on):
    network = join("Survey 2025\n\nSection No;IRI;Cost\n1;2,5;9.000\n2.0;n/a;NULL\n3;4;1.250\n", on)
    assert network.attributes["IRI"].fillna(0).tolist() == [2.5, 0, 4, 4]
    assert network.attributes["Cost"].fillna(0).tolist() == [9000, 0, 1250, 1250]


@pytest.mark.parametrize("form", ["frame", "xlsx", "dbf", "gpkg", "parquet"])
def test_any_kind_of_table_will_do(form, tmp_path):
    table = pd.DataFrame({"SEG_ID": STREETS["SEG_ID"][::-1], "PCI": [40, 30, 20, 10]})
    path = tmp_path / f"pci.{form}"
    if form in {"dbf", "gpkg"}:
        pyogrio.write_dataframe(table, path, driver={"dbf": "ESRI Shapefile", "gpkg": "GPKG"}[form])
    elif form != "frame":
        (table.to_excel if form == "xlsx" else table.to_parquet)(path, index=False)
    network = read(STREETS, join=table if form == "frame" else path, join_on="seg id")
    assert network.attributes["PCI"].tolist() == [10, 20, 30, 40]
    json.dumps(network.provenance.options)


def test_lines_with_no_row_and_rows_with_no_line_are_named(join):
    found = warnings(join("SEG_ID,PCI\n7,20\n07,10\n1.10,30\n,5\n"))
    assert "2 lines (200 m), where 'SEG_ID' is '007', '1.1'" in found["lines with no row"].message
    assert found["lines with no row"].length_m == pytest.approx(200)
    assert "2 rows of pci.csv, from row 3 on" in found["rows with no line"].message
    assert "'07' is not the source's '007'" in found["rows with no line"].message


def test_a_line_that_is_left_out_needs_a_row_only_if_the_filter_asks_for_it(join):
    partial = SURVEY.replace("1.1,40\n", "")
    assert not warnings(join(partial, where="owner = 'city'"))
    network = join(partial, where="PCI > 15")
    assert network.length_m == pytest.approx(200)
    assert "gives nobody the work" in warnings(network)["lines with no row"].message


def test_no_column_of_the_source_is_replaced(join):
    network = join("SEG_ID,Owner,number\n007,city,1\n7,county,2\n1.10,city,3\n1.1,state,3\n")
    assert list(network.attributes) == ["SEG_ID", "number", "owner", "join_Owner"]
    assert network.attributes["owner"][1] == "city"
    assert "differ in it on 1 line" in warnings(network)["joined column"].message


@pytest.mark.parametrize(
    ("text", "on", "message"),
    [
        (SURVEY + "7,25\n", "SEG_ID", "'7' under 'SEG_ID' is repeated, in rows 2 and 6.*latest"),
        ("SEG_ID,PCI\nx,1\n", "SEG_ID", "No row of pci.csv fits a line"),
        ("SEG_ID,PCI\n", "SEG_ID", "has no rows"),
        (SURVEY, "SEGID", "not a column of the source. Did you mean 'SEG_ID'"),
        (SURVEY, "number", "not a column of pci.csv"),
        (SURVEY, "a=b=c", "--join-on can't be"),
        (SURVEY, None, "go together"),
    ],
)
def test_a_faulty_join_is_refused(join, text, on, message):
    with pytest.raises(InputError, match=message):
        join(text, on)


def test_the_table_counts_in_the_checksum(join):
    texts = (SURVEY, SURVEY, SURVEY.replace("20", "21"))
    first, same, other = (join(text).provenance.checksum for text in texts)
    assert first == same != other


def test_a_joined_plan_is_rerun_checked_replanned_and_awarded(tmp_path, monkeypatch):
    def report(command, folder):
        assert run([*command.split(), "-o", folder]) == 0
        return json.loads((tmp_path / folder / "report.json").read_text("utf-8"))

    def total(found):
        return sum(agent["amount"] for agent in found["agents"])

    monkeypatch.chdir(tmp_path)
    STREETS.to_crs(4326).to_file("streets.gpkg")
    (tmp_path / "pci.csv").write_text("SEG_ID,PCI,Sides\n007,10,1\n7,20,2\n1.10,30,2\n1.1,90,2\n")
    card = "name,PCI<=20 (per kerb-km),PCI>20 (per kerb-km)\nAsh,900,400\n"
    (tmp_path / "agents.csv").write_text(card + "Bay,900,400\n")
    (tmp_path / "bids.csv").write_text(card + "Bay,1000,500\n")
    options = "--join pci.csv --join-on SEG_ID --where PCI<50 --kerbs-column Sides"
    expected = pytest.approx(90 + 180 + 80)

    assert total(report(f"divide streets.gpkg --agents agents.csv {options}", "plan")) == expected
    assert tomllib.loads((tmp_path / "plan/rerun.toml").read_text())["join"] == "../pci.csv"
    assert total(report("divide --config plan/rerun.toml --previous plan", "again")) == expected
    assert total(report("award plan --bids bids.csv", "award")) == expected
    both_sides = report("award plan --bids bids.csv --kerbs-column none", "other")
    assert total(both_sides) == pytest.approx(180 + 180 + 80)
    checked = report("check plan", "checked")
    assert (total(checked), checked["warnings"]) == (expected, [])

    (tmp_path / "pci.csv").write_text((tmp_path / "pci.csv").read_text().replace("30", "15"))
    assert "has changed" in str(report("check plan", "changed")["warnings"])
    (tmp_path / "pci.csv").unlink()
    assert total(report("check plan", "without")) == expected
