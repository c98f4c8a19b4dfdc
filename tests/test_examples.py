import runpy
import sys

import pytest

from tests.support import ROOT


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.setattr(sys, "argv", [name, str(tmp_path)])
        return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))

    return run


def test_road_maintenance_leaves_everyone_under_a_fair_part(example, tmp_path):
    loads = example("road_maintenance")["plan"].summary["load"]
    assert loads.max() < 1
    assert loads.max() - loads.min() < 1e-4
    assert (tmp_path / "map.html").exists()


def test_each_snow_plough_drives_a_ring_and_gets_directions(example, tmp_path):
    routes = example("snow_routes")["plan"].routes
    assert routes["agent"].nunique() == 3
    for name, steps in routes.groupby("agent"):
        assert steps.geometry.iloc[0].coords[0] == steps.geometry.iloc[-1].coords[-1]
        assert (tmp_path / "packs" / name / "directions.html").exists()


def test_sweepers_finish_together_only_when_divided_by_time(example):
    names = example("equal_time")
    by_length, by_time = (names[plan].summary["route_s"] for plan in ("by_length", "by_time"))
    assert by_time.max() / by_time.mean() < 1.02
    assert by_length.max() / by_length.mean() > 1.05


def test_the_cable_grid_shares_out_every_customer(example):
    names = example("cable_grid")
    customers = names["plan"].summary["amount"]
    assert customers.sum() == pytest.approx(names["substations"]["customers"].sum())
    assert customers.min() > 0.98 * customers.mean()


def test_replanning_restores_balance_and_moves_little(example):
    report = example("replanning")["this_year"].report
    assert report["worst_load"] < 1.001
    assert report["changes"]["new_m"] > 10_000
    assert 0 < report["changes"]["moved_fraction"] < 0.05
