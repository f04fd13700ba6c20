"""Test a method's lower bound, by searching for a cheaper plan in other units and with no big-M.

Evaluating the returned plan cannot show that rounding error has cut off a better one. So the
returned topology is solved again as an LP, and the others are screened against the bound.
"""

from contextlib import suppress
from dataclasses import replace
from math import inf

from solver.answers.trace import Trace
from solver.backends.interface import Settings
from solver.errors import NumericalError
from solver.networks.model.problem import Plan
from solver.networks.screen.cutting_planes import solve_topology
from solver.networks.screen.limit_rows import LimitRows
from solver.networks.screen.search import solve_screen
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.stopwatch import OutOfTimeError, Stopwatch


def cross_check(
    evaluator: Evaluator,
    bound: float,
    opened: tuple[int, ...] | None,
    rows: LimitRows | None,
    settings: Settings,
    screening_s: float,
) -> tuple[Plan | None, bool]:
    """The best plan below `bound`, and whether every topology was shown to cost that or more.

    The returned topology, `opened`, starts from these valid `rows`, and may take all the time on
    the clock of `settings`. The others get `screening_s` seconds of it. A search that fails or runs
    out of time refutes nothing.
    """
    settings, cheaper, cost = replace(settings, gap=0, threads=1), None, inf
    with suppress(NumericalError, OutOfTimeError):
        if opened is not None:
            solved = solve_topology(evaluator, opened, settings, bound, rows)
            if solved.cost < bound:
                cheaper, cost = solved.plan, solved.cost
        if screening_s:
            clock = Stopwatch(min(screening_s, settings.clock.remaining))
            settings = replace(settings, clock=clock)
            answer = solve_screen(evaluator, settings, Trace(clock), cutoff=min(bound, cost))
            if answer.status == "interrupted":
                raise KeyboardInterrupt
            if answer.point is not None:
                return evaluator.problem.plan_at(answer.point), False
            return cheaper, cheaper is None and answer.status == "infeasible"
    return cheaper, False
