"""Every method finds the optimum that enumerating topologies finds."""

from functools import cache
from math import inf

import pytest

from solver import Parameters, solve
from solver.backends.scip import pool_handler
from solver.filters.strategy import BUILT_IN
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network

SEEDS = range(-6, 6)
MORE_SEEDS = [*range(-30, -6), *range(6, 36)]
POOL = {"backend": "scip", "cut_storage": "pool"}
ROUTES = [
    ("default", {"big_m": "global"}),
    ("hybrid+", {}),
    ("random", {"warm_start": True, "hand_back": True}),
    ("score", {"tight_switches": True, "big_m": "global"}),
    ("violation", {"subproblems": "lp"}),
    ("diversity", {"backend": "scip"}),
    ("violation+", {"backend": "scip", "big_m": "global", "warm_start": True, "hand_back": True}),
    ("hybrid", POOL | {"big_m": "global"}),
    ("violation+", POOL | {"cut_age": 1, "budget": "progress:0.1"}),
    ("hybrid", {"fix_switches": True, "root_cut": True, "batch": 0.3, "clustering": "alternate"}),
    ("default", POOL | {"root_cut": True, "batch": 0.2, "scenario_order": "violated"}),
    ("default", {"method": "extensive"}),
    ("default", {"method": "extensive", "backend": "scip", "big_m": "global"}),
    ("default", {"method": "screen"}),
    ("default", {"method": "screen", "threads": 2}),
]


def parameters_for(seed):
    return Parameters(max_switches=1 + seed // 2 % 2, overload_cost=300, gap=1e-7, threads=1)


@cache
def optimum(seed):
    return oracle.brute_force(any_network(seed), parameters_for(seed))


@pytest.mark.parametrize(
    "seed", [*SEEDS, *(pytest.param(s, marks=pytest.mark.slow) for s in MORE_SEEDS)]
)
def test_every_route_matches_brute_force(seed):
    assert_optimal(seed, ROUTES)


@pytest.mark.parametrize(
    "seed", [3, *(pytest.param(s, marks=pytest.mark.slow) for s in (-2, *MORE_SEEDS[::4]))]
)
def test_every_strategy_in_a_pool_matches_brute_force(seed, monkeypatch):
    monkeypatch.setattr(pool_handler, "MERGED_FROM", 0)  # Or only large networks would merge cuts.
    strategies = [*BUILT_IN, "hybrid+"]
    assert_optimal(
        seed, [(name, POOL | {"cut_age": age}) for name in strategies for age in (1, None)]
    )


def assert_optimal(seed, routes):
    for strategy, settings in routes:
        result = solve(any_network(seed), strategy, parameters_for(seed), **settings)
        expected = ("infeasible", None)
        if optimum(seed) < inf:
            expected = ("optimal", pytest.approx(optimum(seed), rel=1e-5, abs=1e-4))
        assert (result.status, result.objective) == expected, (strategy, settings, result.message)
        assert bool(result.message) == (result.status == "infeasible")


def test_the_sample_has_infeasible_networks_and_optima_with_up_to_two_switches():
    results = [solve(any_network(s), "default", parameters_for(s), method="screen") for s in SEEDS]
    outcomes = {(result.status, len(result.opened)) for result in results}
    assert outcomes == {("infeasible", 0), ("optimal", 0), ("optimal", 1), ("optimal", 2)}
