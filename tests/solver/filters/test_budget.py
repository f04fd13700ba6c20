import numpy as np
import pytest

from solver.filters.selection import cut_budget
from tests.solver.filters.pools import added, make_context, make_pool, two_bundles


@pytest.mark.parametrize(
    ("budget", "n_scenarios", "k"),
    [
        (10, 178, 10),
        ("scenarios:0.05", 178, 9),
        ("scenarios:0.05", 60, 3),
        ("scenarios:0.05", 61, 4),
        ("scenarios:0.05", 1, 1),
        ("scenarios:0.07", 100, 7),  # 0.07 * 100 is 7.000000000000001.
        ("violated:0.25", 178, 7),
        ("violated:0.28", 178, 7),  # So is 0.28 * 25.
    ],
)
def test_shares_are_rounded_up_exactly(budget, n_scenarios, k):
    pool = make_pool(np.ones(25))
    assert cut_budget(pool, make_context(pool, budget=budget, n_scenarios=n_scenarios)) == k


@pytest.mark.parametrize(
    ("open_gap", "expected"),
    [(-1, [1]), (0, [1]), (3.9, [1]), (4, [1, 3]), (6.1, [1, 2, 3]), (99, [0, 1, 2, 3])],
)
def test_gap_adds_cuts_until_their_violations_exceed_the_threshold(open_gap, expected):
    pool = make_pool([1, 8, 2, 4])
    assert added(pool, "violation", budget="gap:2", open_gap=open_gap) == expected


@pytest.mark.parametrize("open_gap", [None, np.inf])
def test_gap_uses_the_default_budget_until_there_is_an_incumbent(open_gap):
    pool = make_pool([1, 8, 2, 4])
    assert added(pool, "violation", budget="gap:2", open_gap=open_gap, n_scenarios=40) == [1, 3]


def test_gap_counts_a_feasibility_cut_at_its_true_violation():
    pool = make_pool([0.5, 8, 4, 2], feasibility=[0])
    assert added(pool, "violation", budget="gap:1", open_gap=10) == [0, 1, 2]


def test_gap_gives_a_clustering_filter_as_many_clusters_as_violation_would_take_cuts():
    assert added(two_bundles(), "hybrid", budget="gap:1", open_gap=10) == [0, 4]
