"""Choosing a method, refusing one, and stating its guarantee."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from geocake import protocols
from geocake.errors import CheckError, InputError
from geocake.model import Densities, Graph, Instance
from geocake.protocols import worst_cases
from tests.protocols import cases
from tests.support import grid_graph

GRID = grid_graph(3, 3)
TALL = worst_cases.ternary_tree(3).graph
OPTIONS = {"entitlements": {"alpha": 0.2}, "pieces": {"pieces": 3}}


def unlike(graph, n, mode):
    table = np.random.default_rng(0).uniform(1, 2, (n, graph.n_edges))
    return Instance.plain(graph, Densities.from_table(table), mode)


@pytest.mark.parametrize(
    ("method", "instance", "reason"),
    [
        ("egalitarian", unlike(GRID, 2, "chore"), "--mode cake"),
        ("chore", unlike(GRID, 3, "cake"), "--mode chore"),
        ("chore", unlike(GRID, 6, "chore"), "only a conjecture. Use --method auto"),
        ("three-chore", unlike(GRID, 4, "chore"), "exactly three agents, not 4"),
        ("equitable", unlike(GRID, 3, "chore"), "exactly two agents, not 3"),
        ("star", unlike(GRID, 3, "cake"), "has 4 loops"),
        ("star", unlike(TALL, 2, "cake"), "has 13 junctions"),
        ("two-level-tree", unlike(TALL, 2, "cake"), "taller tree"),
        ("proportional", unlike(TALL, 2, "chore"), "three bridges"),
    ],
)
def test_refusal_gives_the_reason_and_exactly_the_methods_that_apply(method, instance, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        protocols.run(method, instance)
    offered = str(refusal.value).split("apply here: ")[1].rstrip(".").split(", ")
    assert offered[0] == "auto"
    for other in protocols.METHODS:
        if other in offered:
            outcome = protocols.run(other, instance, **OPTIONS.get(other, {}))
            assert outcome.guarantee.method == other
        else:
            with pytest.raises(InputError, match="does not apply"):
                protocols.run(other, instance, **OPTIONS.get(other, {}))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("egalitarain", {}, "Use one of: egalitarian, star"),
        ("entitlements", {}, "needs --alpha"),
        ("pieces", {}, "needs --pieces"),
        ("equitable", {"alpha": 0.2}, "--alpha belongs to --method entitlements"),
        *[("entitlements", {"alpha": bad}, "to 0.25") for bad in (0, -1, 0.3, np.nan, "0.2")],
        *[("pieces", {"pieces": bad}, "from 2 to") for bad in (1, 2.5, 10**9)],
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(InputError, match=message):
        protocols.run(method, Instance.plain(GRID, 2, "cake"), **options)


@pytest.mark.parametrize(
    ("asked", "named"),
    [
        ({"targets": np.array([0.4, 0.6])}, "unequal shares"),
        ({"depots": np.array([-1, 0])}, "depots"),
        ({"fixed": np.r_[0, np.full(11, -1)]}, "--fixed"),
        ({"barred": np.arange(24).reshape(2, 12) == 0}, "barred"),
        ({"whole": np.ones(12, dtype=bool)}, "--whole-lines"),
        ({"whole": np.arange(12) == 0}, "--points"),
    ],
)
def test_requests_are_refused_and_void_the_guarantee(asked, named):
    instance = replace(unlike(GRID, 2, "chore"), **asked)
    with pytest.raises(InputError, match=f"{named}.*apply here: auto.$"):
        protocols.run("cut-and-choose", instance)
    guarantee = protocols.guarantee_for(instance)
    assert (guarantee.proven, guarantee.method, guarantee.fractions) == (False, None, None)
    assert named in guarantee.statement


def test_empty_requests_void_nothing():
    blank = {"depots": np.full(2, -1), "fixed": np.full(12, -1), "whole": np.zeros(12, dtype=bool)}
    assert protocols.guarantee_for(replace(Instance.plain(GRID, 2), **blank)).proven


@pytest.mark.parametrize(
    ("instance", "method", "fraction"),
    [
        (unlike(GRID, 1, "cake"), "egalitarian", 1),
        (unlike(GRID, 2, "cake"), "proportional", 1 / 2),
        (unlike(GRID, 2, "chore"), "proportional", 1 / 2),
        (unlike(TALL, 2, "cake"), "egalitarian", 1 / 3),
        (unlike(TALL, 2, "chore"), "chore", 2 / 3),
        (unlike(GRID, 7, "cake"), "egalitarian", 1 / 13),
        (unlike(grid_graph(9, 1), 7, "cake"), "star", 1 / 7),
        (worst_cases.uneven_star(7, 4), "star", 1 / 8),
        (unlike(GRID, 5, "chore"), "chore", 1 / 3),
        (Instance.plain(GRID, 9), "chore", 1 / 5),
    ],
)
def test_the_best_guarantee_names_a_method_that_keeps_it(instance, method, fraction):
    guarantee = protocols.guarantee_for(instance)
    assert (guarantee.method, guarantee.proven) == (method, True)
    assert guarantee.fractions == (fraction,) * instance.n_agents
    assert protocols.run(method, instance).guarantee == guarantee
    assert json.loads(json.dumps(guarantee.to_json())) == guarantee.to_json()


def test_the_conjecture_can_be_checked_but_is_not_proven():
    guarantee = protocols.guarantee_for(unlike(GRID, 7, "chore"))
    assert (guarantee.proven, guarantee.method) == (False, None)
    assert guarantee.statement.startswith("Nothing is proven")
    assert guarantee.holds([0.25] * 7)
    assert not guarantee.holds([0.26] + [0.1] * 6)


@pytest.mark.parametrize(
    ("method", "mode", "kept", "broken"),
    [
        ("cut-and-choose", "cake", [1 / 2, 1 / 3], [1 / 3, 1 / 2]),
        ("cut-and-choose", "chore", [1 / 2, 2 / 3], [2 / 3, 1 / 2]),
        ("entitlements", "cake", [0.6, 0.2], [0.5, 0.5]),
        ("entitlements", "chore", [0.8, 0.4], [0.5, 0.5]),
        ("pieces", "chore", [5 / 9, 5 / 9], [0.56, 0.1]),
        ("equitable", "cake", [0.2, 0.5], [0.9, 0.5]),
    ],
)
def test_holds(method, mode, kept, broken):
    _, guarantee = protocols.run(method, Instance.plain(GRID, 2, mode), **OPTIONS.get(method, {}))
    assert guarantee.holds(kept)
    assert not guarantee.holds(broken)


@pytest.mark.parametrize(
    ("edges", "table", "message"),
    [
        ([(0, 1), (2, 3)], [[1, 1]], "not connected"),
        ([(0, 1), (1, 2)], [[1, 1], [0, 0]], "Agent 2 has a total of zero"),
        ([(0, 1), (1, 2)], [[2, -1]], "negative"),
        ([(0, 1), (1, 2)], [[1, np.nan]], "not a finite number"),
        ([(0, 1), (1, 2)], [[1, 1, 1]], "cover 3 edges and the graph has 2"),
        ([(0, 1)], np.zeros((0, 1)), "no agents"),
    ],
)
def test_bad_input(edges, table, message):
    with pytest.raises(InputError, match=message):
        protocols.egalitarian(Graph.from_edges(edges), Densities.from_table(table))


@pytest.mark.parametrize(("answer", "error"), [(0.01, CheckError), (np.nan, InputError)])
def test_a_false_answer_to_a_cut_query_is_caught(answer, error):
    liar = cases.Stepped(np.ones(1), np.ones((1, 1)))
    liar.cut = lambda *_: answer
    with pytest.raises(error, match="inverse"):
        protocols.egalitarian(Graph.from_edges([(0, 1)]), [liar, liar])


@pytest.mark.parametrize("method", ["egalitarian", "proportional", "cut_and_choose", "equitable"])
def test_queries_give_the_same_zones_as_arrays(method):
    densities, protocol = unlike(GRID, 2, "cake").densities, getattr(protocols, method)
    asked = [cases.Stepped(row, np.ones((12, 1))) for row in densities.rates]
    by_array, by_query = protocol(GRID, densities).allocation, protocol(GRID, asked).allocation
    assert by_array.agent.tolist() == by_query.agent.tolist()
    assert by_array.end == pytest.approx(by_query.end)


def test_guarantee_and_certificate_compile_nothing():
    script = (
        "import sys; from geocake import certificate, protocols; from geocake.model import *;"
        "instance = Instance.plain(Graph.from_edges([(0, 1)]), 2);"
        "protocols.guarantee_for(instance); certificate.certify(instance);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_bare_table_is_told_what_to_pass():
    with pytest.raises(InputError, match=r"Densities\.from_table"):
        protocols.egalitarian(Graph.from_edges([(0, 1)]), [[1], [2]])
