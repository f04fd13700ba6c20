"""Check a solution of a two-stage problem by arithmetic on the user's own numbers.

Nothing here may depend on how the problem was scaled or solved, and an import contract sees to
that. A check that took a tolerance from the solve would be wrong whenever the solve was.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.answers.verdict import SolutionCheck
from solver.stochastic.program import Program, Vectors, in_users_order
from solver.support.arrays import Bools, Floats

FEASIBILITY, OF_SMALLEST, MOST = 1e-6, 1e-4, 1e-4
"""A row may be broken by the first share of the sum of its terms and its side. Large terms that
cancel must not hide small ones, so that is capped by the second share of the smallest, and by
the third number itself."""
ROUNDING, EXACT_ROUNDING = 1e-11, 1e-15
"""On top of that comes the rounding error of what a solver has computed, and of what is exact."""
LIMIT_RESIDUE, ENTRY_RESIDUE = 1e-9, 1e-14
"""Arithmetic such as 0.1 + 0.2 − 0.3 leaves *residue* where the user meant 0. These are the shares
below which a side or a bound, and a matrix entry, may be read as 0."""
STAND_IN = 1e9
"""From this size on, a bound probably means infinity."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedSolution(SolutionCheck):
    """A point of the extensive form in the user's units, and what the check found."""

    values: Floats
    broken_by: Floats
    """For each row, by how much the point breaks it, or 0 if that is within the tolerance."""


@dataclass(frozen=True)
class Checker:
    """Checks points against a program in the user's units."""

    program: Program
    names: Sequence[str]
    """The user's names for the first-stage variables, in the user's order."""

    def check(self, point: Floats) -> CheckedSolution:
        """Round a point's integers, move it into its bounds, and find its cost and any broken row.

        If the program has no scenarios, the user's function for cuts evaluates the point.
        """
        program, values = self.program, self._rounded(point)
        terms, violation = program.vectors.cost * values, ""
        if program.cut_function and not program.scenarios:
            found = program.cut_function(values)
            terms = np.append(terms, found.values[~found.infeasible])
            allowed = FEASIBILITY * (np.abs(found.slopes) @ np.abs(values))
            if len(broken := np.flatnonzero(found.infeasible & (found.values > allowed))):
                violation = f"The returned solution is infeasible in scenario {broken[0] + 1}."
        if (broken_by := self._broken_by(values)).any():
            row = int(np.argmax(broken_by))
            violation = f"The returned solution breaks {self.row(row)} by {broken_by[row]:.3g}."
        return CheckedSolution(
            float(terms.sum()),
            float(np.abs(terms).sum()),
            self.fields(values),
            violation,
            values=values,
            broken_by=broken_by,
        )

    def obeys_rows(self, point: Floats) -> bool:
        """Whether a whole solution, or a first stage alone, passes the check of its rows."""
        return not self._broken_by(self._rounded(point)).any()

    def is_improving_ray(self, direction: Floats) -> bool:
        """Whether the cost falls for ever along a direction, and no row or bound stops that."""
        cone = Checker(self.program.recession_cone, self.names)
        ray = cone.check(direction)
        return not ray.violation and ray.cost < -FEASIBILITY * ray.cost_size

    def fields(self, values: Floats) -> dict[str, object]:
        """The fields of `Result` that hold a solution."""
        return {"solution": tuple(in_users_order(values, self.program.order).tolist())}

    def column(self, column: int) -> str:
        """What a message calls a variable of the extensive form."""
        if column < len(self.program.order):
            return self.names[self.program.order[column]]
        if column < self.program.n_first:
            return "the constant"
        return self._in_scenario("variable", column - self.program.n_first, axis=1)

    def row(self, row: int) -> str:
        """What a message calls a row of the extensive form."""
        if row < (n_rows := len(self.program.first_stage.row_lower)):
            return f"row {row + 1} of the first stage"
        return self._in_scenario("row", row - n_rows, axis=0)

    def _in_scenario(self, kind: str, index: int, axis: int) -> str:
        starts = np.cumsum([0, *(each.lp.matrix.shape[axis] for each in self.program.scenarios)])
        scenario = int(np.searchsorted(starts, index, "right"))
        return f"{kind} {index - starts[scenario - 1] + 1} of scenario {scenario}"

    def _rounded(self, point: Floats) -> Floats:
        given, size = self._loosest, len(point)
        values = np.where(self.program.is_integer[:size], point.round(), point)
        return values.clip(given.lower[:size], given.upper[:size]) + 0.0

    def _broken_by(self, values: Floats) -> Floats:
        given = self._loosest
        broken_by, size = np.zeros(len(given.row_lower)), len(values)
        # An integer's value is exact, and so is the offset that a bound gives any other variable.
        is_integer = self.program.is_integer[:size]
        exact = np.where(is_integer, values, np.clip(0, given.lower[:size], given.upper[:size]))
        for block in self.program.blocks:
            if block.columns.stop > size:
                break
            own = np.r_[: self.program.n_first, block.columns]
            z, base = values[own], exact[own]
            activity = block.matrix @ z
            side = activity.clip(given.row_lower[block.rows], given.row_upper[block.rows])
            excess = np.nan_to_num(np.abs(activity - side), nan=np.inf)
            errors = ROUNDING * np.abs(z - base) + EXACT_ROUNDING * np.abs(base)
            rounding = np.nan_to_num(self._sizes[id(block.matrix)] @ errors, posinf=0)
            if len(rows := np.flatnonzero(excess > rounding)):
                allowed = _tolerance(block.matrix[rows], side[rows], z, base, is_integer[own])
                is_broken = ~(excess[rows] <= allowed + rounding[rows])
                broken_by[block.rows][rows] = np.where(is_broken, excess[rows], 0)
        return broken_by

    @cached_property
    def _loosest(self) -> Vectors:
        """The sides and bounds, with residue as it was written or as 0, whichever allows more."""
        given, clean = self.program.vectors, without_residue(self.program)
        if clean is given:
            return given
        looser = (np.minimum, np.maximum) * 2
        pairs = zip(looser, given[1:], clean[1:], strict=True)
        return Vectors(given.cost, *(choose(one, other) for choose, one, other in pairs))

    @cached_property
    def _sizes(self) -> dict[int, sparse.csr_array]:
        """For the id of each block's matrix, its absolute values."""
        return {key: abs(matrix) for key, matrix in self.program.matrices.items()}


def _tolerance(
    matrix: sparse.csr_array, sides: Floats, z: Floats, base: Floats, is_integer: Bools
) -> Floats:
    """By how much these rows may miss these sides at `z`, besides rounding.

    `base` is the exact part of `z`, whose terms count as part of the side. A big-M or an offset
    that cancels its side then forgives nothing.
    """
    entries, count, residue = matrix.tocoo(), len(sides), is_residue(matrix)
    rest = np.abs(sides - matrix @ base)
    sizes = np.abs(entries.data * (z - base)[entries.col]) * ~residue
    smallest = np.where(rest > EXACT_ROUNDING * np.abs(sides), rest, np.inf)
    np.fmin.at(smallest, entries.row, np.where(sizes > 0, sizes, np.inf))
    total = rest + np.bincount(entries.row, sizes, count)
    allowed = np.minimum(FEASIBILITY * total, OF_SMALLEST * smallest).clip(max=MOST)
    # A row of integers alone has no other terms, and its numbers may have been cut short in a file.
    is_all_exact = np.bincount(entries.row, ~(is_integer[entries.col] | residue), count) == 0
    is_all_exact &= np.diff(matrix.indptr) > 0
    allowed[is_all_exact] = FEASIBILITY * _row_scales(matrix)[is_all_exact]
    return allowed + np.bincount(
        entries.row, np.abs(entries.data * z[entries.col]) * residue, count
    )


def without_residue(program: Program) -> Vectors:
    """A program's vectors, with 0 for each side and bound that is residue.

    Such a number is tiny beside 1, beside the coefficients of its row, and beside the problem's
    largest limit. So a problem whose quantities are all tiny has none.
    """
    cost, *limits = given = program.vectors
    sizes = [np.abs(each) for each in limits]
    if not any(((each > 0) & (each < LIMIT_RESIDUE)).any() for each in sizes):
        return given
    is_quantity = ~program.is_integer & (given.lower < given.upper)
    counted = np.concatenate([sizes[0][is_quantity], sizes[1][is_quantity], *sizes[2:]])
    largest = min(counted.max(initial=0, where=counted < STAND_IN), 1)
    by_row = np.concatenate([_row_scales(each.matrix) for each in program.blocks]).clip(max=largest)
    scales = zip(limits, sizes, (largest, largest, by_row, by_row), strict=True)
    return Vectors(cost, *(np.where(s < LIMIT_RESIDUE * scale, 0, v) for v, s, scale in scales))


def is_residue(matrix: sparse.csr_array) -> Bools:
    """For each stored entry, whether it is too small beside its row to be anything but residue."""
    scale = np.repeat(_row_scales(matrix), np.diff(matrix.indptr))
    return np.abs(matrix.data) < ENTRY_RESIDUE * scale


def _row_scales(matrix: sparse.csr_array) -> Floats:
    """For each row, its largest absolute coefficient, but at most 1. An empty row has 1."""
    largest, has_entries = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    largest[has_entries] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][has_entries])
    return largest.clip(max=1)
