"""Bids as they arrive: other layouts and units, and cells that are no price."""

import numpy as np
import openpyxl
import pytest

from geocake.agents import build_problem, merge_rosters, read_agents, starter_table
from geocake.model import Allocation
from geocake.sources import read_network
from tests.agents.town import by_street, points, pose, refusal, town
from tests.support import CASES

BIDS = CASES / "bids"
FIRMS = ("Alder Paving", "Birch Roads", "Cedar Works")
MILE = 1.609344


@pytest.fixture(scope="module")
def grid():
    return read_network(CASES / "town.geojson")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        if isinstance(content, str):
            (tmp_path / "bids.csv").write_text(content, encoding="utf-8")
            return tmp_path / "bids.csv"
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(tmp_path / "bids.xlsx")
        return tmp_path / "bids.xlsx"

    return save


def amounts(problem):
    return np.array([problem.instance.densities.of(n) for n in range(problem.instance.n_agents)])


def warnings(problem):
    return " ".join(note.message for note in problem.notes if note.warning)


def notes(problem):
    return " ".join(note.message for note in problem.notes)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bidders_across.csv", "one column per bidder"),
        ("one_price_a_row.csv", "one price per row"),
        ("plain_headings.csv", "passed over the column 'Phone'"),
        ("per_mile.csv", "Rates are per mile"),
        ("with_estimate.csv", """passed over "Engineer's estimate", 'Average'"""),
        ("hidden_row.xlsx", "hidden in the spreadsheet"),
    ],
)
def test_each_case_prices_the_town_as_the_clean_one_does(grid, name, said):
    problem = pose(BIDS / name, grid, strict=True)
    clean = amounts(pose(BIDS / "clean.csv", grid))
    assert problem.instance.names == FIRMS
    assert amounts(problem) == pytest.approx(clean, rel=1e-6)
    assert said in notes(problem)
    saved_table = read_agents(BIDS / name).to_frame().to_dict("records")
    assert amounts(pose(saved_table, grid)).tolist() == amounts(problem).tolist()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("blank_price.csv", "cell B3 (column 'highway=primary') is empty: 'Birch Roads' has no"),
        ("percent_rate.csv", "cell B4 (column 'rate') holds 30%, a percentage"),
    ],
)
def test_a_doubtful_price_is_named_and_refused_where_money_is_minimised(grid, name, said):
    assert said in warnings(pose(BIDS / name, grid))
    assert said in refusal(pose, BIDS / name, grid, strict=True)
    saved_table = read_agents(BIDS / name).to_frame()
    assert "no bid" in refusal(pose, saved_table, grid, strict=True)


def test_a_blank_price_keeps_the_default_and_states_its_length():
    rows = [{"name": "A", "highway=primary": None, "highway=residential": 5}]
    problem = pose(rows)
    assert by_street(problem) == [2, 5, 5, 1, 2.5]
    assert [note.length_m for note in problem.notes] == pytest.approx([1000, 2000])
    assert "2.0 km of 'highway=primary'" in warnings(problem)


def test_a_blank_that_prices_no_line_is_no_fault():
    rows = [{"name": "A", "rate": 5, "highway=primary": None, "highway=motorway": "30%"}]
    assert warnings(pose(rows, strict=True)) == ""


def test_agents_with_no_prices_can_divide_but_not_compete():
    assert not read_agents([{"name": "A", "rate": 1, "share": 2}]).priced
    assert read_agents([{"name": "A", "rate": 2}]).priced
    assert "have no prices" in refusal(pose, 2, strict=True)


def test_a_price_of_nothing_is_pointed_out_to_a_buyer():
    rows = [{"name": "A", "rate": 5, "highway=primary": 0}]
    assert "would do 2.0 km for nothing" in warnings(pose(rows, strict=True))


def test_points_among_prices_need_a_price_too():
    options = {"agents": [{"name": "A", "rate": 900}], "points": points([(5, 5)])}
    assert "each point counts 1" in warnings(pose(**options))
    assert "'point_rate'" in refusal(pose, **options, strict=True)


@pytest.mark.parametrize(
    ("shares", "is_short"),
    [("40% 30% 20%", True), ("40 30 20", True), (".4 .3 .2", True), ("3 2 1", False),
     ("33.3% 33.3% 33.3%", False), ("30 30 30", False)],
)  # fmt: skip
def test_shares_that_miss_the_whole_are_pointed_out(shares, is_short):
    rows = [{"name": name, "share": share} for name, share in enumerate(shares.split())]
    assert ("add up to 90%" in warnings(pose(rows))) == is_short


def test_the_starter_table_prices_nothing_unasked():
    table = starter_table(town())
    assert not read_agents(table).priced
    assert "no price for 2.5 km" in warnings(pose(table.assign(**{"highway=primary": "900"})))


LAYOUTS = {
    "all other": "Company,E-mail,Primary,All other\nA,a@example.org,30,10",
    "across": "Road class,A\nPrimary,30\nAll other roads,10\nTotal,40",
    "turned": "name,A\nrate,10\nhighway=primary,30",
    "with extensions": (
        "Item,Description,Qty,Unit,A,\n,,,,Unit price,Extension\n"
        "1,Primary,2,km,30,60\n2,All other,3.5,km,10,35"
    ),
    "row of units": "name,Primary,rate\n-,$/m,$/km\nA,0.03,10",
    "wide brackets": "name,Primary（$/m）,rate（$/km）\nA,0.03,10",
    "bidders above": (
        "Bids\n,,A,,Engineer's estimate,\nItem,Unit,Unit price,Total,Unit price,Total\n"
        "Primary,km,30,60,25,50\nAll other,km,10,35,12,42"
    ),
    "name once": "Bidder,Class,Price\nA,Primary,30\n,All other,10",
    "mixed units": "Bidder,Class,Unit,Price\nA,Primary,m,0.03\nA,All other,km,10",
    "form": "Bidder:,A\n\nClass,Unit,Unit price,Amount\nprimary,km,30,60\nAll other,km,10,35",
    "form in a line": "Contractor: A\nClass,Price per km\nprimary,30\nAll other,10",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(saved, layout):
    problem = pose(saved(LAYOUTS[layout]), strict=True)
    assert problem.instance.names == ("A",)
    assert by_street(problem) == [60, 10, 10, 10, 5]
    assert ("estimate" in LAYOUTS[layout]) == bool(warnings(problem))


def test_words_of_a_heading_may_also_name_a_firm_or_a_class(saved):
    across = "Class,Tax Paving,No Limit Roads,Item no.,Site manager\nPrimary,1,2,3,Jo"
    assert read_agents(saved(across)).names == ("Tax Paving", "No Limit Roads")
    rows = "Highway,1\nTotal reconstruction,2\nOther,3\nAll other,4\nTotal base bid,10"
    by_row = "Bidder,Class,Price\nA," + rows.replace("\n", "\nA,")
    for content in (f"Class,A\n{rows}", by_row):
        assert read_agents(saved(content)).agents[0].rates == (4, 1, 2, 3)
    down = "Firm,Zip code,Highway,No outlet,Street,All other\nA,12345,1,2,3,4"
    assert read_agents(saved(down)).agents[0].rates == (4, 1, 2, 3)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("name,rate\nA,900\nB,+50", "reads as a surcharge"),
        ("Prices in thousands\nname,rate\nA,9", "speaks of thousands"),
        ("name,rate\nA,$9\nB,8 €", "has rates in"),
        ("name,rate,Primary ($/mile)\nA,9,8", "names no unit"),
    ],
)
def test_a_table_that_may_be_misread_is_no_set_of_bids(saved, content, said):
    assert said in warnings(pose(saved(content)))
    assert said in refusal(pose, saved(content), strict=True)


def test_a_filled_bid_form(saved):
    rows = [
        ["Bid form: town"],
        ["Give a price per km for each class, and per mile nowhere."],
        ["Bidder", "Alder Paving"],
        ["Minimum share (%)"],
        ["Maximum share (%)", 40],
        [],
        ["Class", "Unit", "Unit price", "Quantity", "Amount"],
        ["A(M)", "km", 7, 1, "=C8*D8"],
        ["Other", "km", "no", 1, "=C9*D9"],
        ["All other", "mile", 1.125, 1, "=C10*D10"],
        ["Points", "point", 3, 1, "=C11*D11"],
        ["Total", None, None, None, "=SUM(E8:E11)"],
        ["Lot", "Total"],
        ["Lot 1", "=E12"],
    ]
    roster = read_agents(saved(rows))
    (agent,) = roster.agents
    assert (agent.name, agent.rates, agent.point_rate) == ("Alder Paving", (1.125, 7, "no"), 3)
    assert [line_class.value for line_class in roster.classes] == ["A(M)", "Other"]
    assert read_agents(roster.to_frame()) == roster
    assert (roster.min_shares.tolist(), roster.max_shares.tolist()) == ([0], [0.4])
    rows[2] = ["Bidder"]
    assert "cell B3: the bidder's name is missing" in refusal(read_agents, saved(rows))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,Budget\nA,5", "unknown heading 'Budget'"),
        ("name,Primry,Residential\nA,5,4", "Did you mean 'primary'?"),
        ("name,Primary ($/hour)\nA,5", "'$/hour' is no unit"),
        ("Prices per 100 m\nname,rate\nA,5", "'per 100 m' is no unit"),
        ("Per km or per mile\nname,rate\nA,5", "Say which is meant with --rate-unit"),
        ("Bidder,Class,Price\nA,primary,5\nA,Primary,6", "Keep one"),
        ("Class,Price\nprimary,5", "does not say whose"),
        ("name,min_share,max_share\nA,50,40", "at least 50%"),
        ("name,max_share\nA,140", "no percentage"),
        ("name,rate per lane-km\nA,5", "needs a column 'lanes'"),
    ],
)
def test_what_cannot_be_read_is_named(saved, content, message):
    assert message in refusal(pose, saved(content))


def test_firms_with_names_like_a_summary_take_part(saved):
    content = "name,rate\nMax,5\nAverage Joe Paving,6\nBudget Asphalt,7"
    assert len(read_agents(saved(content))) == 3


def test_limits_on_shares_are_in_percent(saved):
    roster = read_agents(saved("name,Min. share (%),max_share\nA,10,\nB,,45%"))
    assert roster.has_share_limits
    assert (roster.min_shares.tolist(), roster.max_shares.tolist()) == ([0.1, 0], [1, 0.45])
    assert read_agents(roster.to_frame()) == roster
    assert not read_agents(2).has_share_limits


@pytest.mark.parametrize(
    ("unit", "heading", "quantity"),
    [
        ("km", "Rate ($/km)", 2),
        ("mile", "Price per centerline mile", 2 / MILE),
        ("metre", "rate_per_m", 2000),
        ("foot", "Unit price (LF)", 2000 / 0.3048),
        ("lane-km", "€/lane-km", 6),
        ("lane-mile", "Rate per Lane Mile", 6 / MILE),
        ("m²", "Price (EUR/m²)", 16_000),
        ("square yard", "Cost per sq. yd.", 16_000 / 0.9144**2),
    ],
)
def test_a_unit_comes_from_the_heading_or_the_option(unit, heading, quantity):
    network = town(lanes=[3, 0, 0, 0, 0], width_m=[8, 0, 0, 0, 0])
    for roster in (
        read_agents([{"name": "A", heading: 10}]),
        read_agents([{"name": "A", "rate": 10}], rate_unit=unit),
    ):
        problem = build_problem(network, read_agents(roster.to_frame()))
        high_street = amounts(problem)[0, problem.network.feature == 0].sum()
        assert high_street == pytest.approx(10 * quantity)
        has_breadth = unit.startswith(("lane", "m²", "square"))
        assert ("make them free" in warnings(problem)) == has_breadth


def test_a_price_with_no_unit_follows_the_others(saved):
    problem = pose(saved("name,Primary ($/m),All other\nA,0.03,0.01"))
    assert by_street(problem) == [60, 10, 10, 10, 5]
    assert "It is taken per metre" in warnings(problem)


def test_lanes_are_needed_only_where_they_are_priced():
    network = town(lanes=[3, None, None, None, None])
    row = {"name": "A", "rate (per km)": 2, "highway=primary (per lane-km)": 10}
    assert by_street(pose([row], network)) == [60, 2, 2, 2, 1]
    assert "'Ash Road'" in refusal(pose, [{"name": "A", "rate per lane-km": 2}], network)


def test_a_barred_line_counts_at_the_mean_price_whatever_the_unit():
    row = {"name": "A", "rate": "no", "highway=primary (per lane-km)": 10}
    problem = pose([row, "B"], town(lanes=[3] * 5))
    assert by_street(problem) == [60, 30, 30, 30, 15]


def test_a_width_with_no_unit_is_a_guess_that_is_shown():
    rows = [{"name": "A", "rate per m2": 1}]
    assert "in metres. If that is wrong" in warnings(pose(rows, town(width=[5] * 5)))
    assert by_street(pose(rows, town(width_ft=[10] * 5))) == [6096, 3048, 3048, 3048, 1524]


def test_bare_headings_follow_the_class_column():
    frame = {"kind": ["a", "b", "b", "b", "b"], "band": ["b", "a", "a", "a", "a"]}
    rows = [{"name": "X", "A": 10, "B": 1}]
    assert by_street(pose(rows, town({"class_column": "kind"}, **frame))) == [20, 1, 1, 1, 0.5]
    assert by_street(pose(rows, town({"class_column": "band"}, **frame))) == [2, 10, 10, 10, 5]
    assert "--class-column" in refusal(pose, rows, town({"class_column": "highway"}, **frame))


@pytest.mark.parametrize("heading", ["kind=1", "kind=Main", "kind_label=1", "Main"])
def test_a_coded_class_matches_by_its_code_or_its_label(heading):
    network = town(kind=[1, 2, 2, 2, 2], kind_label=["main", *["side"] * 4])
    assert by_street(pose([{"name": "A", "rate": 0, heading: 1}], network)) == [2, 0, 0, 0, 0]


def test_a_formula_that_makes_lines_free_is_pointed_out_once():
    network = read_network(CASES / "files" / "zero_width.geojson")
    problem = pose(CASES / "files" / "zero_width_agents.csv", network)
    (note,) = problem.notes
    free = network.graph.length[amounts(problem)[0] == 0].sum()
    assert note.warning
    assert note.length_m == pytest.approx(free)
    assert "if(width > 0, width, 1)" in note.message


def test_bids_in_several_tables_keep_their_own_rates_and_units():
    first = read_agents([{"name": "A", "rate per mile": MILE, "Primary per mile": 3 * MILE}])
    second = read_agents([{"name": "B", "Residential": 4, "rate": 2}])
    problem = pose(merge_rosters([first, second]), strict=True)
    assert (by_street(problem, 0), by_street(problem, 1)) == ([6, 1, 1, 1, 0.5], [4, 4, 4, 2, 2])
    assert "bids twice" in refusal(merge_rosters, [first, first])


@pytest.mark.parametrize("seed", range(4))
def test_the_bill_adds_up_to_each_amount(seed):
    rows = [
        {"name": "A", "rate per mile": 7, "highway=primary (per lane-km)": 9, "point_rate": 4},
        {"name": "B", "lanes=1 (per m2)": 0.5, "rate per mile": 3},
        {"name": "C", "formula": "length_km * lanes * 120", "point_rate": 0},
    ]
    network = town(lanes=[3, 1, 2, 1, 2], width_m=[5] * 5)
    problem = pose(rows, network, points=points([(300, 5), (5, 500), (5, 500)]))
    rng = np.random.default_rng(seed)
    cuts = rng.uniform(0.1, 0.9, problem.network.graph.n_edges)
    zones = [[], [], []]
    for edge, cut in enumerate(cuts):
        zones[rng.integers(3)].append((edge, 0, cut))
        zones[rng.integers(3)].append((edge, cut, 1))
    allocation = Allocation.from_pieces(zones)
    bill = problem.prices.itemise(allocation)
    billed = np.bincount(bill["piece"], bill["quantity"] * bill["unit_price"], len(allocation))
    assert billed == pytest.approx(problem.instance.densities.of_pieces(allocation), rel=1e-9)
    assert bill.loc[bill["unit"] == "point", "quantity"].sum() == pytest.approx(3)


def test_the_bill_names_classes_and_units():
    row = {"name": "A", "lanes=1 (per mile)": MILE, "rate per lane-km": 9}
    problem = pose([row], town(lanes=[3, 1, 2, 2, 2]))
    everything = Allocation.from_owners(np.zeros(problem.network.graph.n_edges))
    bill = problem.prices.itemise(everything).groupby(["item", "unit", "unit_price"])["quantity"]
    assert bill.sum().to_dict() == pytest.approx(
        {
            ("lanes=1", "mi", MILE): 1 / MILE,
            ("living_street", "lane-km", 9): 2,
            ("primary", "lane-km", 9): 6,
            ("residential", "lane-km", 9): 3,
        }
    )
