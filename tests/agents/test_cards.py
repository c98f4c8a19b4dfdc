"""Rate cards in text files and in Python objects."""

import codecs

import numpy as np
import pandas as pd
import pytest

from geocake.agents import MAX_AGENTS, read_agents
from tests.agents.town import refusal

CLEAN = "name,rate,highway=primary,share\nMüller,1200.5,2400,50\nPeña,900,no,30\nCôte,0.25,,20\n"
EXPECTED = {
    "name": ["Müller", "Peña", "Côte"],
    "rate": ["1200.5", "900", "0.25"],
    "highway=primary": ["2400", "no", ""],
    "share": ["50", "30", "20"],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def card(tmp_path):
    def read(content):
        path = tmp_path / "card.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_agents(path)

    return read


SAVED = {
    "clean": CLEAN,
    "marked": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "pipes": CLEAN.replace(",", "|"),
    "german": GERMAN,
    "separator hint": "sep=;\n" + GERMAN,
    "german money": GERMAN.replace("1200,5", "1.200,50 €").replace("2400", "2.400,- €"),
    "french money": GERMAN.replace("1200,5", "1\u202f200,50\xa0€").replace("2400", "2 400 EUR"),
    "swiss money": CLEAN.replace("1200.5", "CHF 1'200.50").replace("2400", "Fr. 2’400.–"),
    "american money": CLEAN.replace("1200.5", '"$1,200.50"').replace("2400", '"$2,400/km"'),
    "scientific": CLEAN.replace("2400", "2.40E+03"),
    "title": "Rates for 2027, per km,,,\nDraft; not signed\n,,,\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,\n \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "short row": CLEAN.replace("highway=primary,share", "highway=primary,share,Notes"),
    "row of units": CLEAN.replace("share\n", "share\n,[€/km],$ per km,-\n"),
    "row of totals": CLEAN + "Total,2100.75,2400,100\n",
    "copied from a chat": f"```csv\n{CLEAN}```\n",
    "spaces": CLEAN.replace(",", " , ").replace("=", " = "),
    "letter case": CLEAN.replace("name,rate", "NAME,Rate").replace("no", "No"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_card_reads_the_same_however_it_is_saved(card, way):
    assert card(SAVED[way]).to_frame().to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łódź Drogi", "cp1250"),
        ("Дорожная служба Севера", "cp1251"),
        ("東京の道路サービス", "cp932"),
    ],
)
def test_a_code_page_is_found_and_the_guess_is_shown(card, caplog, name, encoding):
    assert card(f"name,rate\n{name},5\n".encode(encoding)).names == (name,)
    assert name in caplog.text
    assert "--encoding" not in caplog.text


@pytest.mark.parametrize(
    ("content", "rates"),
    [
        ("name;rate\nA;1.200\nB;0,5", [1200, 0.5]),
        ("name;rate\nA;1,200\nB;0,5", [1.2, 0.5]),
        ("name;rate\nA;1.200\nB;0.5", [1.2, 0.5]),
        ("name;rate\nA;1.200\nB;900", [1200, 900]),
        ("name\trate\nA\t1.200\nB\t900", [1200, 900]),
        ("name;rate\nA;9.000\nB;11.700\nC;3.650", [9000, 11700, 3650]),
        ("name;rate\nA;1,125\nB;1", [1.125, 1]),
        ('name,rate\nA,"1,200"\nB,9', [1200, 9]),
        ("name,rate\nA,1.125\nB,900", [1.125, 900]),
        ('name,rate\nA,"₹12,34,567"\nB,.5', [1234567, 0.5]),
    ],
)
def test_the_rest_of_the_table_explains_a_mark(card, content, rates):
    assert [agent.rate for agent in card(content).agents] == rates


def test_a_guessed_mark_is_shown(card, caplog):
    card("name;rate\nA;1.200\nB;900")
    assert "cell B2 (column 'rate'): read '1.200' as 1200" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;rate\nA;2\nB;1.200", "cell B3 (column 'rate'): '1.200' may mean 1200 or 1.2"),
        ("name\trate\nA\t1,200\nB\t2", "cell B2 (column 'rate'): '1,200' may mean"),
        ("name;rate\nA;0,5\nB;0.5\nC;1,200", "cell B4 (column 'rate'): '1,200' may mean"),
        ("Title\n\nname,rate\nA,-3", "cell B4 (column 'rate'): the rate -3 is negative"),
        ("name,rate\nA,1e999", "out of range"),
        ("name,rate\nA,nan", "'nan' is not a number"),
        ("name,rate\nA,1.2.3", "'1.2.3' is not a number"),
        ("name,rate\nA,12 34", "'12 34' is not a number"),
        ("name,rate\nA,5/h", "'5/h' is not a number"),
        ("name,rate\nA,1,5", "cell C2 holds '5' under no heading. Put quotation marks"),
        ('name,rate\nA,1\n"B,2\nC,3', "row 3: the file ends inside a cell"),
        ("name,rtae\nA,1", "unknown column 'rtae'. Did you mean 'rate'?"),
        ("nmae;rate\nA;1", "unknown column 'nmae'. Did you mean 'name'?"),
        ("rate\n1", "no column 'name'"),
        ("name,lanes=2,Lanes = 2.0\nA,1,2", "two columns for the same thing"),
        ("name\nA\nB\nA", "cell A4 (column 'name'): the name 'A' is also in cell A2"),
        ("name,rate\n,1", "cell A2 (column 'name'): this agent has no name"),
        ("name,share\nA,2\nB,", "cell B3 (column 'share'): 'B' has no share"),
        ("name,share\nA,2\nB,0", "a share must be above 0"),
        ("name,share\nA,no", "'no' is not a number"),
        ("name,share\nA,70%\nB,30", "cell B3 (column 'share'): '30' stands among percentages"),
        (
            "name,share,rate\nA,70,1\nB,30,2\nTotal,100,9",
            "cell A4 (column 'name'): this row adds up",
        ),
        ("name,depot_lon\nA,7", "a depot takes depot_lon and depot_lat"),
        ("name,depot_lon,depot_lat\nA,37.8,-122.2", "look swapped"),
        ("name,depot_lon,depot_lat\nA,500000,200000", "depot_x and depot_y"),
        ("name,column,formula\nA,cost,2*cost", "both a column and a formula"),
        ("name,formula\nA,2*", "cell B2 (column 'formula'): the formula '2*' ends"),
        ("name,rate\n", "0 rows"),
        ("", "is empty"),
        ("name\nA\0B", "is damaged"),
        ("name\nMüller und Söhne\nA".encode() + b"\xff", "row 3"),
        ("name\nAB".encode("utf-16")[:-1], "card.csv"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls workbook"),
    ],
)
def test_a_refusal_names_the_cause(card, content, message):
    assert message in refusal(card, content)


def test_names_stay_as_typed(card):
    names = ("NA", "007", "=A1", "1,5", "null", "no", "1e3", "a;b", "Total", "شركة")
    assert card("name\n" + "\n".join(names)).names == names
    assert card("name,rate\n" + "".join(f'"{name}",2\n' for name in names)).names == names
    assert read_agents(list(names)).names == names


def test_a_name_is_never_taken_for_a_row_of_units(card):
    assert card("rate,name\n,EUR\n2,M").names == ("EUR", "M")


def test_beside_a_rate_all_other_is_a_value_of_the_network(card):
    assert card("name,rate,type=All other\nA,1,2").agents[0].rates == (1, 2)


def test_the_apostrophe_that_guards_a_formula_is_dropped(card):
    assert card("name\n'=A1\n''=A1\n't Hooft").names == ("=A1", "'=A1", "'t Hooft")


def test_a_coordinate_has_no_thousands(card):
    agent = card("name;rate;Depot Lon;depot-lat\nA;1.200,5;71.251° W;-29,953").agents[0]
    assert (agent.depot_lon, agent.depot_lat) == (-71.251, -29.953)


def test_rates_that_are_overruled_or_in_two_currencies_are_pointed_out(card, caplog):
    card("name,rate,column\nA,$5,cost\nB,€4,")
    assert "'A' has a column, so its rates are not used" in caplog.text
    assert "'$', '€'" in caplog.text


def test_python_objects():
    assert read_agents(2).names == read_agents("2").names == ("Zone 1", "Zone 2")
    assert len(read_agents(np.int32(MAX_AGENTS))) == MAX_AGENTS
    roster = read_agents([{"name": 7, "rate": 1.125}, {"name": "B", "lanes=2": "no", "rate": 100}])
    assert roster.names == ("7", "B")
    assert [agent.rate for agent in roster.agents] == [1.125, 100]
    assert read_agents(roster) is roster
    frame = pd.DataFrame({"name": ["A", "B"], "rate": [2.0, np.nan]}).set_index("name")
    assert [agent.rate for agent in read_agents(frame).agents] == [2, None]


@pytest.mark.parametrize("agents", [0, -1, MAX_AGENTS + 1, 10**30, [], list(range(MAX_AGENTS + 1))])
def test_the_number_of_agents_is_limited(agents):
    assert "from 1 to 1,000" in refusal(read_agents, agents)


@pytest.mark.parametrize("agents", [True, 2.5, None, {"A": 1}, {"A", "B"}])
def test_other_objects_are_refused(agents):
    assert "--agents takes" in refusal(read_agents, agents)


def test_files_that_are_absent_or_too_large(tmp_path, card):
    assert "There is no file" in refusal(read_agents, tmp_path / "absent.csv")
    assert "folder" in refusal(read_agents, tmp_path)
    assert "limit of 20 MB" in refusal(card, b"name\n" + b"A" * 20_000_000)


@pytest.mark.parametrize("seed", range(10))
def test_the_clean_table_reads_back_exactly(card, seed):
    rng = np.random.default_rng(seed)

    def rate():
        number = round(10 ** rng.uniform(-2, 4), int(rng.choice([0, 3, 17])))
        return [number, number, "no", None][rng.integers(4)]

    rows = [
        {"name": name, "b=x=1": rate(), "rate": rate(), "a=": rate(), "share": rng.uniform(1, 9)}
        for name in ("007", 'The "A" team, Ltd', "two\nlines")
    ]
    rows[0] |= {"formula": "if(a = 'x', 1, 2)", "depot_lon": 7.125, "depot_lat": -1e-5}
    roster = read_agents(rows)
    assert read_agents(roster.to_frame()) == roster
    assert card(roster.to_frame().to_csv(index=False)) == roster


def test_labels_find_their_agents():
    roster = read_agents(["North Works", "north works", "South", "Zone 4"])
    labels = ["north works", " SOUTH", 4.0, "NORTH WORKS", "West"]
    assert [roster.index_of(label) for label in labels] == [1, 2, 3, None, None]


@pytest.mark.parametrize(
    ("name", "rate", "encoding"),
    [
        ("Smith", "£5", "cp1252"),
        ("Café Roads", "£ 5", "cp1252"),
        ("Smith", "¥5", "cp1252"),
        ("Smith", "£5", "cp850"),
        ("Smith", "£5", "mac_roman"),
        ("Smith", "5 €", "iso8859_15"),
        ("José Peña", "5 €", "mac_roman"),
        ("Łaski", "5 zł", "cp1250"),
    ],
)
def test_a_currency_sign_is_not_taken_for_a_letter(card, name, rate, encoding):
    (agent,) = card(f"name,rate\n{name},{rate}\n".encode(encoding)).agents
    assert (agent.name, agent.rate) == (name, 5)


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ("A,1\nB,2\n,\nPrices exclude VAT,", "A5"),
        ("A,1\nB,2\n* as of May", "A4"),
        ("# draft\nA,1\nB,2", "A2"),
    ],
)
def test_a_footnote_is_not_given_a_zone(card, rows, cell):
    assert f"cell {cell} " in refusal(card, f"name,rate\n{rows}\n")


@pytest.mark.parametrize(
    "rows", ["A,1\nB,\nC,", "A,\n\nB,\n\nC,", "A,1\n\nB,\nC,2", "A,1\n#2,\n#3,"]
)
def test_an_agent_with_only_a_name_is_no_footnote(card, rows):
    assert len(card(f"name,rate\n{rows}\n")) == 3


def test_a_fraction_of_an_agent_is_not_taken_for_a_file():
    assert "takes a whole number" in refusal(read_agents, "2.5")
