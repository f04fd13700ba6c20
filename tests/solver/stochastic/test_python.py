"""Two-stage problems that are stated in Python."""

import runpy
from dataclasses import replace
from itertools import combinations
from math import inf

import numpy as np
import pytest
from pytest import approx

from solver import Cuts, FirstStage, InputError, Scenario, TwoStageProblem, solve, write_mps
from tests.places import ROOT
from tests.solver.mps import optimum_by_highs

EXAMPLES = ROOT / "examples/problems"
ROUTES = [{}, {"backend": "scip"}, {"backend": "scip", "cut_storage": "pool"}]
# Buy up to 10 papers at 1 and whole adverts at 2. Sell at 3, to 2 or 6 readers and 2 for an advert.
FIRST = FirstStage([-1, -2], upper=[10, 1], integer=[False, True], names=["papers", "adverts"])
SALES = [
    Scenario(
        0.5, cost=[3], technology=[[-1, 0], [0, -2]], recourse=[[1], [1]], row_upper=[0, demand]
    )
    for demand in (2, 6)
]
NEWS = TwoStageProblem(FIRST, SALES, sense="max", constant=1)


def sales(x):
    wanted = np.array([2, 6]) + 2 * x[1]
    slopes = np.where((x[0] < wanted)[:, None], [1.5, 0], [0, 3])
    return Cuts(1.5 * np.minimum(x[0], wanted), slopes)


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["problem"](EXAMPLES / "small.json")


@pytest.mark.parametrize("route", ROUTES, ids=str)
@pytest.mark.parametrize(
    "problem",
    [NEWS, replace(NEWS, cuts=sales), replace(NEWS, scenarios=(), cuts=sales, best_case=[15, 15])],
    ids=["lps", "both", "function"],
)
def test_a_maximum_with_its_solution_in_the_users_order(problem, route):
    result = solve(problem, threads=1, **route)
    assert (result.status, result.sense, result.objective) == ("optimal", "max", approx(9))
    assert result.solution == approx((8, 1))
    assert all(row.bound is None or row.bound >= 9 - 1e-6 for row in (*result.trace, result))


def test_the_lps_expose_a_function_that_is_wrong():
    def hopeful(x):
        return replace(sales(x), values=sales(x).values + 1)

    assert solve(replace(NEWS, cuts=hopeful, best_case=[99, 99])).status == "cut_error"


def test_the_example_with_lps_has_the_optimum_of_another_solver(tmp_path):
    write_mps(example("warehouses"), tmp_path / "all.mps")
    optimum = optimum_by_highs(tmp_path / "all.mps")
    for route in ROUTES:
        result = solve(example("warehouses"), threads=1, **route)
        assert result.objective == approx(optimum, rel=1e-4)


def test_the_example_with_a_closed_form_has_the_optimum_of_enumeration():
    problem = example("sensors")
    plans = (np.isin(range(8), pair) for pair in combinations(range(8), 2))
    best = min(problem.cuts(plan).values.sum() for plan in plans)
    for route in ROUTES:
        assert solve(problem, threads=1, **route).objective == approx(best, rel=1e-4)


def test_tiny_costs_and_probabilities_hide_nothing():
    first = replace(FIRST, cost=np.array([-1, -2]) * 1e-7)
    scenarios = [replace(each, probability=0.01, cost=[3e-7]) for each in SALES * 50]
    assert solve(TwoStageProblem(first, scenarios, sense="max")).objective == approx(
        8e-7, abs=1e-11
    )


def test_a_sample_draws_by_probability():
    skewed = [replace(SALES[0], probability=0), replace(SALES[1], probability=1)]
    assert solve(replace(NEWS, scenarios=skewed), scenarios="sample:5").objective == approx(15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first_stage": replace(FIRST, matrix=[[1, 1]], row_lower=12)}, "first stage's own rows"),
        ({"scenarios": [SALES[0], replace(SALES[1], lower=9)]}, "makes scenario 2 feasible"),
        (
            {"scenarios": [replace(SALES[0], row_lower=[0, -inf]), replace(SALES[1], lower=5)]},
            "No one first stage in whole numbers serves all",
        ),
    ],
)
def test_infeasible_says_why(change, message):
    assert message in solve(replace(NEWS, **change)).message


@pytest.mark.parametrize(
    ("change", "parameters", "message"),
    [
        ({}, {"max_switches": 2}, "max_switches is for networks"),
        ({}, {"method": "screen"}, "is for networks"),
        ({}, {"scenarios": "none"}, "is for networks"),
        ({"sense": "maximise"}, {}, 'must be "min" or "max"'),
        ({"first_stage": replace(FIRST, upper=[1, 2, 3])}, {}, "upper must have 2 entries"),
        ({"first_stage": replace(FIRST, cost=[1, np.nan])}, {}, "cost holds NaN"),
        ({"first_stage": replace(FIRST, integer=[0, 2])}, {}, "not a list of indices"),
        ({"first_stage": replace(FIRST, lower=11)}, {}, "lower is 11 and its upper 10"),
        ({"scenarios": SALES[:1]}, {}, "sum to 1, not 0.5"),
        ({"scenarios": [replace(s, technology=[[1, 1]]) for s in SALES]}, {}, r"shape \(2, 2\)"),
        (
            {"scenarios": [replace(s, integer=True) for s in SALES]},
            {},
            'not binary. Use method = "extensive"',
        ),
        ({"scenarios": (), "cuts": sales}, {}, "a best_case for each"),
        ({"scenarios": (), "cuts": sales, "best_case": [9, 9]}, {"method": "extensive"}, "no ext"),
        ({"cuts": lambda x: (1, 2)}, {}, "must return Cuts"),
        ({"cuts": lambda x: Cuts([1], [[0, 0]])}, {}, "Cuts.values must have 2 entries"),
    ],
)
def test_bad_input_is_refused(change, parameters, message):
    with pytest.raises(InputError, match=message):
        solve(replace(NEWS, **change), parameters=parameters)


@pytest.mark.parametrize("parameters", [{"relax_recourse": True}, {"scenarios": "sample:3"}])
def test_a_network_refuses_the_parameters_of_two_stage_problems(parameters):
    with pytest.raises(InputError, match="for two-stage problems"):
        solve("pglib:case5_pjm", parameters=parameters)
