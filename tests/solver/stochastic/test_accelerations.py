"""Stabilisation, batches, groups, integer recourse and `auto` change the route, not the answer."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

from solver import Cuts, FirstStage, InputError, Parameters, Scenario, TwoStageProblem, solve
from solver.filters.strategy import BUILT_IN
from solver.instances import model_of
from solver.stochastic import scenario_lps
from solver.support.stopwatch import Stopwatch
from tests.places import SHARED
from tests.solver.stochastic import random_problems
from tests.solver.stochastic.rewritten import Rewriting, answer, rewritten
from tests.solver.stochastic.test_time_limits import transport

POOL = {"backend": "scip", "cut_storage": "pool"}
ROUTES = [
    {"stabilise": True},
    {"stabilise": True, "batch": 0.25, **POOL},
    {"stabilise": True, "batch": 0.5, "cut_groups": 2, "threads": 2},
    {"batch": 0.25, "backend": "scip"},
    {"batch": 0.34, "cut_groups": 3, "hand_back": True},
    {"cut_groups": 1, **POOL},
    {"method": "auto"},
]
EXACT = {"threads": 1, "gap": 1e-7, "time_limit": 60}


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


def strategies(seed):
    """Each route meets every filter as the seed varies."""
    return zip(np.roll(BUILT_IN * 2, seed).tolist(), ROUTES, strict=False)


@pytest.mark.parametrize("seed", seeds(range(10, 15), [*range(15, 36), 100]))
def test_random_problems_with_feasibility_cuts_and_maximisation(seed, tmp_path):
    drawn = random_problems.draw(seed)
    status, objective = random_problems.optimum(drawn)
    path = random_problems.write(drawn, tmp_path, "blocks")
    for strategy, route in strategies(seed):
        result = solve(path, strategy, EXACT | route)
        wanted = objective and approx(objective, rel=1e-5, abs=1e-6)
        assert (result.status, result.objective) == (status, wanted), (strategy, route)


@pytest.mark.parametrize("seed", seeds(range(10, 16), range(16, 50)))
def test_an_aggregate_cut_does_not_count_as_a_bound_on_each_of_its_estimates(seed, tmp_path):
    drawn = random_problems.draw(seed)
    status, objective = random_problems.optimum(drawn)
    path = random_problems.write(drawn, tmp_path, "blocks")
    for route in ROUTES[:3]:
        result = solve(path, "violation+", EXACT | route)
        wanted = objective and approx(objective, rel=1e-5, abs=1e-6)
        assert (result.status, result.objective) == (status, wanted), route


@pytest.mark.parametrize("order", ["random", "violated"])
@pytest.mark.parametrize("seed", seeds(range(10, 12), range(12, 20)))
def test_the_order_of_the_batches_changes_no_optimum(seed, order, tmp_path):
    drawn = random_problems.draw(seed)
    status, objective = random_problems.optimum(drawn)
    path = random_problems.write(drawn, tmp_path, "blocks")
    for route in (route for route in ROUTES if "batch" in route):
        result = solve(path, "violation", EXACT | route, scenario_order=order)
        wanted = objective and approx(objective, rel=1e-5, abs=1e-6)
        assert (result.status, result.objective) == (status, wanted), route


def test_each_order_of_the_batches_takes_a_route_of_its_own():
    """Each scenario only limits the first stage, so one batch is often enough to reject it."""
    rng, slack = np.random.default_rng(0), {"cost": np.zeros(3), "recourse": np.eye(3)}
    days = [
        Scenario(1 / 40, technology=rng.random((3, 6)), row_upper=rng.uniform(5, 9, 3), **slack)
        for _ in range(40)
    ]
    problem = TwoStageProblem(FirstStage(cost=np.ones(6), upper=10), days, sense="max")
    results = [
        solve(problem, "default", EXACT | POOL, batch=0.1, scenario_order=order)
        for order in ("cyclic", "random", "violated")
    ]
    best = solve(problem, parameters=EXACT, method="extensive", backend="scip").objective
    assert [result.objective for result in results] == approx([best] * 3)
    assert len({(result.iterations, result.cuts_added) for result in results}) == 3


def test_a_newsvendor_is_solved_with_an_aggregate_cut_and_stabilisation():
    shared = {"cost": [3], "technology": [[-1], [0]], "recourse": [[1], [1]]}
    days = [Scenario(1 / 3, row_upper=[0, demand], **shared) for demand in (2, 6, 9)]
    problem = TwoStageProblem(FirstStage(cost=[-1]), days, sense="max")
    assert solve(problem, "hybrid+", EXACT, stabilise=True).objective == approx(8)


def integer_problem(seed, costs=1.0):
    """Binaries open capacity. Whole and continuous amounts then meet a demand, or fail to."""
    rng, n, k, m = np.random.default_rng(seed), 4, 4, 3
    sign = -costs if seed % 3 == 0 else costs
    shared = {
        "cost": sign * rng.integers(-9, 6, k),
        "technology": -rng.integers(0, 5, (m, n)),
        "recourse": rng.integers(1, 6, (m, k)),
        "upper": 3,
        "integer": [True, True, True, seed % 2 == 0],
    }
    scenarios = []
    for probability in rng.dirichlet([2] * 4):
        most = rng.integers(0, 9, m) + 0.5
        least = np.r_[most[0] - rng.choice([inf, 0.6, 2]), [-inf] * (m - 1)]
        scenarios.append(Scenario(probability, row_lower=least, row_upper=most, **shared))
    first = FirstStage(sign * rng.integers(1, 6, n), upper=1, integer=True)
    return TwoStageProblem(first, scenarios, sense="max" if sign < 0 else "min")


@cache
def by_enumeration(seed):
    problem = integer_problem(seed)
    sign, best = -1 if problem.sense == "max" else 1, inf
    for x in product([0, 1], repeat=4):
        total = sign * problem.first_stage.cost @ x
        for s in problem.scenarios:
            rows = LinearConstraint(
                s.recourse, *[b - s.technology @ x for b in (s.row_lower, s.row_upper)]
            )
            options = {"mip_rel_gap": 0, "presolve": False}
            found = milp(
                sign * s.cost,
                constraints=rows,
                integrality=s.integer,
                bounds=Bounds(0, 3),
                options=options,
            )
            total += s.probability * found.fun if found.success else inf
            if total == inf:
                break
        best = min(best, total)
    return None if best == inf else sign * best


@pytest.mark.parametrize("seed", seeds([1, 2], [0, *range(3, 10)]))
def test_integer_recourse_agrees_with_enumeration(seed):
    best = by_enumeration(seed)
    for strategy, route in [("default", {}), ("hybrid", POOL), *strategies(seed)]:
        costs = (1, 1e-6, 1e8)[len(strategy) % 3]
        result = solve(integer_problem(seed, costs), strategy, EXACT | route)
        wanted = (
            ("infeasible", None) if best is None else ("optimal", approx(best * costs, rel=1e-5))
        )
        assert (result.status, result.objective) == wanted, (strategy, route, result.message)


def test_a_relaxed_solution_is_never_shown_as_an_incumbent():
    problem, seen = integer_problem(2), []
    relaxed = solve(problem, relax_recourse=True, threads=1).objective
    result = solve(problem, threads=1, on_progress=seen.append)
    assert relaxed < result.objective - 0.1
    shown = [each.incumbent for each in (*result.trace, *seen) if each.incumbent is not None]
    assert min(shown) == approx(result.objective)


def test_a_limit_during_the_relaxation_gives_no_solution(monkeypatch):
    def expire(row):
        monkeypatch.setattr(Stopwatch, "remaining", 0.0)

    result = solve(integer_problem(2), threads=1, on_iteration=expire, **POOL)
    assert (result.status, result.objective) == ("time_limit", None)


def test_batches_solve_fewer_lps_and_groups_make_fewer_cuts():
    problem = rewritten(6, Rewriting())
    problem = replace(
        problem,
        scenarios=[replace(s, probability=s.probability / 4) for s in problem.scenarios] * 4,
    )
    size = len(problem.scenarios)
    assert max(row.pool_size for row in solve(problem, "default", cut_groups=2).trace) == 2
    batched = solve(problem, "default", batch=0.1, threads=1)
    assert batched.objective == approx(answer(6)[1], rel=1e-4)
    assert any(0 < row.pool_size <= size / 8 for row in batched.trace)


def test_stabilising_takes_fewer_iterations():
    def iterations(**route):
        result = solve(
            replace(transport(4), first_stage=FirstStage([5] * 20, upper=999)), "default", **route
        )
        assert result.status == "optimal"
        return result.iterations

    assert iterations(stabilise=True, threads=1) < iterations(threads=1) / 2


def test_scenarios_that_do_not_keep_their_solver_give_the_same_answer(monkeypatch):
    monkeypatch.setattr(scenario_lps, "_KEPT_SIZE", 0)
    result = solve(rewritten(6, Rewriting()), "default", stabilise=True, threads=1)
    assert result.objective == approx(answer(6)[1], rel=1e-4)


def test_auto_screens_a_grid_and_is_suggested_only_where_it_helps():
    result = solve("pglib:case5_pjm", method="auto", backend="scip", threads=1)
    assert (result.auto_choice, result.objective) == ("method=screen", approx(457.391919))
    assert model_of(transport(16), Parameters()).auto_is_faster()
    assert not model_of(transport(16), Parameters(stabilise=True)).auto_is_faster()
    assert not model_of(transport(2), Parameters()).auto_is_faster()


@pytest.mark.parametrize(
    ("route", "message"), [("batch", "all scenarios"), ("stabilise", "fractional")]
)
def test_a_function_for_cuts_refuses_what_it_cannot_do(route, message):
    first = FirstStage([1], upper=1, integer=True)
    problem = TwoStageProblem(first, cuts=lambda x: Cuts([0], [[0]]), best_case=[0])
    with pytest.raises(InputError, match=message):
        solve(problem, parameters={route: 0.5 if route == "batch" else True})


@pytest.mark.slow
def test_many_scenarios_need_linear_memory_unless_a_filter_compares_their_cuts():
    scenario = Scenario(1e-4, cost=[3], technology=[[1]], recourse=[[1]], row_lower=[2])
    problem = TwoStageProblem(FirstStage([1], upper=9), [scenario] * 10_000)
    assert model_of(problem, Parameters()).require_memory(1) < 0.5
    with pytest.raises(InputError, match="set cut_groups"):
        solve(problem, "hybrid", backend="scip", memory_gb=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("dsp/sslp_5_25_50.cor", -121.6),
        ("dsp/sslp_15_45_5.cor", -262.4),
        ("scip/4node1.smps", 480.9),
    ],
)
def test_a_published_optimum_with_integer_variables(name, optimum):
    if not (path := SHARED / "smps" / name).exists():
        pytest.skip("the SMPS instances are not beside this checkout")
    result = solve(path, "default", threads=1, hand_back=True, **POOL)
    assert (result.status, result.objective) == ("optimal", approx(optimum, rel=1e-4))
