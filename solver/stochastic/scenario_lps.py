"""Solve the scenarios' second stages, at one first stage after another."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Protocol

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import DANTZIG, DEVEX, PRICING, new_highs, solve_lp, solve_with_fallbacks
from solver.backends.milp import Milp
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
            if integer:
                found = with_integer_recourse(bundle.stack.members, x, found, clock)
            parts.append(found)
        return parts

    with forked_processes(n_processes, solve_share) as processes:

        def evaluate(x: Floats, batch: int = 0, *, integer: bool = False) -> Evaluation:
            shares = processes.run((x, batch, integer))
            return _concatenated([part for share in shares for part in share])

        yield evaluate


@dataclass(frozen=True, eq=False)
class _Stack:
    """A few scenarios, its *members*, as one presolved block-diagonal LP."""

    members: Sequence[Recourse]
    reduced: Reduced
    entries: sparse.coo_array
    """The technology matrix."""
    of_row: Ints
    of_column: Ints
    """The member to which each row, and each column, belongs."""
    fixed_costs: Floats
    """What the variables that presolving removed cost each member."""

    @classmethod
    def of(cls, members: Sequence[Recourse], model: "_Stack | None") -> "_Stack":
        """Presolve, or else take the shape of `model`, a stack that presolving did not shrink."""
        if model and _matrix_ids(model.members) == _matrix_ids(members):
            whole = side_by_side(members, model.reduced.recourse)
            return replace(model, members=members, reduced=Reduced.unchanged(whole))
        whole = side_by_side(members)
        reduced = Reduced.unchanged(whole) if model else presolve(whole)
        shapes = np.array([each.lp.matrix.shape for each in members])
        of_row, of_column = (np.repeat(np.arange(len(members)), n) for n in shapes.T)
        fixed_costs = np.bincount(of_column, whole.lp.cost * reduced.fixed_values, len(members))
        owners = of_row[reduced.rows], of_column[reduced.columns]
        entries = reduced.recourse.technology.tocoo()
        return cls(members, reduced, entries, *owners, fixed_costs.astype(float))

    @property
    def lp(self) -> Milp:
        return self.reduced.recourse.lp

    def read(self, highs: highspy.Highs) -> tuple[Floats, Floats, Floats]:
        """Each member's cost, the duals of the rows, and the whole solution."""
        solution, y = highs.getSolution(), self.reduced.fixed_values.copy()
        y[self.reduced.columns] = free = np.fromiter(solution.col_value, float)
        values = np.bincount(self.of_column, self.lp.cost * free, len(self.members))
        return (values + self.fixed_costs).astype(float), np.fromiter(solution.row_dual, float), y

    def slopes(self, duals: Floats) -> Floats:
        """The subgradient −πᵀT of each member's cost, as the rows of a matrix."""
        entries = self.entries
        width, size = entries.shape[1], len(self.members)
        places = self.of_row[entries.row] * width + entries.col
        slopes = np.bincount(places, -duals[entries.row] * entries.data, size * width)
        slopes = slopes.reshape(size, width).astype(float)
        noise = tolerances.NOISE * np.abs(slopes).max(axis=1, initial=0)
        return slopes * (np.abs(slopes) > noise[:, None])


class _Bases(deque[highspy.HighsBasis]):
    """The bases of an LP's latest solves, oldest first."""

    borrowed: highspy.HighsBasis | None = None
    """The basis of another LP, from which the first solve starts."""

    def warm_start(self, highs: highspy.Highs, age: int, *, is_new: bool) -> None:
        """Give `highs` the basis of `age` solves before the last, unless it has that one."""
        basis = self[-1 - age] if self else self.borrowed
        if (age or is_new) and basis is not None and basis.valid:
            highs.setBasis(basis)
        # Steepest-edge weights would cost more to set up than these short solves take.
        highs.setOptionValue(PRICING, DEVEX if self else DANTZIG)


class _Bundle:
    """Solves a `_Stack` at one first stage after another."""

    def __init__(
        self,
        members: Sequence[Recourse],
        clock: Stopwatch,
        n_bases: int,
        neighbour: "_Bundle | None",
        keeps_solver: bool,
    ) -> None:
        self._clock, self._keeps_solver, self._bases = clock, keeps_solver, _Bases(maxlen=n_bases)
        # Presolving gives each bundle its own shape, so it must pay for the neighbour's basis.
        model = None if neighbour is None or neighbour.stack.reduced.is_smaller else neighbour
        self.stack: _Stack = _Stack.of(members, model.stack if model else None)
        if model and model._bases and model.stack.lp.matrix.shape == self.stack.lp.matrix.shape:
            self._bases.borrowed = model._bases[-1]

    def solve(self, x: Floats, age: int) -> Evaluation:
        """Evaluate the members at `x`, from the basis of `age` solves before the last."""
        is_new = "_highs" not in vars(self)
        self._bases.warm_start(self._highs, age, is_new=is_new)
        found = self._solve(self.stack.reduced.recourse.technology @ x)
        self._bases.append(self._highs.getBasis())
        if not self._keeps_solver:
            vars(self).pop("_highs")
            vars(self).pop("_elastic", None)
        return found

    def _solve(self, activity: Floats) -> Evaluation:
        """`activity` is what the first stage contributes to each row."""
        stack, size = self.stack, len(self.stack.members)
        if self._solve_rows(activity):
            values, duals, y = stack.read(self._highs)
            return Evaluation(values, stack.slopes(duals), np.zeros(size, dtype=bool), y)
        # The least slack shows which members are infeasible, and lets the others be solved.
        _move_rows(self._elastic, stack.lp, activity)
        if not solve_lp(self._elastic, self._clock):
            raise NumericalError("A scenario's LP has no solution even with slack.")
        solution = self._elastic.getSolution()
        slack = np.reshape(solution.col_value[len(stack.of_column) :], (2, -1)).sum(axis=0)
        excess = np.bincount(stack.of_row, slack, size)
        infeasible = excess > tolerances.VIOLATION
        # Wider rows can only lower a cost, so the cuts stay valid.
        rounding = tolerances.LP_FEASIBILITY + tolerances.NOISE * np.abs(activity)
        width = np.where(infeasible[stack.of_row], 2 * slack + 1, slack + rounding)
        if not self._solve_rows(activity, width):
            raise NumericalError("A scenario's LP has no solution even with its least slack.")
        values, duals, y = stack.read(self._highs)
        duals = np.where(infeasible[stack.of_row], solution.row_dual, duals)
        return Evaluation(np.where(infeasible, excess, values), stack.slopes(duals), infeasible, y)

    def _solve_rows(self, activity: Floats, slack: Floats | float = 0.0) -> bool:
        """Solve with the rows widened by `slack`, and return whether that is feasible."""
        _move_rows(self._highs, self.stack.lp, activity, slack)
        if (status := solve_with_fallbacks(self._highs, self._clock)) == _Status.kUnbounded:
            raise UnboundedError("A scenario's LP is unbounded.")
        return bool(status == _Status.kOptimal)

    @cached_property
    def _highs(self) -> highspy.Highs:
        return new_highs(self.stack.lp)

    @cached_property
    def _elastic(self) -> highspy.Highs:
        return new_highs(_elastic_lp(self.stack.lp))


def _concatenated(parts: Sequence[Evaluation]) -> Evaluation:
    """The evaluation of the scenarios of all `parts`, one part after the other."""
    names = (field.name for field in fields(Evaluation))
    return Evaluation(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})


def _matrix_ids(members: Sequence[Recourse]) -> list[tuple[int, int]]:
    return [(id(each.lp.matrix), id(each.technology)) for each in members]


def _move_rows(highs: highspy.Highs, lp: Milp, activity: Floats, slack: Floats | float = 0) -> None:
    rows = np.arange(len(activity), dtype=np.int32)
    lower, upper = lp.row_lower - activity - slack, lp.row_upper - activity + slack
    highs.changeRowsBounds(len(rows), rows, lower, upper)


def _elastic_lp(lp: Milp) -> Milp:
    """The LP that minimises the sum of the rows' violations, with two last columns for each row."""
    slack, ones = sparse.eye_array(len(lp.row_lower)), np.ones(2 * len(lp.row_lower))
    return replace(
        lp,
        cost=np.append(0 * lp.cost, ones),
        lower=np.append(lp.lower, 0 * ones),
        upper=np.append(lp.upper, np.inf * ones),
        matrix=sparse.csr_array(sparse.hstack([lp.matrix, slack, -slack])),
    )
