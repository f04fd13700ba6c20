"""The answer to a two-stage problem does not depend on how its numbers are written."""

from dataclasses import replace
from math import inf

import highspy
import numpy as np
import pytest
from pytest import approx

from solver import Cuts, FirstStage, Scenario, TwoStageProblem, solve
from tests.places import DATA
from tests.solver.stochastic.rewritten import answer, rewriting, rewritten

POOL = {"backend": "scip", "cut_storage": "pool"}
EXTENSIVE = [{"method": "extensive"}, {"method": "extensive", "backend": "scip"}]
ROUTES = [{}, {"backend": "scip"}, POOL, *EXTENSIVE]
ACCELERATED = [
    {"stabilise": True, "backend": "scip"},
    {"stabilise": True, "batch": 0.3, "cut_groups": 3, **POOL},
    {"batch": 0.4, "hand_back": True},
]
every_route = pytest.mark.parametrize("route", [*ROUTES, ACCELERATED[1]], ids=str)
SEEDS = [2, 3, 11, 31]


def optimum(problem, route, strategy="default"):
    result = solve(problem, strategy, threads=1, **route)
    assert result.status == "optimal", result.message
    assert 0 <= result.final_gap <= 1e-4
    return result.objective


@pytest.mark.parametrize(
    "seed", [*SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 30))]
)
def test_other_units_unpaid_penalties_and_huge_bounds_change_no_answer(seed):
    status, best = answer(seed)
    for variant in range(6):
        how = rewriting(seed, variant)
        wanted = best and approx(best * how.factor, rel=1e-4, abs=0)
        for route in [*ROUTES, ACCELERATED[variant % 3]]:
            strategy = ("default", "violation")[variant % 2]
            result = solve(rewritten(seed, how), strategy, threads=1, **route)
            assert (result.status, result.objective) == (status, wanted), (how, route)


def test_the_seeds_cover_every_status():
    assert {answer(seed)[0] for seed in SEEDS} == {"optimal", "infeasible", "unbounded"}


def stock(penalty, demands=(2, 6), most=20):
    """Buy now at 1, or up to 10 later at 3. What is still missing, up to 10, costs `penalty`."""
    rows = {"technology": [[1]], "recourse": [[1, 1]], "upper": 10}
    scenarios = [Scenario(0.5, cost=[3, penalty], row_lower=[each], **rows) for each in demands]
    return TwoStageProblem(FirstStage([1], upper=most), scenarios)


@every_route
def test_a_penalty_that_is_never_paid(route):
    assert [optimum(stock(10.0**power), route) for power in (5, 6, 9)] == approx([6, 6, 6])
    assert optimum(DATA / "smps/penalty.cor", route) == approx(-6)


@every_route
def test_a_penalty_that_must_be_paid_costs_all_of_its_price(route):
    assert optimum(stock(1e9, (2, 13), most=1), route) == approx(1 + 1.5 + 15 + 1e9)


@every_route
def test_a_penalty_that_only_a_scenario_outside_the_pilot_pays(route):
    rows = {"cost": [3, 1e9], "technology": [[1]], "recourse": [[1, 1]], "upper": 10}
    scenarios = [Scenario(0.2, row_lower=[need], **rows) for need in (2, 12, 3, 4, 5)]
    result = solve(TwoStageProblem(FirstStage([1], upper=1), scenarios), threads=1, **route)
    assert (result.status, result.objective) == ("optimal", approx(2e8, rel=1e-4))
    assert "the times cover 2 solves" in result.notices[-1]


@every_route
def test_a_huge_bound_that_decides_the_optimum_is_kept(route):
    sales = [Scenario(1, cost=[-2], technology=[[-1]], recourse=[[1]], row_upper=[3])]
    assert optimum(TwoStageProblem(FirstStage([1], upper=1e9), sales), route) == approx(-1e9 - 6)


@every_route
def test_a_huge_bound_that_binds_only_outside_the_pilot_is_restored(route):
    # In one scenario, selling a unit that is made at 1 brings 2, and nothing else limits it.
    rows = {"technology": [[1], [0]], "recourse": [[0, 0], [1, -1]], "row_lower": [1, 0]}
    scenarios = [
        Scenario(0.2, cost=[1, -price], upper=[1e9, inf], **rows) for price in (0, 2, 0, 0, 0)
    ]
    assert optimum(TwoStageProblem(FirstStage([1]), scenarios), route) == approx(-2e8, rel=1e-4)


def covering(first, cost, upper, technology, recourse, odds, needs, penalty):
    """Each row has a slack variable at `penalty`."""
    slack = np.eye(len(recourse))
    same = {
        "cost": [*cost, *[penalty] * len(slack)],
        "upper": [*upper, *[inf] * len(slack)],
        "technology": technology,
        "recourse": np.c_[recourse, slack],
    }
    pairs = zip(np.divide(odds, sum(odds)), needs, strict=True)
    return TwoStageProblem(first, [Scenario(p, row_lower=need, **same) for p, need in pairs])


MOSTLY_PENALTIES = [
    (
        FirstStage([15, 15, 19, 15, 6, 7], upper=[inf, 10, 10, inf, inf, 10]),
        [11, 1],
        [inf, 3],
        [[0, 3, 4, 0, 1, 0], [0, 0, 5, 0, 1, 0]],
        [[0, -1], [0, 1]],
        [0.3055547117764015, 0.6650028097604226, 0.02944247846317595],
        [[9, 5], [12, 6], [5, 2]],
    ),
    (
        FirstStage([10, 18, 7, 7, 5], upper=[10, 1, inf, 10, 10], integer=[0, 1, 0, 0, 0]),
        [10, 11],
        [8, 3],
        [[2, 4, 2, 0, 3], [0, 3, 2, 3, 5], [0, 0, 0, 1, 2]],
        [[-2, 0], [0, 0], [0, 2]],
        [0.3168530429, 0.24529428, 0.0377968289, 0.199035481, 0.0863807468, 0.1146396204],
        [[11, 8, 5], [6, 12, 6], [9, 3, 0], [2, 0, 4], [3, 8, 11], [9, 9, 11]],
    ),
    (
        FirstStage([11, 18, 15, 18, 16], upper=[7, inf, 4, 10, inf], integer=[1, 0, 1, 0, 0]),
        [11, 1],
        [8, 8],
        [[0, 5, 5, 0, 0], [4, 1, 0, 2, 5], [4, 1, 0, 0, 3], [1, 0, 5, 1, 3], [4, 1, 3, 0, 0]],
        [[2, 3], [3, 0], [3, 0], [0, -1], [0, 3]],
        [0.2681465852593945, 0.27005429771076245, 0.46179911702984316],
        [[2, 9, 4, 7, 2], [6, 0, 7, 7, 4], [7, 2, 12, 4, 11]],
    ),
]


@every_route
def test_problems_in_which_most_costs_are_penalties(route):
    found = [optimum(covering(*numbers, penalty=1e9), route) for numbers in MOSTLY_PENALTIES]
    assert found == approx([57, 22.387244, 45.513408], rel=1e-4)


@every_route
@pytest.mark.parametrize("unit", [1e-5, 1e7])
def test_tiny_and_huge_demands(route, unit):
    needs = [[0, 12, 7, 5, 7], [0, 4, 11, 9, 3], [5, 0, 9, 11, 6], [8, 10, 11, 9, 9]]
    needs += [[0, 4, 10, 10, 12], [4, 4, 13, 10, 0], [11, 4, 6, 10, 1], [9, 10, 9, 11, 13]]
    odds = [0.0159007148, 0.2294519944, 0.065458103, 0.1619675936]
    odds += [0.3106326825, 0.0691610411, 0.0311549532, 0.1162729174]
    problem = covering(
        FirstStage([10, 18, 2, 13], upper=np.array([10, inf, 10, inf]) * unit),
        [4, 5, 14],
        np.array([inf, 3, 3]) * unit,
        [[0, 0, 0, 0], [5, 0, 4, 5], [1, 5, 0, 5], [1, 3, 0, 5], [1, 2, 4, 0]],
        [[4, 2, 0], [-2, 0, 3], [0, 3, 0], [1, 0, -2], [2, -1, 2]],
        odds,
        np.array(needs) * unit,
        penalty=50,
    )
    assert optimum(problem, route, "violation") == approx(35.361977789 * unit, rel=1e-4, abs=0)


@pytest.mark.parametrize("route", ROUTES[:3], ids=str)
@pytest.mark.parametrize(("costs", "quantities"), [(1e-6, 1), (1e8, 1), (1, 1e-6), (1, 1e8)])
def test_a_function_for_cuts_in_other_units(route, costs, quantities):
    def shortfall(x):
        missing = np.array([2, 6]) * quantities - x[0]
        return Cuts(1.5 * costs * missing.clip(0), -1.5 * costs * (missing > 0)[:, None])

    first = FirstStage([costs], upper=1e9 * max(quantities, 1))
    problem = TwoStageProblem(first, cuts=shortfall, best_case=[0, 0])
    assert optimum(problem, route) == approx(6 * costs * quantities, rel=1e-4, abs=0)


@pytest.mark.parametrize("route", ROUTES[:3], ids=str)
def test_a_function_for_cuts_that_is_zero_at_the_origin_of_a_huge_range(route):
    def sales(x):
        wanted = np.array([2e-6, 6e-6])
        return Cuts(1.5 * np.minimum(x[0], wanted), 1.5 * (x[0] < wanted)[:, None])

    first = FirstStage([-1], upper=1e9)
    problem = TwoStageProblem(first, cuts=sales, best_case=[1.5e9] * 2, sense="max")
    assert optimum(problem, route) == approx(6e-6, rel=1e-4, abs=0)


@pytest.mark.parametrize("route", EXTENSIVE, ids=str)
def test_the_extensive_form_takes_integer_recourse(route):
    whole = [replace(each, integer=True) for each in stock(100, (1.5, 5.5), most=1).scenarios]
    problem = TwoStageProblem(FirstStage([1], upper=1), whole)
    assert optimum(problem, route) == approx(0.5 + 1.5 * (1 + 5))
    assert optimum(problem, route | {"relax_recourse": True}) == approx(1 + 1.5 * (0.5 + 4.5))
    assert optimum(DATA / "smps/intrec.cor", route) == approx(-6)


def test_a_failed_lp_is_tried_again_and_its_pseudo_solution_is_not_accepted():
    assert optimum(stock(100), POOL | {"solver_options": {"lp/iterlim": 0}}) == approx(6)


def full_refund(demands, price=4.0):
    """A newsvendor who gets the price back for unsold papers, so ordering more is free."""
    rows = {"cost": [7, price], "technology": [[-1]], "recourse": [[1, 1]], "row_upper": 0}
    scenarios = [Scenario(1 / len(demands), upper=[each, inf], **rows) for each in demands]
    return TwoStageProblem(FirstStage([-price]), scenarios, sense="max")


@every_route
def test_an_optimum_that_goes_on_for_ever_is_found_at_an_ordinary_point(route):
    assert optimum(full_refund([57, 18, 153, 89, 4, 29]), route) == approx(175)


def test_an_optimum_of_zero_is_optimal():
    free = replace(stock(1e9), first_stage=FirstStage([0], upper=20))
    assert [optimum(free, route) for route in ROUTES] == [0] * len(ROUTES)


def test_costs_that_cancel_beyond_double_precision_are_not_called_optimal():
    first = FirstStage([1e15, -1e15, 1], lower=[1, 1, 0], upper=[1, 1, 20])
    scenarios = [replace(each, technology=[[0, 0, 1]]) for each in stock(100).scenarios]
    result = solve(TwoStageProblem(first, scenarios), threads=1)
    assert result.status == "cut_error"
    assert "double precision" in result.message
    assert "1e+15 (x0)" in result.message


def test_the_pilot_runs_after_the_callers_own_highs_with_several_threads():
    def shortfall(x):
        missing = np.array([2e-4, 6e-4]) - x[0]
        return Cuts(1.5e5 * missing.clip(0), -1.5e5 * (missing > 0)[:, None])

    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.addVariable(1, 2, 1)
    highs.run()
    problem = TwoStageProblem(FirstStage([1e5], upper=1e9), cuts=shortfall, best_case=[0, 0])
    result = solve(problem, method="auto", threads=1)
    assert (result.status, result.objective) == ("optimal", approx(60))
    assert not any("solves" in each for each in result.notices)
