"""Batches give the cuts of a whole evaluation, and stop only for a candidate that they reject."""

import numpy as np
import pytest

from solver import Parameters, load_instance
from solver.networks.model.problem import Plan, Problem
from solver.networks.subproblems.batches import Batches
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.linear import LinearSubproblems
from solver.networks.subproblems.lp import LpSubproblems

PROBLEM = Problem.of(load_instance("pglib:case39_epri").network(angle_limit=90), Parameters())
LIMITS = PROBLEM.network.injection_max
PLAN = Plan((), LIMITS * PROBLEM.network.demand.sum() / LIMITS.sum())
LINEAR = LinearSubproblems(Evaluator(PROBLEM))
COSTS = LINEAR.solve(PLAN).value


@pytest.mark.parametrize("subproblems", [LINEAR, LpSubproblems(PROBLEM)], ids=["linear", "lp"])
def test_each_batch_adds_its_scenarios_to_what_is_known(subproblems):
    everything = np.arange(PROBLEM.n_scenarios)
    first, both = subproblems.in_batches(PLAN, [everything[1::2], everything[::2]])
    assert first.is_solved.tolist() == (everything % 2 == 1).tolist() and both.is_solved.all()
    assert first.value == pytest.approx(COSTS * first.is_solved)
    assert both.value == pytest.approx(COSTS)
    costly = np.flatnonzero(COSTS)
    slopes = LINEAR.solve(PLAN).duals(costly).slopes
    assert both.duals(costly).slopes == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("rule", ["cyclic", "random", "violated"])
def test_batches_stop_early_only_with_a_violated_cut_that_shows_the_plan_to_be_no_better(rule):
    batches = Batches(PROBLEM, 0.1, rule, seed=0)
    is_short = np.arange(len(COSTS)) % 8 == 0
    estimates = np.where(is_short, COSTS - 1, COSTS + 100)
    assert batches.solve(LINEAR, PLAN, estimates).is_solved.all()  # There is no plan to beat yet.
    assert batches.solve(LINEAR, PLAN, COSTS + 1).is_solved.all()  # No cut is violated.
    assert batches.solve(LINEAR, PLAN, COSTS - 1).is_solved.all()  # It may be the better plan.
    solved = batches.solve(LINEAR, PLAN, estimates).is_solved
    assert not solved.all() and is_short[solved].any()
    if rule == "violated":
        assert solved.sum() == 4 and is_short[solved].all()
