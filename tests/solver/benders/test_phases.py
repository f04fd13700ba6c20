"""How the answers of Benders' phases combine, and when an acceleration takes part."""

from types import SimpleNamespace

import numpy as np
import pytest

from solver import InputError, Parameters, Strategy
from solver.answers import progress
from solver.answers.answer import Answer
from solver.answers.trace import Trace
from solver.backends.interface import Settings
from solver.benders.phases import Acceleration, Benders, Decomposition, Phase
from solver.family import SolveContext
from solver.support.stopwatch import Stopwatch

POINT = np.ones(1)
RELAXED = Answer("optimal", POINT, objective=5, bound=5, nodes=2, best_seen=5)


class Scripted(Benders):
    """Its problem is the list of its phases."""

    def memory(self, problem, parameters):
        return 0

    def solve(self, problem, context):
        parts = Decomposition(None, SimpleNamespace(n_scenarios=1), context)
        parts.phases = list(problem)
        return self.run(problem, parts, context)


def context_of(listener=None, **values):
    clock = Stopwatch()
    settings = Settings(clock, 0, 0, 1, None, progress=progress.ProgressReporter(clock, listener))
    return SolveContext(Strategy("default"), Parameters(**values), settings, Trace(clock), None)


def giving(answer, is_relaxation=False):
    return Phase(lambda context: answer, is_relaxation)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (RELAXED, Answer("optimal", POINT, 7, 7, 3), ("optimal", 7, 7, 5)),
        (RELAXED, Answer("time_limit", POINT, 9, 4, 3), ("time_limit", 9, 5, 5)),
        (RELAXED, Answer("interrupted"), ("interrupted", None, 5, 2)),
        (RELAXED, Answer("infeasible"), ("infeasible", None, None, 2)),
        (RELAXED, Answer("cut_error", bound=6), ("cut_error", None, None, 2)),
        (Answer("time_limit", POINT, 6, 4, 1), RELAXED, ("time_limit", None, 4, 1)),
        (Answer("infeasible"), RELAXED, ("infeasible", None, None, 0)),
    ],
)
def test_a_relaxation_gives_its_bound_and_nodes_but_no_solution(first, second, expected):
    found = Scripted().solve([giving(first, is_relaxation=True), giving(second)], context_of())
    assert (found.status, found.objective, found.bound, found.nodes) == expected
    assert (found.point is None, found.best_seen) == (found.objective is None, None)


def test_only_the_incumbents_of_the_problem_itself_are_shown(monkeypatch):
    def phase(cost, is_relaxation):
        def solve(context):
            context.note_solution(cost, POINT)
            context.note_iteration(cost - 1, cost, 0, 0, 0)
            context.settings.progress.note_bound(cost - 1)
            return Answer("optimal")

        return Phase(solve, is_relaxation)

    monkeypatch.setattr(progress, "INTERVAL_S", 0)
    seen = []
    context = context_of(seen.append)
    Scripted().solve([phase(5, True), phase(7, False)], context)
    for rows in (context.trace.rows, seen):
        assert [(row.bound, row.incumbent) for row in rows] == [(4, None), (6, 7)]


def test_an_acceleration_acts_and_refuses_only_when_its_first_parameter_is_set():
    def refuse(problem):
        raise InputError("unsuitable")

    def add_root(problem, parts, context):
        parts.phases.insert(0, giving(RELAXED, is_relaxation=True))

    method = Scripted(Acceleration(("stabilise", "batch"), add_root, refuse))
    assert {"stabilise", "batch"} <= set(method.reads) - set(Scripted().reads)
    phases = [giving(Answer("time_limit"))]
    assert method.solve(phases, context_of(batch=0.5)).bound is None
    assert method.solve(phases, context_of(stabilise=True)).bound == 5
    method.check(phases, Parameters(batch=0.5))
    with pytest.raises(InputError, match="unsuitable"):
        method.check(phases, Parameters(stabilise=True))
