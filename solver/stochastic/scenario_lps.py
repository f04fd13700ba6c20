"""Solve the scenarios' second stages, at one first stage after another."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import DANTZIG, DEVEX, PRICING, new_highs, solve_lp, solve_with_fallbacks
from solver.errors import NumericalError
from solver.stochastic.integer_recourse import with_integer_recourse
from solver.stochastic.presolve import Reduced, presolve
from solver.stochastic.program import Evaluation, Program, Recourse, side_by_side
from solver.support import tolerances
from solver.support.arrays import Floats, Ints
from solver.support.forks import forked_processes, process_count
from solver.support.stopwatch import Stopwatch

BUNDLE_SIZE = 4000
"""Small LPs are solved side by side, up to this many rows and columns: a call of HiGHS is dear."""

BASES = 64
"""Each bundle keeps the bases of this many first stages, and starts from that of the nearest."""

_KEPT_SIZE = 900_000
"""Bundles keep their HiGHS object up to this many rows and columns. Each takes about 600 bytes."""
_BASES_SIZE = 2**27
_Status = highspy.HighsModelStatus


class UnboundedError(NumericalError):
    """A scenario's cost has no lower bound."""


class Evaluate(Protocol):
    """Evaluates the scenarios of one batch, by default the first, at the first stage `x`."""

    def __call__(self, x: Floats, batch: int = 0, *, integer: bool = False) -> Evaluation:
        """The recourse is relaxed unless `integer` is set."""


@contextmanager
def evaluator(
    program: Program, clock: Stopwatch, threads: int = 1, batches: Sequence[Ints] | None = None
) -> Iterator[Evaluate]:
    """Evaluate with the user's own function if there is one, and otherwise with the LPs."""
    function = program.cut_function
    if function is None:
        with scenario_lps(program.scenarios, clock, threads, batches) as evaluate:
            yield evaluate
    else:
        yield lambda x, batch=0, integer=False: function(x)


@contextmanager
def scenario_lps(
    scenarios: Sequence[Recourse],
    clock: Stopwatch,
    threads: int = 1,
    batches: Sequence[Ints] | None = None,
) -> Iterator[Evaluate]:
    """Evaluate with LPs. `batches` lists the scenarios of each batch; by default one has all.

    Each process solves its own share of every batch, so that it can keep their bases.
    """
    batches = batches or [np.arange(len(scenarios))]
    size = max(1, sum(scenarios[0].lp.matrix.shape))
    step = max(1, BUNDLE_SIZE // size)
    n_processes = min(process_count(threads), -(-len(batches[0]) // step))
    n_bases = int(np.clip(_BASES_SIZE // (size * len(scenarios)), 1, BASES))
    bundles: dict[tuple[int, int], _Bundle] = {}
    histories: list[deque[Floats]] = [deque(maxlen=n_bases) for _ in batches]

    def solve_share(process: int, task: tuple[Floats, int, bool]) -> list[Evaluation]:
        x, batch, integer = task
        history, parts = histories[batch], []
        age = int(np.argmin([np.abs(x - earlier).sum() for earlier in reversed(history)] or [0]))
        history.append(x)
        for start in np.array_split(np.arange(0, len(batches[batch]), step), n_processes)[process]:
            clock.check()
            if (batch, start) not in bundles:
                members = [scenarios[s] for s in batches[batch][start : start + step]]
                last = next(reversed(bundles.values()), None)
                keeps_solver = len(bundles) * step * size * n_processes < _KEPT_SIZE
                bundles[batch, start] = _Bundle(members, clock, n_bases, last, keeps_solver)
            bundle = bundles[batch, start]
            found = bundle.solve(x, age)
            parts.append(
                with_integer_recourse(bundle.members, x, found, clock) if integer else found
            )
        return parts

    with forked_processes(n_processes, solve_share) as processes:

        def evaluate(x: Floats, batch: int = 0, *, integer: bool = False) -> Evaluation:
            shares = processes.run((x, batch, integer))
            parts = (vars(part).values() for share in shares for part in share)
            return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))

        yield evaluate


class _Bundle:
    """A few scenarios as one block-diagonal LP."""

    _reduced: Reduced
    _whole: Recourse
    _entries: sparse.coo_array
    """The technology matrix."""
    _of_row: Ints
    _of_column: Ints
    """The member to which each row, and each column, belongs."""
    _fixed_costs: Floats

    def __init__(
        self,
        members: Sequence[Recourse],
        clock: Stopwatch,
        n_bases: int,
        neighbour: "_Bundle | None",
        keeps_solver: bool,
    ) -> None:
        self.members, self._clock, self._keeps_solver = members, clock, keeps_solver
        self._matrices = [(id(each.lp.matrix), id(each.technology)) for each in members]
        self._bases: deque[highspy.HighsBasis] = deque(maxlen=n_bases)
        self._first_basis = None
        twin = neighbour if neighbour and neighbour._matrices == self._matrices else None
        # Presolving gives each bundle its own shape, so it must pay for the neighbour's basis.
        tries_presolve = neighbour is None or neighbour._reduced.is_smaller
        whole = side_by_side(members, None if tries_presolve or not twin else twin._whole)
        self._reduced = presolve(whole) if tries_presolve else Reduced.unchanged(whole)
        self._whole = self._reduced.recourse
        if twin and not tries_presolve:
            self._of_row, self._of_column = twin._of_row, twin._of_column
            self._entries, self._fixed_costs = twin._entries, twin._fixed_costs
        else:
            shapes = np.array([each.lp.matrix.shape for each in members])
            of_row, of_column = (np.repeat(np.arange(len(members)), n) for n in shapes.T)
            self._of_row = of_row[self._reduced.rows]
            self._of_column = of_column[self._reduced.columns]
            self._entries = self._whole.technology.tocoo()
            fixed_costs = whole.lp.cost * self._reduced.fixed_values
            self._fixed_costs = np.bincount(of_column, fixed_costs, len(members)).astype(float)
        if neighbour and neighbour._bases and not tries_presolve:
            fits = neighbour._whole.lp.matrix.shape == self._whole.lp.matrix.shape
            self._first_basis = neighbour._bases[-1] if fits else None

    def solve(self, x: Floats, age: int) -> Evaluation:
        """Evaluate the members at `x`, from the basis of `age` solves before the last."""
        is_new = "_highs" not in vars(self)
        basis = self._bases[-1 - age] if self._bases else self._first_basis
        if (age or is_new) and basis is not None and basis.valid:
            self._highs.setBasis(basis)
        # Steepest-edge weights would cost more to set up than these short solves take.
        self._highs.setOptionValue(PRICING, DEVEX if self._bases else DANTZIG)
        found = self._solve(self._whole.technology @ x)
        self._bases.append(self._highs.getBasis())
        if not self._keeps_solver:
            vars(self).pop("_highs")
            vars(self).pop("_elastic", None)
        return found

    def _solve(self, activity: Floats) -> Evaluation:
        """`activity` is what the first stage contributes to each row."""
        infeasible = np.zeros(len(self.members), dtype=bool)
        if self._solve_rows(activity):
            values, duals, y = self._read()
            return Evaluation(values, self._slopes(duals), infeasible, y)
        # The least slack shows which members are infeasible, and lets the others be solved.
        self._move_rows(self._elastic, activity)
        if not solve_lp(self._elastic, self._clock):
            raise NumericalError("A scenario's LP has no solution even with slack.")
        solution = self._elastic.getSolution()
        slack = np.reshape(solution.col_value[len(self._of_column) :], (2, -1)).sum(axis=0)
        excess = np.bincount(self._of_row, slack, len(self.members))
        infeasible = excess > tolerances.VIOLATION
        # Wider rows can only lower a cost, so the cuts stay valid.
        rounding = tolerances.LP_FEASIBILITY + tolerances.NOISE * np.abs(activity)
        width = np.where(infeasible[self._of_row], 2 * slack + 1, slack + rounding)
        if not self._solve_rows(activity, width):
            raise NumericalError("A scenario's LP has no solution even with its least slack.")
        values, duals, y = self._read()
        duals = np.where(infeasible[self._of_row], solution.row_dual, duals)
        return Evaluation(np.where(infeasible, excess, values), self._slopes(duals), infeasible, y)

    def _solve_rows(self, activity: Floats, slack: Floats | float = 0.0) -> bool:
        """Solve with the rows widened by `slack`, and return whether that is feasible."""
        self._move_rows(self._highs, activity, slack)
        if (status := solve_with_fallbacks(self._highs, self._clock)) == _Status.kUnbounded:
            raise UnboundedError("A scenario's LP is unbounded.")
        return bool(status == _Status.kOptimal)

    def _move_rows(
        self, highs: highspy.Highs, activity: Floats, slack: Floats | float = 0.0
    ) -> None:
        lp, rows = self._whole.lp, np.arange(len(activity), dtype=np.int32)
        lower, upper = lp.row_lower - activity - slack, lp.row_upper - activity + slack
        highs.changeRowsBounds(len(rows), rows, lower, upper)

    def _read(self) -> tuple[Floats, Floats, Floats]:
        """Each member's cost, the duals of the rows, and the whole solution."""
        solution, y = self._highs.getSolution(), self._reduced.fixed_values.copy()
        y[self._reduced.columns] = free = np.fromiter(solution.col_value, float)
        values = np.bincount(self._of_column, self._whole.lp.cost * free, len(self.members))
        return (values + self._fixed_costs).astype(float), np.fromiter(solution.row_dual, float), y

    def _slopes(self, duals: Floats) -> Floats:
        """The subgradient −πᵀT of each member's cost, as the rows of a matrix."""
        entries = self._entries
        width, size = entries.shape[1], len(self.members)
        places = self._of_row[entries.row] * width + entries.col
        slopes = np.bincount(places, -duals[entries.row] * entries.data, size * width)
        slopes = slopes.reshape(size, width).astype(float)
        noise = tolerances.NOISE * np.abs(slopes).max(axis=1, initial=0)
        return slopes * (np.abs(slopes) > noise[:, None])

    @cached_property
    def _highs(self) -> highspy.Highs:
        return new_highs(self._whole.lp)

    @cached_property
    def _elastic(self) -> highspy.Highs:
        """The LP that minimises the sum of the rows' violations."""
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
