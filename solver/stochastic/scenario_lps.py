"""The scenarios' LPs, solved at one first stage after another."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_lp, solve_with_fallbacks
from solver.errors import NumericalError
from solver.stochastic.presolve import reduce
from solver.stochastic.program import Evaluation, Program, Recourse, side_by_side
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.forks import forked_processes, process_count
from solver.support.stopwatch import Stopwatch

BATCH_SIZE = 4000
"""Rows and columns. Small LPs are solved side by side: each call of HiGHS has a fixed cost."""

BASES = 64
"""Each batch keeps the bases of this many first stages, and starts from that of the nearest."""

_Status = highspy.HighsModelStatus


class UnboundedError(NumericalError):
    """A scenario's cost has no lower bound."""


def evaluator(
    program: Program, clock: Stopwatch, threads: int = 1
) -> AbstractContextManager[Callable[[Floats], Evaluation]]:
    """The function that evaluates a first stage: the user's own, or else the scenarios' LPs."""
    if program.cut_function:
        return nullcontext(program.cut_function)
    return scenario_lps(program.scenarios, clock, threads)


@contextmanager
def scenario_lps(
    scenarios: Sequence[Recourse], clock: Stopwatch, threads: int = 1
) -> Iterator[Callable[[Floats], Evaluation]]:
    """A function that solves them all at a first stage. Each core keeps its own share of them."""
    step = max(1, BATCH_SIZE // max(1, sum(scenarios[0].lp.matrix.shape)))
    starts = np.arange(0, len(scenarios), step)
    shares = np.array_split(starts, min(process_count(threads), len(starts)))
    batches: list[_Batch] = []
    plans: deque[Floats] = deque(maxlen=BASES)

    def solve_share(member: int, plan: Floats) -> Evaluation:
        for at in shares[member][len(batches) :]:
            clock.check()
            batches.append(_Batch(scenarios[at : at + step], clock))
        age = int(np.argmin([np.abs(plan - earlier).sum() for earlier in reversed(plans)] or [0]))
        plans.append(plan)
        return _together([batch.solve(plan, age) for batch in batches])

    with forked_processes(len(shares), solve_share) as processes:
        yield lambda plan: _together(processes.run(plan))


def _together(parts: list[Evaluation]) -> Evaluation:
    return Evaluation(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


class _Batch:
    def __init__(self, scenarios: Sequence[Recourse], clock: Stopwatch) -> None:
        self._size, self._clock = len(scenarios), clock
        shapes = np.array([each.lp.matrix.shape for each in scenarios])
        of_row, of_column = (np.repeat(np.arange(self._size), n) for n in shapes.T)
        self._reduced = reduced = reduce(whole := side_by_side(scenarios))
        self._whole, self._entries = reduced.recourse, reduced.recourse.technology.tocoo()
        self._of_row, self._of_column = of_row[reduced.rows], of_column[reduced.columns]
        self._fixed_costs = np.bincount(of_column, whole.lp.cost * reduced.fixed_values, self._size)
        self._highs = new_highs(self._whole.lp)
        self._bases: deque[highspy.HighsBasis] = deque(maxlen=BASES)

    def solve(self, plan: Floats, age: int) -> Evaluation:
        """Start from the basis of `age` solves before the last."""
        if age and self._bases[-1 - age].valid:
            self._highs.setBasis(self._bases[-1 - age])
        found = self._solve(self._whole.technology @ plan)
        self._bases.append(self._highs.getBasis())
        return found

    def _solve(self, taken: Floats) -> Evaluation:
        size = self._size
        infeasible = np.zeros(size, dtype=bool)
        if self._settle(taken):
            values, duals, y = self._read()
            return Evaluation(values, self._slopes(duals), infeasible, y)
        # The least slack shows which are infeasible. With it, the others can still be priced.
        self._move_rows(self._elastic, taken)
        if not solve_lp(self._elastic, self._clock):
            raise NumericalError("A scenario's LP has no solution even with slack.")
        solution = self._elastic.getSolution()
        slack = np.reshape(solution.col_value[len(self._of_column) :], (2, -1)).sum(axis=0)
        excess = np.bincount(self._of_row, slack, size)
        infeasible = excess > tolerances.VIOLATION
        # Wider rows can only lower a cost, so the cuts stay valid.
        rounding = tolerances.LP_FEASIBILITY + tolerances.NOISE * np.abs(taken)
        if not self._settle(
            taken, np.where(infeasible[self._of_row], 2 * slack + 1, slack + rounding)
        ):
            raise NumericalError("A scenario's LP has no solution even with its least slack.")
        values, duals, y = self._read()
        duals = np.where(infeasible[self._of_row], solution.row_dual, duals)
        return Evaluation(np.where(infeasible, excess, values), self._slopes(duals), infeasible, y)

    def _settle(self, taken: Floats, slack: Floats | float = 0.0) -> bool:
        self._move_rows(self._highs, taken, slack)
        if (status := solve_with_fallbacks(self._highs, self._clock)) == _Status.kUnbounded:
            raise UnboundedError("A scenario's LP is unbounded.")
        return bool(status == _Status.kOptimal)

    def _move_rows(self, highs: highspy.Highs, taken: Floats, slack: Floats | float = 0.0) -> None:
        lp, rows = self._whole.lp, np.arange(len(taken), dtype=np.int32)
        highs.changeRowsBounds(
            len(rows), rows, lp.row_lower - taken - slack, lp.row_upper - taken + slack
        )

    def _read(self) -> tuple[Floats, Floats, Floats]:
        """Each scenario's cost, the duals of the rows, and the whole solution."""
        solution, y = self._highs.getSolution(), self._reduced.fixed_values.copy()
        y[self._reduced.columns] = free = np.array(solution.col_value)
        values = np.bincount(self._of_column, self._whole.lp.cost * free, self._size)
        return (values + self._fixed_costs).astype(float), np.array(solution.row_dual), y

    def _slopes(self, duals: Floats) -> Floats:
        """(scenarios, n) −πᵀ T for each."""
        entries = self._entries
        width, size = entries.shape[1], self._size
        places = self._of_row[entries.row] * width + entries.col
        slopes = np.bincount(places, -duals[entries.row] * entries.data, size * width)
        slopes = slopes.reshape(size, width).astype(float)
        return slopes * (
            np.abs(slopes) > tolerances.NOISE * np.abs(slopes).max(axis=1, initial=0)[:, None]
        )

    @cached_property
    def _elastic(self) -> highspy.Highs:
        lp, slack = self._whole.lp, sparse.eye_array(len(self._of_row))
        ones = np.ones(2 * len(self._of_row))
        elastic = replace(
            lp,
            cost=np.append(0 * lp.cost, ones),
            lower=np.append(lp.lower, 0 * ones),
            upper=np.append(lp.upper, np.inf * ones),
            matrix=sparse.csr_array(sparse.hstack([lp.matrix, slack, -slack])),
        )
        return new_highs(elastic)
