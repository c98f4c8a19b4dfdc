"""Columns of levels keep a flyover from being a junction."""

import pytest

import geocake
from geocake import InputError
from tests.sources.helpers import cycles, frame, metres, read

# A road from west to east, and a ramp that leaves it, passes over its middle and comes down again.
LINES = [
    [(-100, 0), (0, 0)],
    [(0, 0), (100, 0)],
    [(-100, 0), (-100, 100), (0, 100), (0, 0)],
    [(0, 0), (0, -100)],
]


def flyover(first="F_ZLEV", last="T_ZLEV", ground=0, above=1, **columns):
    levels = {first: [ground, ground, ground, above], last: [ground, ground, above, ground]}
    return frame(*LINES, **levels, **columns)


@pytest.mark.parametrize(
    "streets",
    [
        flyover(),
        flyover("F_ELEV", "T_ELEV", 0.0, -1.0),
        flyover("FromLevel", "ToLevel", "0", "1"),
        flyover("NodeLevelF", "NodeLevelT", "M", "Q"),
        flyover("startGradeSeparation", "endGradeSeparation"),
        flyover("ZLEVEL_FROM", "ZLEVEL_TO"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"node_crossings": True, "snap": 5}])
def test_a_flyover_is_no_junction(streets, options):
    network = read(streets, **options)
    assert (cycles(network), network.n_parts) == (0, 1)
    assert network.trouble["kind"].tolist() == ["flyover"]


def test_the_columns_can_be_named_or_turned_off():
    assert cycles(read(flyover("a", "b"))) == 1
    assert cycles(read(flyover("a", "b"), level_columns="A, b")) == 0
    assert cycles(read(flyover(), level_columns="none")) == 1
    with pytest.raises(InputError, match="takes two columns"):
        read(flyover(), level_columns="F_ZLEV")


@pytest.mark.parametrize(("ground", "above"), [(2.35, 3.1), (112, 113)])
def test_the_heights_of_drains_are_no_levels(ground, above):
    assert cycles(read(flyover("FROM_ELEV", "TO_ELEV", ground, above))) == 1


def test_an_end_with_no_level_is_on_the_ground():
    streets = flyover()
    streets.loc[1, ["F_ZLEV", "T_ZLEV"]] = None
    network = read(streets)
    assert (cycles(network), network.n_parts) == (0, 1)


def test_a_ramp_that_was_cut_in_two_stays_whole():
    ramp = [[(0, 0), (50, 0)], [(50, 0), (100, 0)], [(50, 0), (50, 50)]]
    assert read(frame(*ramp, F_ZLEV=[0, 0, 0], T_ZLEV=[1, 1, 0]), snap=0).n_parts == 1


def test_two_decks_of_one_bridge_both_count_and_are_not_snapped_together():
    decks = frame([(0, 0), (100, 0)], [(0, 0), (50, 0), (100, 0)], F_ZLEV=[0, 1], T_ZLEV=[0, 1])
    network = read(decks)
    assert (network.length_m, network.n_parts) == (metres(200), 2)


def test_a_zone_whose_parts_meet_only_at_a_flyover_is_disconnected():
    plan = geocake.check(flyover(crew=["A", "B", "A", "B"]), agent_column="crew")
    assert plan.faults[["kind", "agent"]].to_numpy().tolist() == [["disconnected", "B"]]


def test_a_plan_over_a_flyover_checks_without_its_source(tmp_path):
    geocake.divide(flyover(), 5, output=tmp_path)
    assert geocake.check(tmp_path).valid
