"""No route gives a false status, objective or bound on the textbook models."""

import pytest

from solver import Result
from solver.stochastic import auto, solving
from tests.solver.stochastic.differential import judged, outcomes
from tests.solver.stochastic.textbook import FAMILIES


@pytest.mark.parametrize(
    "seed",
    [
        1,
        7,
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(14, 14 + 5 * len(FAMILIES))),
    ],
)
def test_every_route_agrees_with_two_plain_solvers(seed):
    found = outcomes(seed)
    assert len(found) == 5
    # How far plain Benders gets in its time depends on the machine. It must never be wrong.
    assert [each for each in found if each[0] not in ("right", "time_limit")] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(101, 101 + len(FAMILIES)))
def test_so_do_the_routes_that_large_problems_take(seed, monkeypatch):
    """With these sizes at 0, HiGHS has neither a first try nor the first of the second solves."""
    for name in ("SMALL_MODEL", "LARGE_MODEL"):
        monkeypatch.setattr(solving, name, 0)
    for name in ("SMALL_TREE_TRY", "LP_TRY", "LARGE_TREE_TRY", "WIDE_TRY"):
        monkeypatch.setattr(auto, name, (0, None))
    test_every_route_agrees_with_two_plain_solvers(seed)


@pytest.mark.parametrize(
    ("result", "wanted"),
    [
        (Result("optimal", -20, -20), "right"),
        (Result("infeasible"), "false status"),
        (Result("optimal", -19, -21), "false objective"),
        (Result("time_limit", -21), "false objective"),
        (Result("time_limit", None, -19), "false bound"),
        (Result("cut_error", -19), "cut_error"),
    ],
)
def test_the_judge_can_tell_a_false_answer(result, wanted):
    assert judged(result, "optimal", -10, factor=2) == wanted
