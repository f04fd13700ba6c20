import subprocess
import sys
from dataclasses import replace
from itertools import count
from math import inf

import highspy
import numpy as np
import pytest
from pytest import approx

from solver import Arc, Injection, Node, Parameters, build_network, load_instance, solve
from solver.answers import trace
from solver.backends import highs
from solver.backends.interface import Settings
from solver.networks.model.graph import components
from solver.networks.model.problem import Problem
from solver.networks.screen import bounder, local_search, search
from solver.networks.screen.bounder import Bounder
from solver.networks.screen.children import Children
from solver.networks.screen.dispatch_lp import DispatchLp
from solver.networks.screen.transport import transport_bounds
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.stopwatch import Stopwatch
from tests.places import SHARED
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network

SCREEN = {"method": "screen", "threads": 1}


def bounder_of(network, parameters):
    return Bounder(Evaluator(Problem.of(network, parameters)), Settings(Stopwatch(), 0, 0, 1, None))


def splits(network, removed):
    def parts(arcs):
        return components(network.n_nodes, network.tail[arcs], network.head[arcs]).max()

    return parts(np.delete(np.arange(network.n_arcs), list(removed))) > parts(slice(None))


def with_ticks(monkeypatch, checks):
    """Let the time limit strike at the given look at the clock."""
    ticks = count(checks, -1)
    monkeypatch.setattr(Stopwatch, "remaining", property(lambda _: max(next(ticks), 0)))


@pytest.mark.parametrize("seed", range(-6, 10))
def test_one_topologys_duals_bound_all_children_and_are_tight_at_home(seed):
    network, parameters = any_network(seed), Parameters(overload_cost=300, max_switches=3)
    scenarios, arcs = oracle.scenarios_of(network), np.flatnonzero(network.switchable)
    tools = bounder_of(network, parameters)
    for parent in ((), (int(arcs[0]),), tuple(arcs[-2:].tolist())):
        children = Children(tools.topology(parent), others := np.setdiff1d(arcs, parent))
        members = [tuple(sorted((*parent, arc))) for arc in others.tolist()]
        exact = np.array([oracle.cheapest(network, parameters, t, scenarios)[0] for t in members])
        exact += 0.01 * (len(parent) + 1)
        assert (exact[children.stranded()] == inf).all()
        for own, source in enumerate([*members[:3], ()]):
            result = tools.solve(source)
            bounds = children.bounds(result.certificate, np.arange(len(members)))
            assert (bounds <= exact + 1e-5).all()
            if source:
                assert result.bound == approx(exact[own], rel=1e-6)
                # `Children` may keep another bridge to an island, and so lose that balance row.
                has_islands = any(splits(network, {*source, *failed}) for failed, _ in scenarios)
                assert (
                    has_islands or exact[own] == inf or bounds[own] == approx(exact[own], rel=1e-6)
                )


@pytest.mark.parametrize(
    "seed",
    [pytest.param(s, marks=() if s in (4, -3) else pytest.mark.slow) for s in range(-12, 20)],
)
def test_many_switches_match_brute_force_wherever_the_time_limit_strikes(seed, monkeypatch):
    parameters = Parameters(max_switches=3 + seed % 2, overload_cost=3000, gap=1e-7)
    best = oracle.brute_force(any_network(seed), parameters)
    monkeypatch.setattr(bounder, "_WORTH_SHARING_S", 0)
    for checks, threads in [(n, 1) for n in (0, 3, 9, 27, 50, 81, 150, 243)] + [
        (99, 2),
        (10**9, 3),
    ]:
        with_ticks(monkeypatch, checks)
        result = solve(any_network(seed), "default", parameters, method="screen", threads=threads)
        assert all((row.bound or 0) <= best * (1 + 1e-6) for row in (*result.trace, result))
        assert (result.objective or inf) >= best * (1 - 1e-6)
        if result.status != "time_limit":
            assert (result.objective or inf) == approx(best, rel=1e-5)
    assert result.status == ("optimal" if best < inf else "infeasible")


@pytest.mark.parametrize("threads", [1, 2])
def test_the_bound_of_a_real_grid_is_true_wherever_the_time_limit_strikes(threads, monkeypatch):
    best, outcomes = 746.627254, set()
    for checks in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 10**9):
        with_ticks(monkeypatch, checks)
        result = solve("pglib:case57_ieee", method="screen", max_switches=2, threads=threads)
        assert all((row.bound or 0) <= best + 1e-5 for row in (*result.trace, result))
        if result.status == "optimal":
            assert result.objective == approx(best, rel=1e-4)
        outcomes.add((result.status, result.objective is not None))
    assert outcomes == {("time_limit", False), ("time_limit", True), ("optimal", True)}


def test_any_number_of_switches_matches_benders():
    results = [
        solve("pglib:case5_pjm", method=m, max_switches=99, scenarios="none")
        for m in ("screen", "benders")
    ]
    assert len(results[0].opened) > 0
    assert results[0].objective == approx(results[1].objective, rel=1e-4)


def test_an_uncongested_grid_needs_no_enumeration():
    result = solve("pglib:case24_ieee_rts", max_switches=10, **SCREEN)
    assert (result.status, result.nodes) == ("optimal", 1)


@pytest.mark.parametrize("seed", [0, 2, 4, 8, 10, 14, -2, -4, -8])
def test_the_transport_bound_is_that_of_one_lp_with_no_potential_law(seed):
    network, parameters = any_network(seed), Parameters(overload_cost=300)
    network = replace(
        network, shift=0 * network.shift, lower=network.lower / 4, upper=network.upper / 4
    )
    *_, bound = transport_bounds(Problem.of(network, parameters), Stopwatch())
    scenarios = oracle.scenarios_of(network)
    assert bound == approx(
        oracle.cheapest(network, parameters, (), scenarios, potential_law=False)[0]
    )


@pytest.mark.slow
def test_a_proof_out_of_reach_gets_the_transport_bound_better_plans_and_a_forecast(monkeypatch):
    def stop_after_some_perturbations(*arguments):
        perturb(*arguments)
        if next(calls) >= 3 and finished:
            with_ticks(monkeypatch, 0)

    def bounds_to_the_end(*arguments):
        yield from transport_bounds(*arguments)
        finished.append(True)

    calls, perturb, finished = count(), search.perturb, []
    monkeypatch.setattr(search, "transport_bounds", bounds_to_the_end)
    monkeypatch.setattr(search, "perturb", stop_after_some_perturbations)
    monkeypatch.setattr(search, "SLICE_S", 0.05)
    # The forecast must not depend on this machine, so each look at the clock takes a millisecond.
    monkeypatch.setattr("solver.support.stopwatch.perf_counter", count(0, 0.001).__next__)
    network = load_instance("pglib:case60_c__api").network()
    result = solve(network, max_switches=12, time_limit=300, **SCREEN)
    monkeypatch.undo()
    *_, bound = transport_bounds(Problem.of(network, Parameters()), Stopwatch())
    assert result.status == "time_limit"
    assert bound <= result.bound < result.objective
    assert result.trace[-1].settled < 0.01 and result.trace[-1].proof_time_s > 300
    assert result.objective <= solve(network, max_switches=2, **SCREEN).objective


def test_greedy_steps_reach_a_feasible_plan_that_needs_three_switches():
    # Each short arc takes most of its town's flow, and so breaks its own tight limit.
    towns = [Node(name, demand=1.0) for name in "abc"]
    arcs = [
        Arc("plant", town.name, conductance=y, upper=limit)
        for town in towns
        for y, limit in ((2, 1.0), (2, 1.0), (20, 0.01))
    ]
    network = build_network([Node("plant"), *towns], arcs, [Injection("plant", max=3)])
    tools = bounder_of(network, Parameters(max_switches=3, scenarios="none"))
    assert local_search.descend(tools, ()) == (2, 5, 8)


def test_a_long_trace_is_thinned_and_still_adds_up(monkeypatch):
    whole = solve("pglib:case57_ieee", max_switches=2, **SCREEN)
    monkeypatch.setattr(trace, "_EVERY_ITERATION", 3)
    thin = solve("pglib:case57_ieee", max_switches=2, **SCREEN)
    assert len(thin.trace) < len(whole.trace)
    assert (thin.iterations, thin.cuts_added) == (whole.iterations, whole.cuts_added)


def test_an_lp_that_fails_is_tried_in_other_ways(monkeypatch):
    def only_by_the_primal_simplex(self):
        if self.getOptionValue("simplex_strategy")[1] == 4:
            run(self)

    run = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", only_by_the_primal_simplex)
    assert solve("pglib:case5_pjm", **SCREEN).objective == approx(457.391919)


@pytest.mark.parametrize("hard", [(), (2,), (5,)])
def test_an_lp_that_fails_in_every_way_costs_only_its_own_topology(hard, monkeypatch):
    def fail_in_one_topology(self):
        if self.opened == hard and len(self.rows):
            raise highs.HardLpError("Too hard.")
        return honest(self)

    honest = DispatchLp.solve
    monkeypatch.setattr(DispatchLp, "solve", fail_in_one_topology)
    result = solve("pglib:case39_epri", **SCREEN)
    assert (result.status, "Too hard" in result.message) == ("error", True)
    assert (result.opened == (6,)) == (hard != (5,))
    assert result.bound <= 11571.679 <= result.objective + 0.01


@pytest.mark.slow
def test_a_barely_infeasible_lp_does_not_end_the_search():
    if not (path := SHARED / "generated/case302_s77_1.m").exists():
        pytest.skip("the generated grids are not beside this checkout")
    assert solve(path, max_switches=2, **SCREEN).objective == approx(32607.00, rel=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        "method='screen', max_switches=9, threads=2",
        "warm_start=True",
        "backend='scip', cut_storage='pool'",
    ],
)
def test_ctrl_c_leaves_the_best_plan_and_a_bound(settings):
    script = f"""
import cutsweep, signal
presses = [signal.SIGINT]
def press(row):
    if row.iteration > 10 and row.incumbent and presses:
        signal.raise_signal(presses.pop())
try:
    cutsweep.solve("pglib:case118_ieee__api", {settings}, on_iteration=press)
except KeyboardInterrupt as stop:
    print(stop.result.status, stop.result.bound < stop.result.objective)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split()[-2:] == ["interrupted", "True"]


def test_forgetting_certificates_changes_no_answer(monkeypatch):
    def note(self, *arguments):
        remember(self, *arguments)
        kept.append(len(self._known))

    kept, remember = [], Bounder._remember
    monkeypatch.setattr(Bounder, "_remember", note)
    monkeypatch.setattr(bounder, "_REMEMBERED_BYTES", 0)
    monkeypatch.setattr(bounder, "_LEAST_REMEMBERED", 2)
    result = solve("pglib:case57_ieee", max_switches=2, **SCREEN)
    assert (result.objective, max(kept)) == (approx(746.627254, rel=1e-4), 2)
    assert len(kept) > 2
