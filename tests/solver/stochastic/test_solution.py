"""The check of a point takes each row's tolerance from that row alone."""

from math import inf

import numpy as np
import pytest
from pytest import approx

from solver import FirstStage, Parameters, Scenario, TwoStageProblem
from solver.stochastic.risk import Extremes
from solver.stochastic.solution import Checker
from solver.stochastic.validation import standard_form


def linked(big_m=10.0, demand=2.0, entry=0.0, side=0.0, other=1.0, penalty=1.0, copies=1):
    """A binary opens y. The rows are its link, its demand, and the demand for another good z."""
    day = Scenario(
        1 / copies,
        cost=[1, penalty],
        technology=[[-big_m], [0], [0]],
        recourse=[[1, entry], [1, 0], [0, 1]],
        row_lower=[-inf, demand, other],
        row_upper=[side, inf, inf],
    )
    problem = TwoStageProblem(FirstStage([5], upper=1, integer=True), [day] * copies)
    return Checker(standard_form(problem, Parameters()), ["open"])


CASES = {
    "feasible": (linked(), (1, 2, 1), ""),
    "within a millionth": (linked(), (1, 2 - 1e-6, 1), ""),
    "short": (linked(), (1, 2 - 1e-4, 1), "row 2 of scenario 1"),
    "a binary near 0 is 0": (linked(big_m=1e10), (1e-9, 2, 1), "row 1 of scenario 1"),
    "a big-M forgives no leak": (linked(big_m=1e8, demand=0), (0, 1e-6, 1), "row 1"),
    "a large row forgives no small one": (linked(demand=1e-3, other=1e9), (1, 0, 1e9), "row 2"),
    "nor one that cancels its side": (linked(big_m=-1e8, side=1e8 + 1), (1, 2, 1), "row 1"),
    "large terms hide no small one": (linked(3, entry=-1), (1, 1e9 + 4, 1e9), "row 1"),
    "nor one that is absent": (linked(demand=2e9, big_m=3e9), (1, 2e9 - 1, 1), "row 2"),
    "a side of residue": (linked(demand=0, side=-5.6e-17), (0, 0, 1), ""),
    "an entry of residue": (linked(demand=0, entry=5.6e-17, other=1e6), (0, 0, 1e6), ""),
    "a small entry is no residue": (
        linked(demand=0, entry=1e-12, other=1e12),
        (0, 0, 1e12),
        "row 1",
    ),
    "tiny sides alone are no residue": (linked(demand=2e-13, other=1e-13), (1, 0, 1e-13), "row 2"),
    "not a number": (linked(), (1, np.nan, 1), "row"),
}


@pytest.mark.parametrize(("checker", "point", "words"), CASES.values(), ids=CASES)
def test_the_broken_row(checker, point, words):
    x, *second = point
    found = checker.check(np.array([x, 1, *second], float)).violation
    assert bool(found) == bool(words)
    assert words in found


def test_the_cost_is_that_of_the_rounded_point_inside_its_bounds():
    found = linked(other=0).check(np.array([0.9999, 1, 2, -0.5]))
    assert (found.cost, found.solution) == (approx(5 + 2), {"solution": (1.0,)})


def test_a_row_is_found_in_any_block_of_scenarios():
    point = np.r_[1, 1, np.tile([2.0, 1], 1200)]
    point[-3] = 0.5
    assert "row 3 of scenario 1199 by 0.5" in linked(copies=1200).check(point).violation


@pytest.mark.parametrize(
    ("checker", "words"),
    [
        (linked(), ""),
        (linked(big_m=9999, demand=1e3), ""),
        (linked(big_m=1e4), "a coefficient of 1e+04"),
        (linked(entry=5.6e-17), "a coefficient of 5.6e-17"),
        (linked(other=1e6), "a right-hand side of 1e+06"),
        (linked(demand=1e-5), "a right-hand side of 1e-05"),
        (linked(penalty=1e5), "a cost far above"),
        (linked(penalty=1e-7), "costs from 1e-07 to 5"),
    ],
)
def test_what_is_risky(checker, words):
    found = Extremes.of(checker.program).risk(cost_size=10)
    assert (bool(found), words in found) == (bool(words), True)
