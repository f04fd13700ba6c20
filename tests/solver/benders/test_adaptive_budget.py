import numpy as np
import pytest

from solver import solve
from solver.benders.adaptive_budget import AdaptiveBudget


def test_it_grows_while_the_plan_returns_or_the_estimate_stalls_and_then_shrinks():
    steps = [(0, 10), (0, 60), (0, 90), (1, 91), (2, 30), (3, 80), (4, 20), (5, 70)]
    budget = AdaptiveBudget()
    factors = [budget.factor(np.array([plan]), estimate, violation=100) for plan, estimate in steps]
    assert factors == pytest.approx([1.4**n for n in (0, 1, 2, 3, 2, 1, 0, 0)])


def test_with_no_integers_only_a_stall_counts():
    budget = AdaptiveBudget()
    assert [budget.factor(np.zeros(0), estimate, 100) for estimate in (0, 50, 51)] == [1, 1, 1.4]


def test_a_solve_starts_at_the_share_and_comes_back_to_it():
    result = solve("pglib:case39_epri", "violation", budget="progress:0.05", threads=1)
    added = [row.cuts_added for row in result.trace if row.pool_size > row.cuts_added]
    assert added[0] <= 3 < max(added)
    assert min(added[added.index(max(added)) :]) <= 4
