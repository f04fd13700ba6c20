"""Cuts for integer recourse, by the integer L-shaped method of Laporte and Louveaux.

Let x̄ be binary, and let H(x) count the variables in which x differs from x̄. If the integer
recourse costs δ more at x̄ than its LP relaxation does, then

    θ ≥ (the LP's cut at x̄) + δ · (1 − H(x))

is exact at x̄, and at any other binary x it says no more than the LP's cut. If the integer recourse
is infeasible at x̄, the cut is H(x) ≥ 1. Only the variables that the scenario depends on count.
"""

from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np

from solver.backends.highs import new_mip_solver, run_until
from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.stochastic.program import Evaluation, Recourse
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

_WHOLE = 1e-9
_Status = highspy.HighsModelStatus


def with_integer_recourse(
    scenarios: Sequence[Recourse], x: Floats, relaxed: Evaluation, clock: Stopwatch
) -> Evaluation:
    """The exact evaluation of some scenarios at `x`, given that of their LP relaxations."""
    values, slopes = relaxed.values.copy(), relaxed.slopes.copy()
    infeasible, second_stage = relaxed.infeasible.copy(), relaxed.second_stage.copy()
    solutions = np.split(second_stage, np.cumsum([len(each.lp.cost) for each in scenarios])[:-1])
    for s, (scenario, y) in enumerate(zip(scenarios, solutions, strict=True)):
        if infeasible[s] or _is_whole(scenario.lp, y):
            continue
        distance = np.zeros(len(x))  # The gradient of H.
        distance[scenario.technology.indices] = 1 - 2 * x[scenario.technology.indices]
        if (solution := _solve_mip(scenario, x, clock)) is None:
            values[s], slopes[s], infeasible[s] = 1, -distance, True
        else:
            y[:] = solution
            increase = max(scenario.lp.cost @ solution - values[s], 0)
            values[s], slopes[s] = values[s] + increase, slopes[s] - increase * distance
    return Evaluation(values, slopes, infeasible, second_stage)


def _is_whole(lp: Milp, y: Floats) -> bool:
    """Whether rounding the integers would change neither them nor, through a big-M, any row."""
    change = np.where(lp.is_integer, y - y.round(), 0)
    return bool(np.abs(change).max() <= _WHOLE and (np.abs(lp.matrix @ change) <= _WHOLE).all())


def _solve_mip(scenario: Recourse, x: Floats, clock: Stopwatch) -> Floats | None:
    """An optimal second stage, or None if there is no feasible one."""
    lp, activity = scenario.lp, scenario.technology @ x
    model = replace(lp, row_lower=lp.row_lower - activity, row_upper=lp.row_upper - activity)
    highs = new_mip_solver(model, gap=0)
    if (status := run_until(highs, clock)) == _Status.kOptimal:
        return np.array(highs.getSolution().col_value)
    # The LP relaxation is bounded, so "unbounded or infeasible" means infeasible.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return None
    raise NumericalError(f"HiGHS ended a scenario's MIP with: {highs.modelStatusToString(status)}.")
