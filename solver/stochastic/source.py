"""A two-stage program's scenarios, as a source of Benders cuts."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from math import inf

import numpy as np

from solver.benders.source import Separation, violated_cuts
from solver.stochastic.program import Evaluation, Program
from solver.support import tolerances
from solver.support.arrays import Floats, Ints, Rows

_CACHED_NUMBERS = 2**23


class ProgramCuts:
    """Evaluates candidates, with a cache: a filter makes the master return to one x many times."""

    has_big_m = False

    def __init__(self, program: Program, evaluate: Callable[[Floats], Evaluation]) -> None:
        self.n_scenarios = program.n_scenarios
        self.best: tuple[Floats, Evaluation] | None = None
        """The cheapest feasible first stage so far, and its evaluation with the second stage."""
        self._best_cost = inf
        self._program, self._evaluate = program, evaluate
        size = _CACHED_NUMBERS // (self.n_scenarios * program.n_first)
        self._cached = lru_cache(min(max(size, 1), 1024))(self._evaluate_bytes)

    def separate(self, point: Floats) -> Separation:
        x = self._program.first_stage_of(point)
        found = self._cached(x.tobytes())
        rows = partial(cut_rows, found, x)
        pool = violated_cuts(found.values, found.infeasible, point[len(x) :], rows)
        return Separation(pool, None if found.infeasible.any() else np.append(x, found.values))

    def _evaluate_bytes(self, key: bytes) -> Evaluation:
        x, first = np.frombuffer(key), self._program.first_stage
        found = self._evaluate(x)
        cost = inf if found.infeasible.any() else float(first.cost @ x + found.values.sum())
        if cost < self._best_cost and first.violation(x) <= tolerances.VIOLATION:
            self._best_cost, self.best = cost, (x, found)
        return replace(found, second_stage=np.zeros(0))


def cut_rows(found: Evaluation, x: Floats, scenarios: Ints) -> Rows:
    """The cuts θ_s ≥ value + slopes · (z − x), with 0 in place of θ_s if s is infeasible."""
    slopes = found.slopes[scenarios]
    coefficients = np.zeros((len(scenarios), len(x) + len(found.values)))
    coefficients[:, : len(x)] = slopes
    coefficients[np.arange(len(scenarios)), len(x) + scenarios] = found.infeasible[scenarios] - 1.0
    return coefficients, slopes @ x - found.values[scenarios]
