import pytest
from pytest import approx

from solver.answers.answer import Answer
from solver.answers.verdict import SolutionCheck, decide_status


def costing(cost, violation="", size=100):
    return SolutionCheck(cost, size, {"solution": (1.0,)}, violation)


def optimal(objective, bound, **more):
    return Answer("optimal", objective=objective, bound=bound, **more)


CASES = {
    "closed": (optimal(100, 100), costing(100), "optimal", 100, ""),
    "within the gap": (optimal(100, 99.995), costing(100), "optimal", 99.995, ""),
    "a bound a hair too high": (optimal(100, 100.0001), costing(100), "optimal", 100, ""),
    "zero, within rounding": (optimal(0, -1e-8), costing(0), "optimal", -1e-8, ""),
    "a bound too high": (optimal(101, 101), costing(100), "cut_error", None, "exceeds"),
    "a cheaper point seen": (
        optimal(100, 100, best_seen=99),
        costing(100),
        "cut_error",
        None,
        "exc",
    ),
    "dearer than believed": (optimal(99, 99), costing(100), "cut_error", None, "believed"),
    "an open gap": (optimal(100, 99), costing(100), "cut_error", None, "could not close"),
    "no solution": (optimal(100, 100), None, "cut_error", None, "without a solution"),
    "a broken row": (optimal(100, 100), costing(100, "Row 3."), "cut_error", None, "Row 3."),
    "infeasible": (Answer("infeasible"), None, "infeasible", None, ""),
    "not infeasible": (Answer("infeasible"), costing(100), "cut_error", None, "infeasibility"),
    "unbounded": (Answer("unbounded"), costing(100), "unbounded", None, ""),
    "a limit": (Answer("time_limit", bound=50), costing(100), "time_limit", 50, ""),
    "a limit, broken": (Answer("time_limit", bound=50), costing(9, "Row 3."), "time_limit", 50, ""),
    "a limit, refuted": (Answer("time_limit", bound=101), costing(100), "cut_error", None, "exc"),
}


@pytest.mark.parametrize(("answer", "check", "status", "bound", "words"), CASES.values(), ids=CASES)
def test_the_status(answer, check, status, bound, words):
    result = decide_status(answer, check, gap=1e-4)
    assert (result.status, result.bound) == (status, bound and approx(bound))
    assert words in result.message
    has_solution = check is not None and not check.violation and status != "unbounded"
    assert (result.objective is not None, bool(result.solution)) == (has_solution, has_solution)


def test_the_users_own_options_may_stop_a_solver_early():
    result = decide_status(optimal(100, 99), costing(100), gap=1e-4, may_stop_early=True)
    assert (result.status, result.final_gap) == ("work_limit", approx(0.01))
