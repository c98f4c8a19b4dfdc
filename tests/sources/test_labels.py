import pandas as pd
import pytest

from geocake.errors import InputError
from geocake.sources import read_network
from geocake.sources.labels import choose_labels
from tests.support import CASES, shared

STEMS = ["OAK", "OAK", "ELM", "ASH", "MAIN", "MAIN"]
SUFFIXES = ["LN", "CT", "DR", "WAY", "ST", "ST"]
FULL = [f"{stem} {suffix}" for stem, suffix in zip(STEMS, SUFFIXES, strict=True)]
RANKS = ["Local", "Local", "Local", "Collector", "Arterial", "Arterial"]


def chosen(**columns):
    return choose_labels(pd.DataFrame(columns), None, None)[1:]


def test_a_full_name_beats_its_stem_and_a_suffix_is_no_class():
    columns = {"NAME": STEMS, "TYPE": SUFFIXES, "ROADNAME": FULL, "Priority": [1, 1, 2, 2, 3, 3]}
    assert chosen(**columns) == ("ROADNAME", "Priority")


def test_values_count_under_any_heading_but_cross_streets_do_not():
    assert chosen(FromStreet=FULL[::-1], LBL=FULL, PaveRank=RANKS) == ("LBL", "PaveRank")


def test_a_name_that_all_lines_share_gives_way():
    assert chosen(Name=["Polyline"] * 6, STREET=FULL)[0] == "STREET"


def test_owners_and_ids_are_neither_names_nor_classes():
    assert chosen(OWNER_NAME=["City", "State"] * 3, id=list("abcdef")) == (None, None)


def test_names_in_parts_are_put_together():
    parts = {"St_PreDir": [None] * 4 + ["N", "S"], "St_Name": STEMS, "St_PosTyp": SUFFIXES}
    labels = choose_labels(pd.DataFrame(parts), None, None)
    assert labels.attributes[labels.name_column].tolist() == [*FULL[:4], "N MAIN ST", "S MAIN ST"]


def test_a_word_of_the_name_is_a_class_only_if_it_is_no_word_for_a_street():
    assert chosen(nom=["Rue Haute", "Chemin Vert"], type=["rue", "chemin"]) == ("nom", None)
    assert chosen(name=["Main 1", "Lateral 2"], type=["main", "lateral"]) == ("name", "type")


def test_a_nearly_empty_tag_is_not_the_class():
    assert chosen(highway=["track"] + [None] * 5, power=["line"] * 6)[1] == "power"


def test_the_user_overrides_the_guess():
    town = CASES / "town.geojson"
    guessed = read_network(town)
    assert (guessed.name_column, guessed.class_column) == ("name", "highway")
    named = read_network(town, name_column="none", class_column="NAME")
    assert (named.name_column, named.class_column) == (None, "name")
    with pytest.raises(InputError, match=r"--class-column 'higway'.*Did you mean 'highway'"):
        read_network(town, class_column="higway")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lexington_snow_streets.zip", ("ROADNAME", "Priority")),
        ("georgetown_streets.zip", ("RD_NAME", "PaveRank")),
        ("cambridge_ma_centerlines.geojson", ("Street", None)),
    ],
)
def test_real_agencies(name, expected):
    network = read_network(shared(f"roads/{name}"))
    assert (network.name_column, network.class_column) == expected


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        (
            {"gme_naam": ["Ede", "Epe"], "stt_naam": ["Molenweg", "Havendijk"], "srt": ["G", "G"]},
            ("stt_naam", None),
        ),
        (
            {"a": ["Kreisstraße", "Gemeindestraße"], "b": ["Mühlgasse", "Bahnhofstr."]},
            ("b", "a"),
        ),
        ({"c1": ["улица Мира", "ул. Лесная"], "kategorie": [1, 2]}, ("c1", "kategorie")),
        ({"name": ["Roads", "Roads"], "class": ["Local", "Local"]}, (None, None)),
        (
            {
                "c1": [f"K{row // 3:04d}" for row in range(78)],
                "c2": [f"Mta{chr(97 + row // 3)} Kuu" for row in range(78)],
                "c3": ["Juu", "Chini"] * 39,
            },
            ("c2", None),
        ),
    ],
)
def test_columns_are_chosen_by_content_in_any_language(columns, chosen):
    assert choose_labels(pd.DataFrame(columns), None, None)[1:] == chosen
