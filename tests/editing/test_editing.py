"""The engine's side of the panel, driven as the panel drives it, with the panel's own tally."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import geopandas as gpd
import numpy as np
import pytest

import geocake
from geocake.checking import rerouting
from geocake.editing.auditing import audit_edits
from geocake.editing.opening import open_plan
from geocake.editing.rebalancing import rebalance_edits
from geocake.editing.saving import save_edits
from geocake.editing.timing import time_routes
from geocake.editing.workspace import Workspace
from geocake.errors import InputError
from geocake.qgis_plugin.panel.route_times import RouteTimes
from geocake.qgis_plugin.panel.tally import NOBODY, Holding, Tally
from tests.support import CASES

TOWN = CASES / "town.geojson"
BIDS = CASES / "bids" / "clean.csv"


class Editing:
    def __init__(self, folder):
        self.folder = folder
        self.workspace = Workspace(folder.with_name(f"{folder.name}-workspace"))
        self.workspace.folder.mkdir(exist_ok=True)
        self.workspace.layer.unlink(missing_ok=True)
        self.facts = json.loads(json.dumps(open_plan(self.workspace, folder)))
        self.tally = Tally(self.facts)
        self.layer = gpd.read_file(self.workspace.layer, layer="lines", fid_as_index=True)
        self.last_new_id = 0

    def give(self, features, agent):
        for feature in map(int, features):
            self.tally.put(feature, self.tally.holding(feature)._replace(agent=agent))

    def border_of(self, agent):
        """Return the features of others that touch an agent's zone as it was opened."""
        is_own = self.layer["agent"] == self.tally.agents[agent].name
        return self.layer.index[~is_own & self.layer.intersects(self.layer[is_own].union_all())]

    def ask(self, step, function, *arguments):
        (self.workspace.folder / f"{step}.json").write_text(json.dumps(self.tally.edits()))
        return json.loads(json.dumps(function(self.workspace, *arguments)))

    def faults(self):
        return self.ask("audit", audit_edits)["faults"]

    def save(self, elsewhere=None):
        return self.ask("save", save_edits, elsewhere)

    def rebalance(self):
        answer = self.ask("rebalance", rebalance_edits)
        for move in answer["moves"]:
            held = self.tally.holding(move["feature"])
            self.tally.put(
                move["feature"], held._replace(agent=move["agent"], planned=move["agent"])
            )
        for cut in answer["cuts"]:
            line = self.tally.holding(cut["feature"]).line
            self.tally.put(cut["feature"], None)
            for part in cut["parts"]:
                self.last_new_id -= 1
                holding = Holding(line, part["start"], part["end"], part["agent"], part["agent"])
                self.tally.put(self.last_new_id, holding)
        return answer


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editing") / "plan"
    geocake.divide(TOWN, BIDS, output=folder, format="shapefile", units="mi", seed=3)
    return folder


@pytest.fixture
def editing(original, tmp_path):
    folder = original.with_name(tmp_path.name)  # Beside it, so that its relative paths hold.
    return Editing(shutil.copytree(original, folder))


def test_the_tally_and_the_faults_are_those_of_check_after_any_edits(editing):
    rng = np.random.default_rng(0)
    names = [agent.name for agent in editing.tally.agents]
    verdicts = set()
    for features in [[], editing.border_of(0)[:1], *rng.choice(editing.layer.index, (3, 4))]:
        agent = 0 if len(features) == 1 else int(rng.integers(len(names)))
        editing.give(features, agent)
        editing.layer.loc[features, "agent"] = names[agent]
        checked = geocake.check(editing.layer[["agent", "geometry"]], source=TOWN, agents=BIDS)
        assert editing.tally.amounts == pytest.approx(checked.summary["amount"].tolist())
        assert editing.tally.metres == pytest.approx(checked.summary["length_m"].tolist())
        assert editing.tally.loads == pytest.approx(checked.summary["load"].tolist())
        faults = editing.faults()
        assert len(faults) == (checked.summary["parts"] - 1).sum()
        at_fault = editing.layer.loc[[each for fault in faults for each in fault["features"]]]
        assert at_fault["length_m"].sum() == pytest.approx(checked.faults["length_m"].sum())
        verdicts.add(checked.valid)
    assert verdicts == {True, False}


def test_a_zone_may_be_joined_by_through_lines_alone(tmp_path):
    source = CASES / "model" / "river_town.geojson"
    geocake.divide(source, 2, where="owner = 'city'", output=tmp_path / "plan")
    editing = Editing(tmp_path / "plan")
    assert not editing.layer["owner"].ne("city").any()
    assert len(editing.layer.union_all().geoms) > 2
    editing.give(editing.layer.index[editing.layer["agent"] == "Zone 1"][:1], 1)
    assert editing.faults() == []


def test_rebalancing_keeps_the_edits_round_after_round_and_after_saving(editing):
    kept = []
    for agent in (0, 1):
        untouched = [each for each in editing.border_of(agent) if each not in kept]
        mine = [each for each in untouched if editing.tally.holding(each)][:3]
        editing.give(mine, agent)
        kept += mine
        uneven = max(editing.tally.loads)
        editing.rebalance()
        assert editing.faults() == []
        assert max(editing.tally.loads) < uneven
        assert np.ptp(editing.tally.loads) < 0.002
        assert {editing.tally.holding(each).agent for each in mine} == {agent}
    by_hand = [each for each in kept if editing.tally.holding(each).by_hand]
    assert editing.tally.moved_by_hand == len(by_hand) >= 3

    assert editing.save()["replaced"]
    reopened = Editing(editing.folder)
    assert reopened.tally.loads == pytest.approx(editing.tally.loads)
    marked = reopened.layer[reopened.layer["geocake_planned"].isna()]
    assert marked.union_all().buffer(1e-7).covers(editing.layer.loc[by_hand].union_all())


def test_a_saved_plan_keeps_its_files_colours_and_settings(editing, original):
    editing.give(editing.border_of(0)[:1], 0)
    answer = editing.save()
    assert answer["valid"]
    assert answer["folder"] == str(editing.folder)
    saved = geocake.load_plan(editing.folder)
    assert saved.summary["amount"].tolist() == pytest.approx(editing.tally.amounts)
    assert (
        saved.summary["colour"].tolist() == geocake.load_plan(original).summary["colour"].tolist()
    )
    assert (saved.report["units"], saved.report["settings"]["seed"]) == ("mi", 3)
    assert {path.name for path in editing.folder.iterdir()} == {p.name for p in original.iterdir()}
    again = geocake.check(config=editing.folder / "rerun.toml")
    assert again.summary["amount"].tolist() == pytest.approx(editing.tally.amounts)
    assert editing.save()["replaced"]


def test_a_gap_is_saved_as_a_draft_that_can_be_mended(editing):
    report = (editing.folder / "report.json").read_bytes()
    owner = editing.tally.holding(1).agent
    editing.give([1], NOBODY)
    answer = editing.save()
    assert answer["is_draft"]
    assert (editing.folder / "report.json").read_bytes() == report

    (folder,) = editing.folder.glob("draft-*")
    draft = Editing(folder)
    gap = draft.faults()[0]
    assert gap["kind"] == "gap"
    assert draft.layer.loc[gap["features"], "agent"].isna().all()
    draft.give(gap["features"], owner)
    assert draft.faults() == []
    assert draft.save()["folder"] == str(editing.folder)
    assert (editing.folder / "report.json").read_bytes() != report
    assert not folder.exists()


def test_each_gap_is_a_fault_of_its_own(editing):
    corners = [editing.layer.bounds[["minx", "miny"]].sum(axis=1).idxmin()]
    corners.append(editing.layer.bounds[["maxx", "maxy"]].sum(axis=1).idxmax())
    editing.give(corners, NOBODY)
    gaps = [fault["features"] for fault in editing.faults() if fault["kind"] == "gap"]
    assert sorted(gaps) == [[corner] for corner in sorted(corners)]


def test_a_draft_that_holds_other_work_is_set_aside(editing):
    draft = Path(editing.ask("save", save_edits, None, "QGIS says so")["folder"])
    (draft / "notes.txt").write_text("Ask Ana.")
    assert editing.save()["replaced"]
    assert [path.parent.name[:5] for path in editing.folder.glob("*/notes.txt")] == ["kept-"]


def test_names_that_a_table_of_agents_cannot_hold_are_not_saved(editing):
    names = list(editing.tally.names)
    editing.tally.names[0] = names[1]
    editing.save()
    saved = geocake.load_plan(editing.folder)
    assert saved.summary["name"].tolist() == names
    assert "the old names are kept" in " ".join(saved.report["warnings"])


def test_routes_and_further_loads_follow_the_edits_and_are_saved(tmp_path, monkeypatch):
    blocks = gpd.read_file(TOWN)
    blocks = blocks.assign(drains=np.arange(len(blocks)) % 3)
    blocks.to_file(source := tmp_path / "town.gpkg")
    zones = geocake.divide(source, 3).zones[["agent", "geometry"]]
    options = {"also_balance": "drains", "sides": "both", "output": tmp_path / "plan"}
    geocake.check(zones, source=source, **options)
    editing = Editing(tmp_path / "plan")
    times = RouteTimes(editing.facts["routes"], editing.tally)
    opened = times.seconds
    assert not times.old

    line = int(editing.border_of(0)[0])
    giver = editing.tally.holding(line).agent
    editing.give([line], 0)
    times.follow()
    assert times.old == {0, giver}
    times.receiver([0, giver])(editing.ask("time-routes", time_routes, [0, giver]))
    assert times.seconds[0] > opened[0]
    editing.tally.names[0] = "North"
    editing.save()
    saved = geocake.load_plan(editing.folder)
    assert saved.summary["route_s"].tolist() == pytest.approx(times.seconds)
    assert saved.routes["agent"].iloc[0] == "North"
    loads = saved.report["workloads"][0]["loads"]
    assert editing.tally.further_loads == {"drains": pytest.approx(loads)}

    editing.give([line], giver)
    times.follow()
    assert (times.seconds, times.old) == (opened, set())
    monkeypatch.setattr(rerouting, "routed", Mock(side_effect=InputError("It is too long.")))
    assert editing.save()["replaced"]
    saved = geocake.load_plan(editing.folder)
    assert "saved without routes. It is too long." in " ".join(saved.report["warnings"])
    assert saved.summary["length_m"].tolist() == pytest.approx(editing.tally.metres)


def test_a_plan_that_another_run_has_changed_is_not_replaced(editing, original):
    geocake.divide(TOWN, 2, output=editing.folder, overwrite=True)
    assert "another run has changed it" in editing.save()["message"]
    assert len(geocake.load_plan(editing.folder).summary) == 2
    with pytest.raises(InputError, match="holds a plan already"):
        editing.save(original)

    (folder,) = editing.folder.glob("draft-*")
    draft = Editing(folder)
    assert draft.save()["was_changed"]
    assert draft.ask("save", save_edits, None, None, True)["replaced"]
    assert len(geocake.load_plan(editing.folder).summary) == len(editing.tally.agents)


def test_a_plan_whose_source_is_gone_can_be_edited_but_not_rebalanced(tmp_path):
    source = shutil.copyfile(TOWN, tmp_path / "town.geojson")
    geocake.divide(source, 2, output=tmp_path / "plan")
    source.unlink()
    editing = Editing(tmp_path / "plan")
    assert "network" in editing.facts["why_not_rebalance"]
    assert editing.facts["amount_heading"] is None
    editing.give(editing.border_of(0)[:1], 0)
    assert editing.save(tmp_path / "copy")["folder"] == str(tmp_path / "copy")
    lengths = geocake.load_plan(tmp_path / "copy").summary["length_m"]
    assert lengths.tolist() == pytest.approx(editing.tally.metres)


def test_the_audit_loads_no_gis_library(editing):
    editing.faults()
    code = (
        "import sys, geocake.cli; status = geocake.cli.run(['edit', 'audit', sys.argv[1]]); "
        "print(status, *{'pandas', 'shapely', 'numba'} & sys.modules.keys())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, editing.workspace.folder])
    assert printed.split() == [b'{"faults":[],"scraps":[],"workloads":[],"warnings":[]}', b"0"]
