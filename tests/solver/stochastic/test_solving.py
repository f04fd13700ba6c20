"""Small models that once got a false answer, each with the right one worked out by hand."""

import json
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx

from solver import FirstStage, Scenario, TwoStageProblem, solve
from solver.answers.answer import Answer
from solver.stochastic import benders, pilot, scaling, solving
from solver.stochastic.magnitudes import Sizes
from tests.places import DATA

AUTO, POOL = {"method": "auto"}, {"backend": "scip", "cut_storage": "pool"}
ROUTES = [
    {},
    AUTO,
    {"method": "extensive"},
    {"method": "extensive", "backend": "scip"},
    POOL | {"stabilise": True, "batch": 0.5},
]
every_route = pytest.mark.parametrize("route", ROUTES, ids=str)
RESIDUE = 0.1 + 0.2 - 0.3


def optimum(problem, route):
    result = solve(problem, "default", threads=1, time_limit=120, **route)
    assert result.status == "optimal", result.message
    assert result.bound == approx(result.objective, rel=1e-4, abs=1e-5)
    return result.objective


def plants(entry):
    """Two plants cost 10 each, and each must make 2 or 6 units at 1."""
    rows = {
        "technology": [[-10, 0], [0, -10], [0, 0], [0, 0]],
        "recourse": [[1, 0], [0, 1], [1, entry], [0, 1]],
        "row_upper": [0, 0, inf, inf],
    }
    days = [Scenario(0.5, cost=[1, 1], row_lower=[-inf, -inf, d, d], **rows) for d in (2, 6)]
    return TwoStageProblem(FirstStage([10, 10], upper=1, integer=True), days)


@every_route
@pytest.mark.parametrize("entry", [RESIDUE, 1e-12])
def test_residue_in_the_matrix_sets_no_size(entry, route):
    assert optimum(plants(entry), route) == approx(20 + 4 + 4)


@every_route
def test_residue_in_a_right_hand_side_sets_no_size(route):
    rows = {"technology": [[-1]], "recourse": [[1, 1]], "row_lower": RESIDUE, "row_upper": RESIDUE}
    days = [Scenario(0.5, cost=[3, 0], upper=[d, inf], **rows) for d in (2000, 6000)]
    assert optimum(TwoStageProblem(FirstStage([-1]), days, sense="max"), route) == approx(6000)


def products(big, small):
    """Capacity must cover a demand of q or 2q of each product, and q units of it cost 100."""
    days = [
        Scenario(
            0.25,
            cost=[0],
            technology=[-np.eye(2)[product], [0, 0]],
            recourse=[[1], [1]],
            row_lower=[-inf, times * q],
            row_upper=[0, inf],
        )
        for product, q in enumerate((big, small))
        for times in (1, 2)
    ]
    return TwoStageProblem(FirstStage([100 / big, 100 / small]), days)


@every_route
@pytest.mark.parametrize("units", [(1e6, 1), (2e7, 1), (1e9, 1), (1e7, 1e-3), (1e-13, 1e-12)])
def test_each_block_is_scaled_by_its_own_numbers(units, route):
    assert optimum(products(*units), route) == approx(400)


def depots(penalty):
    """Only the third depot is worth opening, and the penalty on unmet demand is never paid."""
    demand, cost = np.array([200_000, 5, 10]), np.array([[2, 0, 1], [3, 1, 3], [1, 3, 3]])
    depot, town = np.nonzero(cost)
    roads = np.arange(len(depot))
    recourse = np.zeros((6, len(roads) + 3))
    recourse[town, roads] = recourse[3 + depot, roads] = 1
    recourse[:3, len(roads) :] = np.eye(3)
    day = Scenario(
        1 / 200,
        cost=np.r_[cost[depot, town], [penalty] * 3],
        technology=np.r_[np.zeros((3, 3)), -np.diag(2 * (cost > 0) @ demand)],
        recourse=recourse,
        row_lower=np.r_[demand, [-inf] * 3],
        row_upper=[inf] * 3 + [0] * 3,
    )
    return TwoStageProblem(FirstStage([30e3, 90e3, 40e3], upper=1, integer=True), [day] * 200)


@pytest.mark.parametrize("route", [{}, AUTO, POOL | {"hand_back": True, "batch": 0.1}], ids=str)
@pytest.mark.parametrize("penalty", [1e6, 1e9])
def test_an_unpaid_penalty_opens_no_depot(penalty, route):
    assert optimum(depots(penalty), route) == approx(40_000 + 200_000 + 3 * 5 + 3 * 10)


@pytest.mark.parametrize("route", [AUTO, POOL | {"stabilise": True, "batch": 0.125}], ids=str)
@pytest.mark.parametrize("big_m", [1e6, 1e8])
def test_a_fraction_of_a_binary_opens_no_big_m_link(big_m, route):
    rng, n = np.random.default_rng(0), 17
    fixed, cost, demands = (
        rng.integers(5, 50, n) * 10,
        rng.integers(1, 20, n),
        rng.integers(1, 5, 70),
    )
    rows = {
        "technology": np.r_[np.zeros((1, n)), -big_m * np.eye(n)],
        "recourse": np.r_[np.ones((1, n)), np.eye(n)],
        "row_upper": [inf] + [0] * n,
    }
    days = [Scenario(1 / 70, cost=cost, row_lower=[d] + [-inf] * n, **rows) for d in demands]
    problem = TwoStageProblem(FirstStage(fixed, upper=1, integer=True), days)
    assert optimum(problem, route) == approx((fixed + cost * demands.mean()).min())


@pytest.mark.parametrize(("copies", "route"), [(1, {}), (70, AUTO), (70, ROUTES[2])], ids=str)
def test_a_binary_of_the_recourse_opens_no_big_m_link(copies, route):
    """Rent a machine, and pay its set-up in each scenario. The first machine is the cheaper."""
    demands, big_m = [0.14, 0.45, 90.77, 0.95], 1e8
    shared = {
        "cost": [3.02, 1.8, 27, 69],
        "technology": [[0, 0], [-1, 0], [0, 0], [0, -1], [0, 0]],
        "recourse": [
            [1, 0, -big_m, 0],
            [0, 0, 1, 0],
            [0, 1, 0, -big_m],
            [0, 0, 0, 1],
            [1, 1, 0, 0],
        ],
        "row_upper": [0] * 4 + [inf],
        "upper": [inf, inf, 1, 1],
        "integer": [False, False, True, True],
    }
    days = [Scenario(0.25 / copies, row_lower=[-inf] * 4 + [d], **shared) for d in demands * copies]
    problem = TwoStageProblem(FirstStage([185, 198], upper=1, integer=True), days)
    assert optimum(problem, route) == approx(185 + 27 + 3.02 * np.mean(demands))


@every_route
@pytest.mark.parametrize(("big_m", "unit"), [(1e8, 1), (9000, 1e-3)])
def test_a_big_m_that_cancels_its_side_keeps_its_row(big_m, unit, route):
    """Two jobs share a machine, in the order that a binary chooses. The shorter goes first."""
    rows = {"technology": [[-big_m], [big_m]], "recourse": [[-1, 1], [1, -1]]}
    days = [
        Scenario(0.5, cost=[1, 1], row_lower=[one * unit - big_m, other * unit], **rows)
        for one, other in ((3, 5), (4, 6))
    ]
    problem = TwoStageProblem(FirstStage([0], upper=1, integer=True), days)
    assert optimum(problem, route) == approx(3.5 * unit, rel=1e-5)


@every_route
def test_a_small_flow_counts_beside_a_huge_stock(route):
    """A reservoir of 2e9 must keep all but 5. Water costs 1 now or 3 later, for a need of 10."""
    shared = {"cost": [0, 0, 3], "lower": [2e9 - 5, 0, 0], "row_upper": [2e9, inf]}
    rows = {"technology": [[-1], [0]], "recourse": [[1, 1, 0], [0, 1, 1]]}
    days = [Scenario(0.25, row_lower=[2e9, 10], **shared, **rows)] * 4
    assert optimum(TwoStageProblem(FirstStage([1]), days), route) == approx(5, rel=1e-4)


@pytest.mark.parametrize("route", [AUTO, *ROUTES[2:4]], ids=str)
@pytest.mark.parametrize("offset", [1e6, 1.7e9, 1.7e12])
def test_a_time_stamp_hides_no_delay(offset, route):
    """A job starts at the offset or later, and is due 2 later. It takes 5, or 3 for a fee of 1."""
    rows = {"technology": [[-2]], "recourse": [[1, -1]], "row_upper": offset + 2 - 5}
    days = [Scenario(0.25, cost=[0, 4], lower=[offset, 0], **rows)] * 4
    problem = TwoStageProblem(FirstStage([1], upper=1, integer=True), days)
    assert optimum(problem, route) == approx(1 + 4 * 1, rel=1e-3)


def conversions(factor, demand, n=5):
    """Each level is `factor` times the one before, as kt, t and kg are. Its price is in step."""
    rng, per_unit, eye = np.random.default_rng(7), float(factor) ** -np.arange(n), np.eye(n)
    chain = eye[1:] - factor * eye[:-1]
    recourse = np.block([[eye[:1], 0 * eye[:1]], [eye, -eye], [chain, 0 * chain]])
    days = [
        Scenario(
            0.2,
            cost=np.r_[rng.uniform(0, 1, n) * per_unit, rng.uniform(3, 6, n) * per_unit],
            technology=np.r_[0 * eye[:1], -eye, 0 * chain],
            recourse=recourse,
            row_lower=np.r_[demand * rng.uniform(1, 5), [-inf] * n, [0] * (n - 1)],
            row_upper=np.r_[inf, [0] * (2 * n - 1)],
        )
        for _ in range(5)
    ]
    return TwoStageProblem(FirstStage(rng.uniform(1, 3, n) * per_unit), days)


@every_route
def test_a_chain_of_ordinary_coefficients_is_risky(route):
    assert optimum(conversions(5000, 1e4), route) == approx(
        optimum(conversions(1, 1e4), route), rel=1e-4
    )


@every_route
@pytest.mark.parametrize("odds", [1e-6, 1e-9])
def test_a_plan_that_breaks_even_is_optimal(odds, route):
    rows = {"cost": [3], "technology": [[1]], "recourse": [[1]]}
    days = [Scenario(1 - odds, row_lower=1000, **rows), Scenario(odds, row_lower=1001, **rows)]
    problem = TwoStageProblem(FirstStage([1]), days, constant=-1000 - 3 * odds)
    assert optimum(problem, route) == approx(0, abs=2e-6)


@pytest.mark.slow
def test_lot_sizing_with_a_free_variable_in_a_pool():
    data = json.loads((DATA / "two_stage/free_variable.json").read_text())
    problem = TwoStageProblem(
        FirstStage(**data["first"]), [Scenario(**s) for s in data["scenarios"]]
    )
    route = POOL | {"batch": 0.5, "cut_groups": 2}
    assert optimum(problem, route) == approx(0.00138500629, rel=1e-4)


@pytest.mark.parametrize("storage", ["pool", "constraints"])
def test_a_pseudo_solution_at_infinity_is_not_evaluated(storage):
    """The first stage is free but for its row, and SCIP may not solve the first LP."""
    first = FirstStage([1, 0], lower=[-inf, 0], upper=[inf, 3], matrix=[[1, 1]], row_lower=0)
    first = replace(first, integer=[False, True])
    days = [
        Scenario(0.5, cost=[3], technology=[[1, 0]], recourse=[[1]], row_lower=d) for d in (2, 6)
    ]
    options = {"lp/iterlim": 0, "presolving/maxrounds": 0, "propagating/maxroundsroot": 0}
    route = {"backend": "scip", "cut_storage": storage, "solver_options": options}
    assert optimum(TwoStageProblem(first, days), route) == approx(6)


def test_a_row_with_no_side_is_no_error():
    days = [replace(each, row_upper=[0, inf, inf, inf]) for each in plants(0).scenarios]
    problem = replace(plants(0), scenarios=days)
    assert optimum(problem, ROUTES[3]) == approx(10 + 4 + 4)


@every_route
@pytest.mark.parametrize("error", [1e-12, 1e12])
def test_a_wrong_guess_at_the_sizes_never_gives_a_wrong_answer(error, route, monkeypatch):
    def mistaken(model, seen):
        sizes = honest(model, seen)
        return Sizes(np.where(model.is_integer, 1, sizes.columns * error), sizes.rows * error)

    honest = scaling.estimate_sizes
    monkeypatch.setattr(scaling, "estimate_sizes", mistaken)
    result = solve(plants(RESIDUE), "default", threads=1, **route)
    assert result.status in ("optimal", "cut_error")
    assert result.objective in (None, approx(28))


def stock(penalty, copies):
    """Buy now at 1, or later at 3, for a demand of 2 or 6. The penalty is never paid."""
    rows = {"cost": [3, penalty], "technology": [[1]], "recourse": [[1, 1]]}
    days = [Scenario(0.5 / copies, row_lower=need, **rows) for need in (2, 6)] * copies
    return TwoStageProblem(FirstStage([1], upper=20), days)


@pytest.mark.parametrize(("penalty", "copies"), [(100, 1), (1e9, 1), (1e9, 600)])
def test_a_second_solve_finds_the_solution_that_a_wrong_master_excludes(
    penalty, copies, monkeypatch
):
    def too_tight(*arguments):
        master = honest(*arguments)
        return replace(master, upper=np.r_[master.upper[0] / 5, master.upper[1:]])

    honest = benders.bounded_master
    monkeypatch.setattr(benders, "bounded_master", too_tight)
    result = solve(stock(penalty, copies), "default", threads=1, cut_groups=2, **POOL)
    assert (result.status, result.bound, result.objective) == ("cut_error", None, approx(6))
    assert "exceeds" in result.message


@pytest.mark.parametrize(("penalty", "copies"), [(100, 1), (1e9, 600)])
def test_a_second_solve_refutes_a_false_claim_of_infeasibility(penalty, copies, monkeypatch):
    monkeypatch.setattr(benders, "bounded_master", lambda *_: "infeasible")
    result = solve(stock(penalty, copies), "default", threads=1)
    assert result.status == "cut_error"
    assert "claimed infeasibility" in result.message


@pytest.mark.parametrize(("penalty", "n_solves"), [(100, 1), (1e9, 2)])
def test_only_a_risky_problem_pays_for_a_second_solve(penalty, n_solves, monkeypatch):
    def counted(self, program):
        scaled = honest(self, program)
        solved.append(scaled) if program.n_scenarios > pilot.SCENARIOS else None
        return scaled

    solved, honest = [], scaling.Scaling.apply
    monkeypatch.setattr(scaling.Scaling, "apply", counted)
    result = solve(stock(penalty, 600), method="auto", threads=1)
    assert (result.status, len(solved)) == ("optimal", n_solves)
    assert solved[0].is_as_written
    assert any("second solve confirmed" in each for each in result.notices) == (n_solves == 2)


def test_a_second_solve_that_stops_at_a_poor_solution_does_not_set_the_next_scale(monkeypatch):
    def stopped_paying_penalties(program, context):
        point = np.r_[0, 1, np.tile([0, 6e3], program.n_scenarios)]
        return Answer("time_limit", point)

    def counted(self, program):
        sizes.append(self.cost_size)
        return honest(self, program)

    sizes, honest = [], scaling.Scaling.apply
    monkeypatch.setattr(scaling.Scaling, "apply", counted)
    monkeypatch.setattr(solving, "by_highs", stopped_paying_penalties)
    assert optimum(stock(1e9, 3), POOL) == approx(6)
    assert sizes[-1] == approx(6)


def test_a_problem_that_the_pilot_finds_unbounded_needs_no_search_for_a_bound(monkeypatch):
    def only_without_costs(program, *arguments):
        assert not program.vectors.cost.any()
        return honest(program, *arguments)

    honest = benders.bounded_master
    monkeypatch.setattr(benders, "bounded_master", only_without_costs)
    rows = {"cost": [-2], "technology": [[-1]], "recourse": [[1]]}
    days = [Scenario(0.02, row_upper=spare, **rows) for spare in range(50)]
    assert solve(TwoStageProblem(FirstStage([1]), days), "default", **POOL).status == "unbounded"
