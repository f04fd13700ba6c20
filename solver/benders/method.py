"""Branch-and-Benders-cut: one MIP solve, with filtered cuts at each integer candidate."""

from dataclasses import replace
from math import inf

from solver.answers.answer import ENDINGS, Answer, ended_by
from solver.answers.verdict import PROOFS
from solver.backends.milp import Milp
from solver.benders.separator import CutSelector, Separator
from solver.benders.source import CutSource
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
    try:
        if start is not None:
            separator.start_from(start)
        answer = context.backend.solve(master, context.settings, separator)
    except ENDINGS as error:
        answer = ended_by(error, separator.last_bound)
    if answer.status not in PROOFS:
        answer = replace(answer, point=separator.best_solution, objective=None)
    return replace(answer, best_seen=None if separator.best_seen == inf else separator.best_seen)
