"""Branch-and-Benders-cut: one MIP solve, with filtered cuts at each integer candidate."""

from dataclasses import replace
from math import inf

from solver.answers.answer import STOPS, Answer, status_after
from solver.backends.interface import MipOutcome
from solver.backends.milp import Milp
from solver.benders.separator import CutSelector, Separator
from solver.benders.source import CutSource
from solver.errors import NumericalError
from solver.family import SolveContext
from solver.support.arrays import Floats


def solve_benders(
    master: Milp,
    source: CutSource,
    selector: CutSelector,
    context: SolveContext,
    start: Floats | None,
) -> Answer:
    """Solve `master`, which has the first stage and then the estimates θ, with cuts from `source`.

    `start` is a feasible first stage to begin with. A solve that stops early returns the cheapest
    candidate that was feasible in all scenarios, whether or not the MIP solver had accepted it.
    """
    separator = Separator(master, source, selector, context)
    message = ""
    try:
        if start is not None:
            separator.start_from(start)
        outcome = context.backend.solve(master, context.settings, separator)
    except STOPS as stop:
        outcome = MipOutcome(status_after(stop), None, separator.last_bound, nodes=0)
    except NumericalError as error:
        outcome, message = MipOutcome("cut_error", None, None, nodes=0), str(error)
    if outcome.status not in ("optimal", "infeasible", "unbounded"):
        outcome = replace(outcome, point=separator.best_solution)
    best_seen = None if separator.best_seen == inf else separator.best_seen
    return replace(outcome.answer(master), best_seen=best_seen, message=message)
