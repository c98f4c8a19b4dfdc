"""The manual's links lead somewhere, and its guides work as written."""

import re
import shlex
import shutil

import pytest

import geocake
from geocake import cli
from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[dm]*/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert pages
    assert [page for page in pages if page not in readme] == []


def follow(guide, table, folder):
    """Run a guide's commands in a folder, with its table saved under a name."""
    shutil.copytree(DATA, folder / "data")
    (folder / "out").mkdir()
    text = (ROOT / "docs/guides" / guide).read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, flags=re.DOTALL):
        if language == "csv":
            (folder / table).write_text(block, encoding="utf-8")
        for command in re.findall(r"^geocake (.*)", block, flags=re.MULTILINE):
            assert cli.run(shlex.split(command)) == 0, command


def test_the_gritting_guide_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("gritting.md", "out/crews.csv", tmp_path)
    plan = geocake.load_plan("out/gritting")
    assert plan.summary[["trips", "shifts"]].to_numpy().tolist() == [[2, 1], [2, 1]]
    assert plan.summary["load"].max() < 1.02
    assert len(plan.unserved)
    for name in ("directions.html", "gpx/trip-1-leg-1.gpx"):
        assert (tmp_path / "out/gritting/packs/Gritter 1" / name).is_file()


def test_the_walkthrough_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("walkthrough.md", "out/contractors.csv", tmp_path)
    loads = geocake.load_plan("out/checked").summary["load"]
    assert loads.to_list() == pytest.approx([loads[0]] * 3, abs=1e-4)
    assert 0.9 < loads[0] < 1
