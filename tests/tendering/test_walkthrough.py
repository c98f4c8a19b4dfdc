"""The walk-through in docs/guides/tendering.md works as written, on the sample city."""

import re
import runpy
import shlex
import shutil
import sys

import pytest

import geocake
from geocake import cli
from tests.support import DATA, ROOT


def test_the_walkthrough_works_and_specialists_save_five_percent(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/guides/tendering.md").read_text(encoding="utf-8")
    names = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, flags=re.DOTALL):
        if language == "csv":
            (tmp_path / "out/bids.csv").write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, names)
        for command in re.findall(r"^geocake (.*)", block, flags=re.MULTILINE):
            assert cli.run(shlex.split(command)) == 0, command

    award = geocake.load_plan("out/award").report
    assert names["contracts"].report["total"] == pytest.approx(award["total"])
    assert len(list((tmp_path / "out/award/packs").iterdir())) == 3
    cheapest = geocake.load_plan("out/cheapest")
    assert cheapest.report["total"] < 0.95 * award["total"]
    assert set(cheapest.summary["parts"]) == {1}


def test_the_example_finds_the_cheapest_zones_cheapest(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tendering", str(tmp_path)])
    plans = runpy.run_path(str(ROOT / "examples/tendering.py"))["plans"]
    assert min(plans, key=lambda name: plans[name].report["total"]) == "cheapest zones"
    assert (tmp_path / "award/award.csv").exists()
