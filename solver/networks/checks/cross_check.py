"""Test a method's lower bound, by searching for a cheaper plan in other units and with no big-M.

Evaluating the returned plan cannot show that rounding error has cut off a better one. So the
returned topology is solved again as an LP, and the others are screened against the bound.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class Claim:
    """What a method says that it has proven."""

    bound: float
    """No plan costs less. It is infinite if the method found the problem infeasible."""
    opened: tuple[int, ...] | None = None
    """The topology of the plan that it returned."""
    rows: LimitRows | None = None
    """Valid rows with which to start the LP of that topology."""


@dataclass(frozen=True)
class CrossCheck:
    cheaper: Plan | None
    """The best plan that was found below the bound."""
    is_confirmed: bool = False
    """Whether every topology was shown to cost the bound or more."""


def cross_check(
    evaluator: Evaluator, claim: Claim, settings: Settings, screening_s: float
) -> CrossCheck:
    """Look for a plan that costs less than the claimed bound, in the evaluator's units.

    The returned topology may take all the time on the clock of `settings`, and the others
    `screening_s` seconds of it. A search that fails or runs out of time refutes nothing.
    """
    settings = replace(settings, gap=0, threads=1)
    bound, cheaper, cost = claim.bound, None, inf
    with suppress(NumericalError, OutOfTimeError):
        if claim.opened is not None:
            solved = solve_topology(evaluator, claim.opened, settings, bound, claim.rows)
            if solved.cost < bound:
                cheaper, cost = solved.plan, solved.cost
        if screening_s:
            clock = Stopwatch(min(screening_s, settings.clock.remaining))
            settings = replace(settings, clock=clock)
            answer = solve_screen(evaluator, settings, Trace(clock), cutoff=min(bound, cost))
            if answer.status == "interrupted":
                raise KeyboardInterrupt
            if answer.point is not None:
                return CrossCheck(evaluator.problem.plan_at(answer.point))
            return CrossCheck(cheaper, cheaper is None and answer.status == "infeasible")
    return CrossCheck(cheaper)
