"""What a condition means. tests/qgis_plugin/test_filters.py puts the same ones to QGIS."""

import numpy as np
import pandas as pd
import pytest

from geocake.errors import InputError
from geocake.notes import collecting
from geocake.sources.where import select
from tests.sources.conditions import CONDITIONS, FEATURES
from tests.sources.helpers import read

TABLE = pd.DataFrame(FEATURES.drop(columns="geometry"))


def rows(condition, table=TABLE):
    return np.flatnonzero(select(table, condition)).tolist()


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_means_what_it_does_in_qgis(condition):
    assert rows(condition) == CONDITIONS[condition]
    assert rows(condition, TABLE.convert_dtypes()) == CONDITIONS[condition]


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("len NOT BETWEEN 200 AND 900 AND lanes BETWEEN 2 AND 5", [1, 4]),
        ("CAST(len AS INTEGER) = 900", [0, 1]),
        ("name GLOB '[HO]*'", [3, 5]),
        ("name = 'ÉCOLE NORD' COLLATE NOCASE", [1]),
        ("name LIKE '%!%%' ESCAPE '!'", [4]),
        ("CASE ref WHEN '1.1' THEN 1 WHEN 7 THEN 1 END", [1, 5]),
        ("len ISNULL OR (name NOT NULL AND instr(name, 'Neil'))", [5, 6]),
        ("lit IN ('yes') AND lit = 1", [0, 2, 4]),
        ("lanes IN (" + ", ".join(map(str, range(5, 20_000))) + ")", [4, 5]),
    ],
    ids=range(9),
)
def test_plain_sql_is_read_too(condition, expected):
    assert rows(condition) == expected


def test_a_column_may_be_named_like_a_keyword_or_spelt_loosely():
    table = pd.DataFrame({"End": [1, 2], "left": ["a", "b"], "Road_Class": ["x", "x"]})
    assert rows("end > 1 AND left(left, 1) = 'b' AND \"road class\" = 'x'", table) == [1]


@pytest.mark.parametrize(
    ("condition", "expected", "doubt"),
    [
        ("name LIKE 'École%'", [0], "does not take 'école nord' to be LIKE"),
        ("name LIKE 'high%'", [3], "takes 'High St' to be LIKE 'high%'"),
        ("ref * 2 > 30", [2, 3], "takes 'A1' as missing"),
        ("ref < '10'", [0, 1, 5, 6], None),
        ("ref < '3' AND lanes = 4", [3], "'3'. Write a number without quotes"),
    ],
)
def test_a_guess_is_told_with_the_length_that_hangs_on_it(condition, expected, doubt):
    with collecting() as notes:
        network = read(FEATURES, where=condition)
    assert network.feature[~network.graph.through].tolist() == expected
    told = [note for note in notes if note.kind == "filter"]
    assert [doubt in note.message and note.length_m > 9 for note in told] == [True] * bool(doubt)


@pytest.mark.parametrize(
    "condition",
    [
        "name = 'open",
        "lanes IN (SELECT 1)",
        "$length > 5",
        "name ~ '('",
        "unheard_of(name)",
        "count(lanes) > 0",
        "length(zeroblob(1e9)) > 0",
        "(" * 3000 + "lit" + ")" * 3000,
        "lanes" + " BETWEEN 0 AND 1" * 60,
    ],
    ids=range(9),
)
def test_what_is_no_condition_is_refused(condition):
    with pytest.raises(InputError, match="--where"):
        rows(condition)


def test_a_pattern_with_many_wildcards_ends():
    assert rows(f"name LIKE '{'%a' * 40}%b'", pd.DataFrame({"name": ["a" * 200]})) == []
