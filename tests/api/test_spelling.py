"""Errors name keywords in Python, and flags on the command line."""

import pickle

import pytest

import geocake
from geocake.cli import run
from geocake.options.spelling import in_keywords
from tests.support import CASES

TOWN = CASES / "town.geojson"


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Add --overwrite to replace it.", "Add `overwrite=True` to replace it."),
        ("Give -o DIR.", "Give `output=DIR`."),
        ("Use --method auto.", "Use `method='auto'`."),
        (
            "--snap 0.5 would do (--detached drop too).",
            "`snap=0.5` would do (`detached='drop'` too).",
        ),
        (
            "Try --from-column from_bus --to-column to_bus.",
            "Try `from_column='from_bus'` `to_column='to_bus'`.",
        ),
        ("Give --where --through.", "Give `where` `through`."),
        ("It can't be, and --seed can't help.", "It can't be, and `seed` can't help."),
    ],
)
def test_flags_become_keywords(message, expected):
    assert in_keywords(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "The agent 'Roads --seed Ltd' has no rate.",
        'The agent "O\'Neil --open" has no rate.',
        "Can't read plans/--seed.csv or --seed/a.csv or --seed.csv.",
        "Run geocake inspect --starter to make one.",
        "Run pip with --upgrade.",
    ],
)
def test_other_text_stays_as_it_is(message):
    assert in_keywords(message) == message


def test_each_front_end_names_the_option_in_its_own_way(capsys, tmp_path):
    with pytest.raises(geocake.InputError, match="`points_weight` names a column of `points`"):
        geocake.divide(TOWN, 2, points_weight="w")
    assert run(["inspect", str(TOWN), "--length-unit", "parsec"]) == 2
    assert "--length-" in capsys.readouterr().err
    with pytest.raises(geocake.InputError, match="`length_") as refusal:
        geocake.read_network(TOWN, length_unit="parsec")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
