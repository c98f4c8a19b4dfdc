"""Networks in plain tables: with their geometry written out, or with none."""

import pandas as pd
import pytest
import shapely

from geocake.errors import InputError
from tests.sources.helpers import LOCAL, cycles, frame, left_out, metres, read
from tests.support import CASES

FILES = CASES / "files"
TOWN_M = pytest.approx(14_200, rel=1e-3)
LINES = [shapely.LineString([(0, 0), (100, 0)]), shapely.LineString([(100, 0), (100, 50)])]
ENDS = {"from_column": "from", "to_column": "to", "length_column": "length_m"}
FORMS = {
    "WKT": lambda line: line.wkt,
    "lower case, with Z": lambda line: shapely.force_3d(line).wkt.lower(),
    "hex": lambda line: line.wkb_hex,
    "big-endian": lambda line: shapely.to_wkb(line, hex=True, byte_order=0),
    "SQL Server": lambda line: f"0x{line.wkb_hex}",
    "PostgreSQL": lambda line: f"\\x{line.wkb_hex.lower()}",
    "GeoJSON": shapely.to_geojson,
}


def table(tmp_path, text, name="a.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("name", ["wkt_column.csv", "plain.parquet"])
def test_geometry_is_found_under_any_heading(name):
    network = read(FILES / name, crs="EPSG:4326")
    assert (network.length_m, list(network.attributes)) == (TOWN_M, ["name"])
    with pytest.raises(InputError, match="--crs"):
        read(FILES / name)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "frame"])
def test_every_form_of_geometry_in_every_table(form, kind, tmp_path):
    source = pd.DataFrame(
        {
            "middle": [FORMS[form](line.centroid) for line in LINES],
            "Verlauf": [FORMS[form](line) for line in LINES],
            "lanes": [2, 1],
        }
    )
    path = tmp_path / f"a.{kind}"
    if kind != "frame":
        getattr(source, "to_excel" if kind == "xlsx" else f"to_{kind}")(path, index=False)
    network = read(source if kind == "frame" else path, crs=LOCAL)
    assert (network.length_m, network.attributes["lanes"].tolist()) == (metres(150), [2, 1])


def test_a_table_may_state_its_crs(tmp_path):
    lines = frame(*LINES).to_crs(25832).geometry
    for cells in (
        "SRID=25832;" + lines.to_wkt(),
        shapely.to_wkb(shapely.set_srid(lines.array, 25832), hex=True, include_srid=True),
    ):
        pd.DataFrame({"g": cells}).to_csv(tmp_path / "a.csv")
        assert read(tmp_path / "a.csv").length_m == metres(150)
    pd.DataFrame({"g": lines.to_wkt()}).to_csv(tmp_path / "a.csv")
    (tmp_path / "a.prj").write_text(lines.crs.to_wkt("WKT1_ESRI"))
    assert read(tmp_path / "a.csv").length_m == metres(150)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = (
        "Straßen;2025;Entwurf;Amt 66;Seite 1\r\n\r\nName;Linie;Breite;PLZ;Licht\r\nWeg;;;;\r\n"
        f"Süd;{LINES[0].wkt};3,5;01067;yes\r\nNord;{LINES[1].wkt};1.200;01069;no\r\n"
    )
    (tmp_path / "a.csv").write_bytes(text.encode("cp1252"))
    network = read(tmp_path / "a.csv", crs=LOCAL)
    assert network.attributes[1:].to_dict("list") == {
        "Name": ["Süd", "Nord"],
        "Breite": [3.5, 1200],
        "PLZ": ["01067", "01069"],
        "Licht": [True, False],
    }
    assert (network.source_id.tolist(), left_out(network)) == ([1, 2, 3], {"no geometry": 0})
    for condition in "Licht = 'yes'", "Licht = 1", "Licht", "Licht IN ('true')", "Licht > 0":
        assert read(tmp_path / "a.csv", crs=LOCAL, where=condition).length_m == metres(100)


def test_a_very_long_line_fits_in_a_cell(tmp_path):
    points = ",".join(f"{k:.250f} 0.{0:0250}" for k in range(301))
    path = table(tmp_path, f'"LINESTRING ({points})"\n')
    assert read(path, crs=LOCAL).length_m == metres(300)


def test_geometry_that_is_cut_short_is_refused(tmp_path):
    path = table(tmp_path, f'id,g\n1,"{LINES[0].wkt}"\n2,NULL\n3,"LINESTRING (0 0, 5"\n')
    with pytest.raises(InputError, match=r"Feature 3 of a\.csv .* 'g', which is not valid WKT"):
        read(path, crs=LOCAL)


def test_sheets_with_lines_are_layers(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Pipes"]}).to_excel(book, sheet_name="Notes")
        for name, line in zip(("East", "West"), LINES, strict=True):
            pd.DataFrame({"Shape": [line.wkt]}).to_excel(book, sheet_name=name, startrow=2)
    with pytest.raises(InputError, match="several layers: East, West"):
        read(tmp_path / "a.xlsx", crs=LOCAL)
    assert read(tmp_path / "a.xlsx", crs=LOCAL, layer="West").length_m == metres(50)
    assert read(tmp_path / "a.xlsx", crs=LOCAL, layer="all").length_m == metres(150)


def test_an_edge_list_is_laid_out():
    for source in FILES / "edge_list.csv", pd.read_csv(FILES / "edge_list.csv"):
        network = read(source, **ENDS)
        assert (network.length_m, network.crs, network.n_parts) == (metres(14_200), None, 1)
        assert cycles(network) == 30
        assert len({tuple(xy) for xy in network.lines.xy}) == 42


def test_an_edge_list_says_what_it_needs():
    with pytest.raises(InputError, match=r"no geometry.*--from-column"):
        read(FILES / "edge_list.csv")
    with pytest.raises(InputError, match=r"--length-column\. Perhaps it is 'length_m'"):
        read(FILES / "edge_list.csv", from_column="from", to_column="to")
    with pytest.raises(InputError, match="Did you mean 'from'"):
        read(FILES / "edge_list.csv", **ENDS | {"from_column": "form"})


def test_an_edge_listed_both_ways_counts_once_and_a_parallel_one_counts(tmp_path):
    path = table(tmp_path, "from,to,length_m\nA,B,100\nB,A,100\nA,B,120\nB,B,30\nB,,5\n")
    network = read(path, **ENDS)
    assert (network.length_m, left_out(network)) == (metres(255), {"duplicate": metres(100)})
    assert read(path, keep_duplicates=True, **ENDS).length_m == metres(355)


@pytest.mark.parametrize(
    "text",
    [
        "from;to;length_m\nA;B;1.200\nB;C;80,5\n",
        'Pipes\n\nFROM,TO,Length_m\nA,B,"1,200"\nB,C,80.5\n',
        "from\tto\tlength_m\nA\tB\t1 200\nB\tC\t80,5\n",
    ],
)
def test_lengths_are_read_as_they_are_written(text, tmp_path):
    assert read(table(tmp_path, text), **ENDS).length_m == metres(1280.5)


def test_node_names_that_look_like_decimals_stay_apart(tmp_path):
    path = table(tmp_path, "from,to,length_m\n1.1,1.2,10\n1.2,1.10,20\n")
    assert cycles(read(path, **ENDS)) == 0


@pytest.mark.parametrize("last", ["Total,,30,", ",,30,Sum", ",,,Checked in May"])
def test_a_row_under_the_list_is_no_line(last, tmp_path, caplog):
    path = table(tmp_path, f"from,to,length_m,note\nA,B,10,\nB,C,20,\n{last}\n")
    assert read(path, **ENDS).length_m == metres(30)
    assert "Left out 1 feature" in caplog.text
