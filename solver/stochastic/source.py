"""A program's scenarios, as a source of Benders cuts."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from solver.benders.protocol import Separation
from solver.benders.violations import violated_cuts
from solver.stochastic.program import Evaluation, Program
from solver.support.arrays import Floats, Ints, Rows

_REMEMBERED_NUMBERS = 2**23


class ProgramCuts:
    """A filter makes the master return to one plan many times, so evaluations are remembered."""

    has_big_m = False

    def __init__(self, program: Program, evaluate: Callable[[Floats], Evaluation]) -> None:
        self.n_scenarios = program.n_scenarios
        self._program = program
        size = _REMEMBERED_NUMBERS // (self.n_scenarios * len(program.first_stage.cost))
        self._evaluate = lru_cache(min(max(size, 1), 1024))(
            lambda key: evaluate(np.frombuffer(key))
        )

    def separate(self, point: Floats) -> Separation:
        plan = self._program.plan_at(point)
        found = self._evaluate(plan.tobytes())
        rows = partial(cut_rows, found, plan)
        pool = violated_cuts(found.values, found.infeasible, point[len(plan) :], rows)
        return Separation(pool, None if found.infeasible.any() else np.append(plan, found.values))


def cut_rows(found: Evaluation, plan: Floats, scenarios: Ints) -> Rows:
    """θ_s ≥ value + slopes · (x − plan), with 0 for θ_s if s is infeasible."""
    slopes = found.slopes[scenarios]
    coefficients = np.zeros((len(scenarios), len(plan) + len(found.values)))
    coefficients[:, : len(plan)] = slopes
    coefficients[np.arange(len(scenarios)), len(plan) + scenarios] = (
        found.infeasible[scenarios] - 1.0
    )
    return coefficients, slopes @ plan - found.values[scenarios]
