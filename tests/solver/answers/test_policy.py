"""The policy for solving again, with a script in place of each family's numerics."""

from dataclasses import dataclass, replace

import pytest

from solver.answers.answer import Answer
from solver.answers.policy import MAX_SOLVES, Check, Policy, cheaper
from solver.answers.trace import Trace
from solver.answers.verdict import SolutionCheck
from solver.support.stopwatch import Stopwatch

RISK = "a big-M"


def point(cost, violation="", size=None):
    return SolutionCheck(cost, size or abs(cost), {"solution": (cost,)}, violation)


def optimal(cost, risk="", violation=""):
    return Check(Answer("optimal", objective=cost, bound=cost), point(cost, violation), risk)


def ended(status, risk=""):
    return Check(Answer(status), None, risk)


@dataclass(frozen=True)
class Script:
    """The checks of the method's solves in turn, and those of the second solves after each."""

    solves: list
    seconds: list
    pilot = None

    def solve(self):
        return self.solves[0].claim

    def check(self, answer, best, clock):
        return self.solves[0]

    def second_solves(self, first, best, clock):
        for each in self.seconds:
            yield each() if callable(each) else each

    def rescaled(self, failed, best):
        return replace(self, solves=self.solves[1:]) if self.solves[1:] else None

    def cause(self, result, best, clock):
        return "The cause."


def run(solves, seconds):
    policy = Policy(Trace(Stopwatch(600)), 1e-4, 600, may_stop_early=False)
    return policy.run(lambda: Script(solves, seconds))


def interrupt():
    raise KeyboardInterrupt


CASES = {
    "ordinary, unconfirmed": ([optimal(5)], [], "optimal", 5),
    "ordinary, a try that fails": ([optimal(5)], [ended("time_limit")], "optimal", 5),
    "ordinary, refuted": ([optimal(5)], [optimal(4)], "cut_error", 4),
    "risky, agreed": ([optimal(5, RISK)], [optimal(5)], "optimal", 5),
    "risky, agreed at last": ([optimal(5, RISK)], [ended("infeasible"), optimal(5)], "optimal", 5),
    "risky, no second solve": ([optimal(5, RISK)], [], "cut_error", 5),
    "risky, a dearer optimum": ([optimal(5, RISK)], [optimal(6)], "cut_error", 5),
    "risky, a leaking optimum": ([optimal(5, RISK)], [optimal(4, "", "Broken.")], "cut_error", 5),
    "refuted, then right": ([optimal(5, RISK), optimal(4, RISK)], [optimal(4)], "optimal", 4),
    "a broken row": ([optimal(3, "", "Broken.")], [], "cut_error", None),
    "a broken row, then right": ([optimal(3, "", "Broken."), optimal(4)], [], "optimal", 4),
    "an earlier solution refutes": (
        [replace(ended("cut_error"), solution=point(4)), optimal(5)],
        [],
        "cut_error",
        4,
    ),
    "infeasible, agreed": ([ended("infeasible", RISK)], [ended("infeasible")], "infeasible", None),
    "infeasible, refuted": ([ended("infeasible", RISK)], [optimal(4)], "cut_error", 4),
    "infeasible, unconfirmed": (
        [ended("infeasible", RISK)],
        [ended("cut_error")],
        "cut_error",
        None,
    ),
    "unbounded, agreed": ([ended("unbounded", RISK)], [ended("unbounded")], "unbounded", None),
    "unbounded, disputed": ([ended("unbounded", RISK)], [optimal(4)], "cut_error", 4),
    "a limit needs no second solve": ([ended("time_limit", RISK)], [interrupt], "time_limit", None),
    "interrupted": ([optimal(5, RISK)], [interrupt], "interrupted", 5),
    "too many solves": ([ended("cut_error")] * MAX_SOLVES + [optimal(5)], [], "cut_error", None),
}


@pytest.mark.parametrize(("solves", "seconds", "status", "objective"), CASES.values(), ids=CASES)
def test_the_status(solves, seconds, status, objective):
    result = run(solves, seconds)
    assert (result.status, result.objective) == (status, objective)
    assert result.solution == (() if objective is None else (objective,))
    assert (result.bound is not None) == (status == "optimal")


def test_a_risky_claim_that_time_leaves_unconfirmed_is_a_time_limit(monkeypatch):
    def outlast():
        monkeypatch.setattr(Stopwatch, "remaining", 0.0)
        return ended("time_limit")

    result = run([optimal(5, RISK)], [outlast, optimal(5)])
    assert (result.status, result.objective, result.bound) == ("time_limit", 5, None)
    assert "time ran out before a second solve agreed" in result.message
    assert RISK in result.message


def test_the_notices_say_what_was_solved_again():
    confirmed, repeated = run([optimal(5, RISK), optimal(4, RISK)], [optimal(4)]).notices
    assert RISK in confirmed
    assert "2 solves" in repeated
    assert run([optimal(5)], [optimal(5)]).notices == ()


@pytest.mark.parametrize(
    ("old", "new", "wanted"),
    [
        (None, point(5), 5),
        (point(5), point(4), 4),
        (point(5), point(4, "Broken."), 5),
        (point(4, "Broken."), point(5), 5),
        (point(4, "Broken."), None, None),
        (point(5), point(5 - 1e-12), 5),
        (point(5), point(4.9, size=1e12), 5),
    ],
)
def test_the_cheaper_solution(old, new, wanted):
    assert getattr(cheaper(old, new), "cost", None) == wanted
