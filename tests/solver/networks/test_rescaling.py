"""The answer does not depend on units, on penalties that nobody pays, or on 1e9 for infinity."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx

from solver import Arc, Injection, Node, Outage, Parameters, build_network, load_instance, solve
from solver.networks import methods, solving
from solver.networks.model.problem import Problem, Units
from solver.networks.model.scaling import Conditioning, conditioned, guess_magnitudes
from solver.networks.screen.children import Children
from solver.networks.screen.transport import bound_outside_box
from solver.support.stopwatch import OutOfTimeError, Stopwatch
from tests.places import DATA
from tests.solver.networks import oracle
from tests.solver.networks.rewritings import ALL_ROUTES, POOL, in_other_units, rewritten_case

GRIDS = DATA / "grids"


def fault(case, result):
    """What is wrong with a result, or None."""
    if result.status != ("optimal" if case.optimum < inf else "infeasible"):
        return f"{result.status}: {result.message}"
    if case.optimum < inf:
        scale = abs(case.optimum)
        if not -1e-6 * scale <= result.objective - case.optimum <= 1.01e-4 * scale:
            return f"wrong optimum: {result.objective} for {case.optimum}"
        if result.bound > case.optimum + 1e-6 * scale:
            return f"wrong bound: {result.bound} for {case.optimum}"
    return None


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 15))]
)
def test_every_route_finds_the_optimum_however_it_is_written(seed):
    case = rewritten_case(seed)
    for route in ALL_ROUTES:
        result = solve(case.network, parameters=case.parameters, threads=1, **route)
        assert fault(case, result) is None, (route, case.changes)


def two_markets(limit, capacity=None):
    """A town between a cheap and a dear external grid, each of which also buys."""
    nodes = [Node("cheap"), Node("town", demand=1.0), Node("dear")]
    ends = [("cheap", "town"), ("town", "dear"), ("cheap", "dear")]
    arcs = [Arc(*pair, conductance=10.0, capacity=capacity) for pair in ends]
    grids = [Injection("cheap", min=-limit, max=limit, cost=50.0)]
    grids.append(Injection("dear", min=-limit, max=limit, cost=100.0))
    return build_network(nodes, arcs, grids)


@pytest.mark.parametrize(
    "route", [{}, POOL, {"method": "extensive"}, {"method": "screen"}], ids=str
)
def test_a_huge_limit_that_the_best_plan_reaches_is_no_infinity(route):
    result = solve(two_markets(1e9), threads=1, **route)
    # The cheap grid sells 1e9 at a weighted price of 1, and the dear one buys all but 1 at 2.
    assert (result.status, result.objective) == ("optimal", approx(1e9 - 2 * (1e9 - 1), rel=1e-4))


@pytest.mark.parametrize("short", [1e-4, 0.5])
@pytest.mark.parametrize(
    "route", [{}, POOL, {"method": "extensive"}, {"method": "screen"}], ids=str
)
def test_a_huge_penalty_that_must_be_paid_is_paid_in_full(route, short):
    nodes = [Node("plant"), Node("town", demand=1.0, shedding_cost=1e9)]
    arcs = [Arc("plant", "town", conductance=10.0) for _ in range(2)]
    network = build_network(nodes, arcs, [Injection("plant", max=1 - short, cost=30.0)])
    result = solve(network, dispatch_weight=1, threads=1, **route)
    assert (result.status, result.objective) == ("optimal", approx(1e9 * short + 30 * (1 - short)))


def test_the_bound_outside_the_box_holds_for_plans_that_leave_it():
    parameters = Parameters(max_switches=1, overload_cost=0.5)
    network = two_markets(1e3, capacity=0.6)
    problem = Problem.of(network, parameters)
    scaled = conditioned(problem, guess_magnitudes(problem), Conditioning(box=2))
    bound = bound_outside_box(scaled, Stopwatch()) * scaled.problem.units.cost
    outside = [
        replace(network, injection_min=np.array([2, -1e3])),
        replace(network, injection_max=np.array([-2, 1e3])),
    ]
    assert -inf < bound <= min(oracle.brute_force(each, parameters) for each in outside)


def test_a_box_that_nothing_proves_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(solving, "bound_outside_box", lambda *_: -inf)
    monkeypatch.setattr(solving.ScaledNetwork, "second_solves", lambda *_: iter(()))
    result = solve(GRIDS / "two_slacks_wrong_optimum.m", method="screen", threads=1)
    assert (result.status, result.bound) == ("cut_error", None)
    assert "limits on generator rows 1 and 2 far beyond" in result.message
    assert "The limits of generator rows 1 and 2 reach" in result.message


@pytest.mark.parametrize("route", [POOL, {"method": "screen"}], ids=str)
def test_a_risky_claim_that_screening_leaves_open_gets_a_whole_second_solve(route, monkeypatch):
    monkeypatch.setattr(solving.ScaledNetwork, "_screening_seconds", lambda *_: 0.0)
    result = solve(GRIDS / "two_slacks_wrong_optimum.m", threads=1, **route)
    assert result.status == "optimal"
    assert "A second solve confirmed" in result.notices[-1]


def test_a_first_solve_that_loses_the_best_switch_is_refuted_and_repeated(monkeypatch):
    def without_switches_at_first(problem, *arguments):
        model = honest(problem, *arguments)
        if problem.units != Units():
            return model
        return replace(model, upper=np.r_[np.zeros(model.n_binary), model.upper[model.n_binary :]])

    honest = methods.extensive_model
    monkeypatch.setattr(methods, "extensive_model", without_switches_at_first)
    result = solve(GRIDS / "base.m", method="extensive", threads=1)
    assert (result.status, result.objective, result.opened) == ("optimal", approx(93.81), (3,))
    assert "2 solves" in result.notices[-1]


def test_a_screening_whose_bounds_are_too_high_is_refuted_and_repeated(monkeypatch):
    def too_high_at_first(self, *arguments):
        return honest(self, *arguments) + 1e6 * (self.parent.problem.units == Units())

    honest = Children.bounds
    monkeypatch.setattr(Children, "bounds", too_high_at_first)
    result = solve(GRIDS / "base.m", method="screen", threads=1)
    assert (result.status, result.objective, result.opened) == ("optimal", approx(93.81), (3,))
    assert "2 solves" in result.notices[-1]


def test_a_time_limit_after_the_pilot_returns_its_plan(monkeypatch):
    def out_of_time(*_):
        raise OutOfTimeError

    path = GRIDS / "two_slacks_wrong_optimum.m"
    unswitched = solve(path, method="screen", max_switches=0)
    monkeypatch.setattr(methods, "extensive_model", out_of_time)
    result = solve(path, method="extensive")
    assert (result.status, result.objective) == ("time_limit", approx(unswitched.objective))


@pytest.mark.parametrize("factor", [1e-6, 1e8])
def test_infeasibility_is_explained_in_the_users_units(factor):
    network = load_instance(GRIDS / "why_outage.m").network()
    messages = [
        solve(each, method="screen").message
        for each in (network, in_other_units(network, 1, factor, 1))
    ]
    assert all("needs 42.97°" in each and "angle_limit = 43," in each for each in messages)


def test_a_diagnosis_that_has_no_time_left_says_so(monkeypatch):
    monkeypatch.setattr(solving, "DIAGNOSIS_SECONDS", 0)
    result = solve(GRIDS / "why_outage.m", method="screen")
    assert (result.status, "in the time that was left" in result.message) == ("infeasible", True)


@pytest.mark.parametrize("demand", [0.0, 1.0])
@pytest.mark.parametrize("switch_cost", [0.0, 0.01])
def test_a_plan_that_costs_nothing_is_optimal(demand, switch_cost):
    nodes = [Node("plant"), Node("town", demand=demand, shedding_cost=1e9)]
    arcs = [Arc("plant", "town", conductance=3.0, capacity=1.0) for _ in range(2)]
    network = build_network(nodes, arcs, [Injection("plant", max=1e9)])
    for route in ({}, POOL, {"method": "extensive"}, {"method": "screen"}):
        result = solve(network, overload_cost=1e8, switch_cost=switch_cost, threads=1, **route)
        assert (result.status, result.objective, result.final_gap) == ("optimal", 0, 0), route


def city_and_hut(hut, limit, unit):
    """Opening the road to the hut would end an overload, but a storm would then cut the hut off."""
    nodes = [Node("plant"), Node("city", demand=1000 * unit), Node("hut", demand=hut * unit)]
    arcs = [
        Arc("plant", "city", conductance=100.0),
        Arc("plant", "hut", name="road", conductance=100.0, capacity=100 * unit),
        Arc("hut", "city", name="path", conductance=100.0),
    ]
    plant = Injection("plant", max=limit * unit, cost=1 / unit)
    storm = Outage(["path"])
    return build_network(nodes, arcs, [plant], switchable=["road"], scenarios=[storm])


@pytest.mark.parametrize(
    ("hut", "limit", "unit"), [(3e-4, 1e9, 1), (3e-4, 2000, 1e3), (3e-4, 2000, 1e-3)]
)
def test_a_tiny_demand_is_not_cut_off(hut, limit, unit):
    # The road carries a third of the city's demand and two thirds of the hut's.
    cost = 1000 + hut + 100 * ((1000 + 2 * hut) / 300 - 1)
    network = city_and_hut(hut, limit, unit)
    for route in ({}, POOL, {"method": "extensive"}, {"method": "screen"}):
        result = solve(network, dispatch_weight=1, overload_cost=100, threads=1, **route)
        assert (result.status, result.opened) == ("optimal", ()), route
        assert result.objective == approx(cost), route


@pytest.mark.parametrize(("weight", "local"), [(1e-6, 1e4), (1e-9, 0)])
def test_a_rare_outage_counts_at_a_huge_overload_cost(weight, local):
    nodes = [Node("plant", demand=local), Node("town", demand=1.0)]
    arcs = [Arc("plant", "town", name=name, conductance=10.0, capacity=0.9) for name in "ab"]
    plants = [Injection("plant", max=local + 2, cost=1e-4), Injection("town", max=1, cost=1.0)]
    network = build_network(nodes, arcs, plants, scenarios=[Outage(["a"], weight=weight)])
    # An overload costs at least 1 / 0.9 a unit, so the town's own plant gives the last 0.1.
    cost = 1e-4 * (local + 0.9) + 0.1
    for route in ({}, {"method": "screen"}):
        result = solve(network, dispatch_weight=1, overload_cost=1e9, threads=1, **route)
        assert (result.status, result.objective) == ("optimal", approx(cost, rel=1e-4)), route
