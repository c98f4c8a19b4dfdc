import geopandas as gpd
import pandas as pd
import pytest

import geocake
from geocake import zoning
from tests.api.towns import lines, star, town, verdict

NAMES = ["Ana", "Bo", "Cy"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return geocake.divide(town(10), agents=NAMES).save(tmp_path_factory.mktemp("previous") / "plan")


@pytest.mark.parametrize("form", [lambda f: f, lambda f: f / "zones.geojson", geocake.load_plan])
def test_with_nothing_changed_nothing_moves(folder, form):
    downloaded_again = town(10).sample(frac=1, random_state=0).reset_index(drop=True)
    plan = geocake.divide(downloaded_again, agents=NAMES[::-1], previous=form(folder), seed=9)
    assert plan.changes.empty
    assert "nothing has changed hands" in verdict(plan)


def test_a_new_street_moves_little(folder, tmp_path):
    grown = pd.concat([town(10), lines([[(0, 0), (-360, 0)]])], ignore_index=True)
    plan = geocake.divide(grown, agents=NAMES, previous=folder, output=tmp_path / "next")
    totals = plan.report["changes"]
    assert plan.report["worst_load"] < 1.001
    assert 0 < totals["moved_fraction"] < 0.05
    assert totals["new_m"] == pytest.approx(360, rel=1e-3)
    changes = gpd.read_file(tmp_path / "next" / "zones.gpkg", layer="changes")
    assert changes["length_m"].sum() == pytest.approx(totals["moved_m"])
    assert (changes["previous"] != changes["agent"]).all()


def test_an_agent_that_left_hands_over_its_lines(folder):
    plan = geocake.divide(town(10), agents=NAMES[:2], previous=folder)
    handed = plan.changes.groupby("previous")["length_m"].sum()
    assert handed["Cy"] == pytest.approx(plan.zones["length_m"].sum() / 3, rel=1e-3)


def test_a_plan_with_other_agents_or_of_another_place_is_refused(folder):
    with pytest.raises(geocake.InputError, match="matched by name"):
        geocake.divide(town(10), agents=3, previous=folder)
    with pytest.raises(geocake.InputError, match="no line in common"):
        geocake.divide(town().translate(5000, 0), agents=NAMES, previous=folder)


@pytest.mark.parametrize("options", [{"agents": 2}, {"zone_size": "500m"}])
def test_an_unchanged_plan_stands_without_a_search(options, monkeypatch):
    before = geocake.divide(star(), **options)
    monkeypatch.setattr(zoning, "search", lambda *_, **__: pytest.fail("searched"))
    assert geocake.divide(star(), previous=before, time_limit=0, **options).changes.empty


def test_a_new_agent_gets_a_zone(folder):
    plan = geocake.divide(town(10), agents=[*NAMES, "Di"], previous=folder)
    assert plan.report["worst_load"] < 1.001
    assert plan.report["changes"]["moved_fraction"] < 0.5
