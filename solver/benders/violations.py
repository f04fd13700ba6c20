"""Which scenarios reject a candidate."""

from collections.abc import Callable

import numpy as np

from solver.filters.pool import CutPool
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints, Rows


def violated_cuts(
    values: Floats, infeasible: Bools, estimates: Floats, rows: Callable[[Ints], Rows]
) -> CutPool:
    """(S,) each: a scenario's cost, or its excess if it is infeasible, and the candidate's θ.

    `rows` builds the cuts of the given ascending scenarios.
    """
    violation = values - np.where(infeasible, 0.0, estimates)
    least = tolerances.VIOLATION + tolerances.RELATIVE_VIOLATION * np.abs(values)
    scenarios = np.flatnonzero(infeasible | (violation > least))
    return CutPool(
        violations=violation[scenarios],
        is_feasibility=infeasible[scenarios],
        scenarios=scenarios,
        build=lambda positions: rows(scenarios[positions]),
    )
