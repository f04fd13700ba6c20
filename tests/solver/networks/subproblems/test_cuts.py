"""Each cut is tight at its candidate and valid everywhere, judged by an independent LP."""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest

from solver.networks.model.problem import Plan, Problem
from solver.networks.subproblems.big_m import bounds_from_flows, potential_bounds
from solver.networks.subproblems.cuts import CutMaker
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.linear import LinearSubproblems
from solver.networks.subproblems.lp import LpSubproblems
from solver.parameters import Parameters
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network

SEEDS = range(-8, 20)


@cache
def sample(seed):
    """A problem, and plans on it with each scenario's LP value.

    Each plan is optimal for one scenario at random prices. So it is often on the edge of
    feasibility, where cuts are most likely to be wrong, and it balances that scenario's islands.
    """
    network, rng = any_network(seed), np.random.default_rng(abs(seed))
    parameters = Parameters(max_switches=1 + seed // 2 % 2, overload_cost=50)
    scenarios = oracle.scenarios_of(network)
    choices = oracle.topologies(network, parameters.max_switches)
    plans = []
    for choice in [0, 0, *rng.integers(len(choices), size=10)]:
        priced = replace(network, injection_cost=rng.normal(0, 1e4, len(network.injection_cost)))
        one = [scenarios[rng.integers(len(scenarios))]]
        _, injections = oracle.cheapest(priced, parameters, choices[choice], one)
        if injections is not None:
            plans.append(Plan(choices[choice], injections))
    values = [
        [oracle.cheapest(network, parameters, p.opened, [s], p.injections)[0] for s in scenarios]
        for p in plans
    ]
    return Problem.of(network, parameters), plans, np.array(values)


def pools(problem, plans, kind, big_m):
    subproblems = LpSubproblems(problem) if kind == "lp" else LinearSubproblems(Evaluator(problem))
    bounds = potential_bounds(problem, big_m)
    if big_m == "tight" and problem.max_switches == 1:
        bounds = np.minimum(bounds, bounds_from_flows(Evaluator(problem)))
    maker = CutMaker(problem, bounds, clip=big_m == "path")
    return [maker.pool(p, np.zeros(problem.n_scenarios), subproblems.solve(p)) for p in plans]


@pytest.mark.parametrize("seed", SEEDS)
def test_cuts_are_tight_at_their_candidate_and_valid_at_every_other(seed):
    problem, plans, values = sample(seed)
    feasible = values < inf
    points = np.hstack([[problem.point_of(plan) for plan in plans], np.where(feasible, values, 0)])
    for kind, big_m in [
        ("linear", "path"),
        ("linear", "global"),
        ("linear", "tight"),
        ("lp", "path"),
    ]:
        for own, pool in enumerate(pools(problem, plans, kind, big_m)):
            assert pool.scenarios.tolist() == np.flatnonzero(values[own] > 1e-5).tolist()
            assert (pool.is_feasibility == ~feasible[own, pool.scenarios]).all()
            violation = points @ pool.coefficients.T - pool.rhs
            expected = np.where(pool.is_feasibility, pool.violations, 0)
            assert violation[own] == pytest.approx(expected, abs=1e-5)
            assert (violation[feasible[:, pool.scenarios]] < 1e-5).all()


def test_the_sample_holds_every_kind_of_cut():
    seen = dict.fromkeys(["overload", "limit", "island", "balanced island", "ideal", "relief"], 0)
    for seed in SEEDS:
        problem, plans, values = sample(seed)
        evaluator = Evaluator(problem)
        for plan, value in zip(plans, values, strict=True):
            found = evaluator.evaluate(plan)
            broken = found.broken[found.broken.excess > 1e-5]
            is_bridge = (found.outages.arcs[broken.scenario] == broken.arc[:, None]).any(axis=1)
            bridged = [
                any(tie and arc < problem.network.n_arcs for arc, tie in zip(*row, strict=True))
                for row in zip(found.outages.arcs, found.outages.is_bridge, strict=True)
            ]
            seen["overload"] += len(found.overloads.arc)
            seen["limit"] += (~is_bridge).sum()
            seen["island"] += is_bridge.sum()
            seen["balanced island"] += (value[bridged] < inf).sum()
            seen["ideal"] += np.isinf(problem.network.conductance[found.overloads.arc]).sum()
            seen["relief"] += (problem.hard_limit(broken.arc, broken.sign)[~is_bridge] < 0).sum()
    assert min(seen.values()) >= 5, seen


@pytest.mark.parametrize("kind", ["linear", "lp"])
def test_cuts_do_not_depend_on_the_order_of_the_nodes(kind):
    problem, plans, _ = sample(2)
    network = problem.network
    flip = np.arange(network.n_nodes)[::-1]
    flipped = replace(
        network,
        demand=network.demand[flip],
        tail=flip[network.tail],
        head=flip[network.head],
        injection_node=flip[network.injection_node],
    )
    (original,) = pools(problem, plans[:1], kind, "global")
    (renamed,) = pools(replace(problem, network=flipped), plans[:1], kind, "global")
    assert len(original) > 0
    assert renamed.coefficients == pytest.approx(original.coefficients, abs=1e-6)
