"""Both grid models, by every method and acceleration, against enumeration and known optima."""

from itertools import product
from math import inf
from unittest.mock import Mock

import pytest

from solver import Parameters, load_instance, solve
from solver.filters.strategy import BUILT_IN
from solver.networks.model.problem import Problem
from solver.networks.subproblems import source
from tests.places import SHARED
from tests.solver.networks.random_grids import PRICES, optimum, random_grid

SCIP = {"backend": "scip"}
POOL = SCIP | {"cut_storage": "pool"}
ALL = {"fix_switches": True, "root_cut": True, "batch": 0.2, "scenario_order": "violated"}
ROUTES = [
    ("default", {}),
    ("hybrid", {"clustering": "alternate", "budget": 2, "big_m": "global"}),
    ("diversity+", SCIP | {"clustering": "alternate", "budget": 2, "fix_switches": True}),
    ("violation", POOL | {"batch": 0.3}),
    ("random", {"batch": 0.1, "scenario_order": "random", "subproblems": "lp"}),
    ("score", SCIP | {"root_cut": True}),
    ("violation", POOL | ALL | {"warm_start": True, "hand_back": True, "tight_switches": True}),
    ("default", {"method": "extensive"}),
    ("default", SCIP | {"method": "extensive", "fix_switches": True}),
    ("default", {"method": "screen"}),
]
MODELS = ["standard", "authors"]
SLOW = pytest.mark.slow
ISLAND_PAYS = 8
"""The seed of a grid whose best plan would leave an island, were that allowed."""
PUBLISHED = {
    "authors/case14_ieee_01.m": 10727.645611,
    "authors/case24_ieee_rts_01.m": 1938.546843,
    "authors/case57_ieee_01.m": 823.296436,
}
"""From `check/sol` in github.com/tidonk/TopologyOptimizer.jl."""


def solved(seed, grid_model, max_switches, strategy="default", **settings):
    problem = {"grid_model": grid_model, "max_switches": max_switches, **PRICES}
    return solve(random_grid(seed), strategy, gap=1e-7, threads=1, **problem, **settings)


def assert_optimal(seed, grid_model, max_switches, routes):
    best = optimum(seed, grid_model, max_switches)
    expected = ("optimal", pytest.approx(best, rel=1e-6)) if best < inf else ("infeasible", None)
    for strategy, settings in routes:
        result = solved(seed, grid_model, max_switches, strategy, **settings)
        assert (result.status, result.objective) == expected, (strategy, settings, result.message)


@pytest.mark.parametrize("grid_model", MODELS)
@pytest.mark.parametrize(
    ("seed", "max_switches"),
    [(10, 1), *(pytest.param(*each, marks=SLOW) for each in product(range(4, 10), (1, 2)))],
)
def test_every_route_matches_enumeration(seed, max_switches, grid_model):
    assert_optimal(seed, grid_model, max_switches, ROUTES)


@SLOW
@pytest.mark.parametrize("grid_model", MODELS)
@pytest.mark.parametrize("backend", [{}, SCIP, POOL], ids=["gurobi", "scip", "pool"])
def test_the_accelerations_work_with_every_filter_and_back_end(backend, grid_model):
    for max_switches in (1, 2):
        routes = [(name, ALL | backend | {"budget": 1}) for name in [*BUILT_IN, "hybrid+"]]
        assert_optimal(ISLAND_PAYS, grid_model, max_switches, routes)


def test_the_final_check_refutes_a_method_that_forgets_the_rule_against_islands(monkeypatch):
    assert optimum(ISLAND_PAYS, "authors", 1, islands=True) < optimum(ISLAND_PAYS, "authors", 1) - 1
    monkeypatch.setattr(Problem, "connectivity", None)
    for method in ("benders", "extensive", "screen"):
        result = solved(ISLAND_PAYS, "authors", 1, method=method)
        assert result.status == "cut_error"
        assert "The returned solution cuts off bus" in result.message


def test_an_islanding_candidate_gets_one_cut_that_no_filter_sees(monkeypatch):
    seen, spy = [], Mock(wraps=source.connectivity_cut)
    monkeypatch.setattr(source, "connectivity_cut", spy)

    def first(pool, k, context):
        seen.append(problem.plan_at(context.candidate).opened)
        return [0]

    network = load_instance(random_grid(ISLAND_PAYS)).network(grid_model="authors")
    problem = Problem.of(network, Parameters())
    result = solved(ISLAND_PAYS, "authors", 1, first, budget=1, **SCIP)
    assert result.objective == pytest.approx(optimum(ISLAND_PAYS, "authors", 1))
    assert spy.called and seen
    assert all(problem.islanding_scenario(opened) is None for opened in seen)


def test_a_network_gets_the_authors_rules_once():
    instance = load_instance(random_grid(ISLAND_PAYS))
    settings = {"grid_model": "authors", "method": "screen", "gap": 0, **PRICES}
    expected = pytest.approx(optimum(ISLAND_PAYS, "authors", 1), rel=1e-9)
    assert solve(instance.network(grid_model="authors"), **settings).objective == expected
    assert solve(instance.network(), **settings).objective >= optimum(ISLAND_PAYS, "authors", 1)


def shared(name, **settings):
    if not (SHARED / name).exists():
        pytest.skip("the authors' instances are not beside this checkout")
    result = solve(SHARED / name, grid_model="authors", gap=1e-9, threads=1, **settings)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("method", ["screen", "benders", pytest.param("extensive", marks=SLOW)])
def test_the_authors_published_optima(name, method):
    result = shared(name, method=method, dispatch_weight=0.021, **SCIP)
    assert result.objective == pytest.approx(PUBLISHED[name], abs=1e-6)


@pytest.mark.parametrize(
    ("buses", "objective", "row"), [(110, 9700.834016, 142), (147, 9943.261257, 111)]
)
def test_optima_that_a_separate_lp_with_their_rules_found(buses, objective, row):
    result = shared(f"instances/pglib_scopf_case{buses}.m", method="screen")
    assert (result.objective, result.opened) == (pytest.approx(objective, abs=1e-6), (row,))
