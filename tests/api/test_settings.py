import inspect
import re
import tomllib
from pathlib import Path

import pytest

import geocake
from geocake.options.files import to_toml
from geocake.options.generate import generated_files
from geocake.options.settings import Settings
from geocake.options.table import OPTIONS
from tests.support import ROOT


def read(tmp_path, text, encoding="utf-8", **given):
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    settings = dict(Settings.gather("divide", {"config": tmp_path / "plan.toml", **given}).given)
    del settings["config"]
    return settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file_and_flags_win(tmp_path, encoding):
    text = 'source = "Straße.shp"\r\nseed = 1\r\nwhole-lines = true\r\nagents = 3\r\n'
    assert read(tmp_path, text, encoding, seed="2", whole_lines=False) == {
        "source": tmp_path.resolve() / "Straße.shp",
        "seed": 2,
        "whole_lines": False,
        "agents": 3,
    }


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ('place = "Porto"', {"source": Path("roads.shp")}),
        ('zone_size = "4km"', {"agents": 3}),
        ("agents = 3", {"zone_size": "4km"}),
        ('method = "pieces"\npieces = 3', {"method": "auto"}),
    ],
)
def test_a_flag_displaces_its_rivals(tmp_path, text, given):
    assert read(tmp_path, text, **given) == given


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("compactnes = 1", "Did you mean 'compactness'"),
        ("[divide]\nseed = 1", "no \\[heading\\]"),
        ("seed = true", "seed needs a value"),
        ("seed = 1.5", "seed can't be"),
        ("source = 3", "must be a path"),
        ('source = "C:\\Users\\x.shp"', "single quotes"),
        ("bbox = [1, 2, 3]", "four numbers"),
        ("time_limit = 1\ntime-limit = 2", "twice"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    with pytest.raises(geocake.InputError, match=message):
        read(tmp_path, text)


def test_settings_pasted_from_a_web_page_are_read(tmp_path):
    text = '```toml\nseed\xa0=\xa02\ntitle = "a\xa0b"\n```\n'
    assert read(tmp_path, text) == {"seed": 2, "title": "a\xa0b"}


def test_a_windows_code_page_is_guessed_with_a_warning(tmp_path, caplog):
    (tmp_path / "plan.toml").write_bytes('title = "Straßen in Köln"'.encode("cp1252"))
    settings = Settings.gather("divide", {"config": tmp_path / "plan.toml"})
    assert settings.output.title == "Straßen in Köln"
    assert "Read as cp1252" in caplog.text


def test_a_stray_byte_in_utf_8_is_refused_by_its_line(tmp_path):
    (tmp_path / "plan.toml").write_bytes('title = "Żółć łąką"\n'.encode() + b'credit = "\xff"')
    with pytest.raises(geocake.InputError, match=r"Line 2 of .* is not UTF-8"):
        Settings.gather("divide", {"config": tmp_path / "plan.toml"})


def test_several_bids_are_relative_to_the_file(tmp_path):
    (tmp_path / "award.toml").write_text('bids = ["a.csv", "b.xlsx"]')
    settings = Settings.gather("award", {"config": tmp_path / "award.toml"})
    assert settings.awarding.bids == [tmp_path.resolve() / "a.csv", tmp_path.resolve() / "b.xlsx"]
    assert set(settings.awarding.bids) <= set(settings.inputs)


def test_choices_may_be_in_any_case(tmp_path):
    assert read(tmp_path, 'Mode = "CAKE"\nformat = "KML"') == {"mode": "cake", "format": ["kml"]}


def test_any_text_survives_being_written():
    settings = {"title": 'a "b" \\ \n\x7f\x01 🍰', "snap": 1e-7, "format": ["kml"], "refresh": True}
    assert tomllib.loads(to_toml(settings)) == settings


def test_the_reading_options_are_those_of_read_network():
    parameters = dict(inspect.signature(geocake.read_network).parameters)
    defaults = {name: OPTIONS[name].default for name in parameters}
    assert {name: given.default for name, given in parameters.items()} == defaults


def test_every_option_is_in_the_manual():
    manual = (ROOT / "docs/reference/options.md").read_text(encoding="utf-8")
    absent = [name for name, each in OPTIONS.items() if not re.search(f"`{each.flag}[` ]", manual)]
    assert absent == ["zones", "lots", "plan"]


def test_the_keywords_and_the_manual_are_made_from_todays_table():
    for path, text in generated_files().items():
        assert path.read_text(encoding="utf-8") == text, "run python -m geocake.options.generate"


@pytest.mark.parametrize("function", [geocake.divide, geocake.check])
def test_a_notebook_sees_every_option(function):
    parameters = inspect.signature(function).parameters
    assert parameters["mode"].default == "chore"
    assert {"agents", "fixed", "snap", "output"} <= {*parameters}
    assert "mode : {'chore', 'cake'}\n    Whether amounts are costs" in function.__doc__
