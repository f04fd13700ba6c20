"""A model's variables in SCIP, and translations between them and arrays."""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from solver.backends.milp import Milp
from solver.support import tolerances
from solver.support.arrays import Floats, Ints, Rows
from solver.support.stopwatch import Stopwatch

_STEEPEST = 10.0
"""The largest coefficient that a cut may have on a continuous variable."""


class Columns:
    """Adds the variables of `model` to `mip`, and converts rows and points for them."""

    def __init__(self, mip: pyscipopt.Model, model: Milp, clock: Stopwatch) -> None:
        self._mip = mip
        self.n_binary, self.n_integer = model.n_binary, model.n_integer
        is_equation = (model.row_lower == model.row_upper) & (np.diff(model.matrix.indptr) > 0)
        self._equations = (model.matrix, model.row_upper, np.flatnonzero(is_equation))
        fixed = np.flatnonzero(model.lower == model.upper)
        self.constants = fixed, model.lower[fixed]
        self.variables: list[pyscipopt.Variable] = []
        columns = zip(model.kinds(), model.lower, model.upper, model.cost, strict=True)
        for kind, lower, upper, cost in columns:
            clock.check()
            self.variables.append(
                mip.addVar(vtype=kind, lb=finite(mip, lower), ub=finite(mip, upper), obj=cost)
            )
        self._terms = np.fromiter(map(Term, self.variables), dtype=object)

    def row(self, support: Ints, values: Floats, lower: float, upper: float) -> ExprCons:
        """The constraint `lower ≤ values @ z[support] ≤ upper`."""
        left = Expr(dict(zip(self._terms[support].tolist(), values.tolist(), strict=True)))
        return ExprCons(left, finite(self._mip, lower), finite(self._mip, upper))

    def conditioned(self, cuts: Rows) -> tuple[Floats, Floats, Floats]:
        """Rewrite cuts in an equivalent form that SCIP's LP solver, SoPlex, handles reliably.

        SoPlex fails to prove infeasibility from a cut that is parallel to an equation of the model,
        so a multiple of each equation is subtracted. Its tolerances are absolute, so cuts with
        large coefficients are divided down.

        Returns:
            The coefficients, the right-hand sides, and the number that each cut was divided by.
        """
        coefficients, rhs = cuts
        steepest = np.abs(coefficients[:, self.n_binary :]).max(axis=1, initial=0)
        scale = np.maximum(1.0, steepest / _STEEPEST)
        coefficients, rhs = coefficients / scale[:, None], rhs / scale
        matrix, sides, rows = self._equations
        for row in rows:
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            columns, values = matrix.indices[entries], matrix.data[entries]
            part = coefficients[:, columns]
            multiple = np.sort(part / values)[:, len(values) // 2]
            part -= multiple[:, None] * values
            coefficients[:, columns] = np.where(np.abs(part) > tolerances.NOISE, part, 0)
            rhs -= multiple * sides[row]
        return coefficients, rhs, scale

    def values(self, solution: Any) -> Floats:
        """The values in `solution`, or at the current node if it is None."""
        return np.array([self._mip.getSolVal(solution, variable) for variable in self.variables])

    def solution(self, point: Floats) -> Any:
        """`point` as a SCIP solution of the original problem."""
        solution = self._mip.createOrigSol()
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            self._mip.setSolVal(solution, variable, value)
        return solution


def finite(mip: pyscipopt.Model, value: float) -> float | None:
    """`value`, or None if SCIP takes it for infinity."""
    return None if mip.isInfinity(abs(value)) else float(value)
