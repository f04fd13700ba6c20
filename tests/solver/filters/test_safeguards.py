import numpy as np
import pytest

from solver import InputError, Strategy, solve
from tests.solver.filters.pools import added, make_pool


def returning(choice):
    return Strategy.of(lambda pool, k, context: choice)


@pytest.mark.parametrize("feasibility_first", [True, False])
@pytest.mark.parametrize("nothing", [[], (), set(), np.array([])])
def test_a_filter_that_picks_nothing_still_adds_the_most_violated_cut(nothing, feasibility_first):
    pool = make_pool([1e-6, 3e-6, 2e-6])
    assert added(pool, returning(nothing), budget=1, feasibility_first=feasibility_first) == [1]


@pytest.mark.parametrize(
    ("violations", "expected"),
    [([9e-4, 1, 5], [0, 2]), ([1e-3, 1, 5], [0]), ([1e-5, 2e-5], [0, 1]), ([1e-5, 1e-5], [0])],
)
def test_a_barely_violated_choice_is_joined_by_a_more_violated_cut(violations, expected):
    assert added(make_pool(violations), returning([0]), budget=1) == expected


@pytest.mark.parametrize(("normal", "expected"), [([1, 1e4], [0, 1]), ([1e8, 1e3], [0])])
def test_barely_is_measured_against_the_continuous_coefficients(normal, expected):
    pool = make_pool([0.02, 5], [normal, [1, 1]])
    assert added(pool, returning([0]), budget=1, n_binary=1) == expected


def test_gurobi_accepts_no_candidate_for_a_filter_that_picks_the_least_violated_cut():
    weakest = Strategy.of(lambda pool, k, context: [pool.violations.argmin()])
    for strategy in (weakest, "diversity"):
        result = solve("pglib:case39_epri", strategy, budget=1, feasibility_first=False, threads=1)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(11571.678196, rel=1e-4)


@pytest.mark.parametrize(("choice", "expected"), [([0], [0, 3]), ([2], [1, 2]), ([], [1, 3])])
def test_the_missing_kind_is_added(choice, expected):
    pool = make_pool([1, 2, 3, 4], feasibility=[0, 1])
    assert added(pool, returning(choice), budget=1) == expected


@pytest.mark.parametrize(
    "make", [list, tuple, set, iter, np.array, lambda at: np.array(at, dtype=np.uint8)]
)
def test_positions_may_repeat_and_come_in_any_order_or_container(make):
    assert added(make_pool([1, 2, 3]), returning(make([2, 0, 2])), budget=1) == [0, 2]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (None, "returned None"),
        (1, "flat list"),
        ("01", "flat list"),
        ([0.5], "integer positions"),
        ([[0, 1]], "flat list"),
        ([0, [1]], "flat list"),
        ([10**30], "integer positions"),
        ([True, False, True], "flatnonzero"),
        ([3], "position 3, but this pool's positions run from 0 to 2"),
        ([-1], "position -1"),
    ],
)
def test_nonsense_is_refused_in_the_name_of_the_filter(choice, message):
    with pytest.raises(InputError, match=f"The filter '<lambda>'.*{message}"):
        added(make_pool([1, 2, 3]), returning(choice), budget=1)


@pytest.mark.parametrize(
    "name", ["violations", "is_feasibility", "scenarios", "coefficients", "rhs", "objective"]
)
def test_a_filter_cannot_write_to_what_it_is_given(name):
    def scribble(pool, k, context):
        getattr(context if name == "objective" else pool, name)[0] = 0

    with pytest.raises(ValueError, match="read-only"):
        added(make_pool([1, 2, 3]), Strategy.of(scribble), budget=1)
