"""Take out of an LP what is the same at every first stage.

HiGHS cannot presolve an LP whose rows keep moving. Scenarios often switch whole parts of a model
off, as by a demand of zero, and the simplex would pivot through those again and again.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.stochastic.program import Recourse
from solver.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Reduced:
    """An LP after presolving, and where its rows and columns were in the original."""

    recourse: Recourse
    rows: Ints
    columns: Ints
    """The columns that remain. There is at least one, since HiGHS solves no LP without."""
    fixed_values: Floats
    """For each of the original columns, its value if it was removed, and otherwise 0."""

    @classmethod
    def unchanged(cls, whole: Recourse) -> "Reduced":
        """The LP with nothing removed."""
        n_rows, n_columns = whole.lp.matrix.shape
        return cls(whole, np.arange(n_rows), np.arange(n_columns), np.zeros(n_columns))

    @property
    def is_smaller(self) -> bool:
        return len(self.columns) < len(self.fixed_values)


def presolve(whole: Recourse) -> Reduced:
    """Remove the variables of each row that holds only with all of them at a bound.

    The LP stays as it is if that would remove less than a quarter of the variables.
    """
    lp = whole.lp
    entries, size = lp.matrix.tocoo(), len(lp.row_lower)
    ends = np.stack([lp.lower[entries.col], lp.upper[entries.col]])
    low, high = np.where(entries.data > 0, ends, ends[::-1])
    is_constant = np.diff(whole.technology.indptr) == 0
    values = np.where(lp.lower == lp.upper, lp.lower, np.nan)
    for end, side in ((low, lp.row_upper), (high, lp.row_lower)):
        activity = np.bincount(entries.row, entries.data * end, size)
        forced = (is_constant & np.isfinite(side) & (activity == side))[entries.row]
        values[entries.col[forced]] = end[forced]
    values[0] = np.nan
    columns, values = np.flatnonzero(np.isnan(values)), np.nan_to_num(values)
    if len(columns) > 0.75 * len(values):
        return Reduced.unchanged(whole)
    matrix, taken = lp.matrix[:, columns], lp.matrix @ values
    lower, upper = lp.row_lower - taken, lp.row_upper - taken
    # A row that two others have made impossible stays, and shows the LP to be infeasible.
    rows = np.flatnonzero(~is_constant | (np.diff(matrix.indptr) > 0) | (lower > 0) | (upper < 0))
    left = Milp(
        lp.cost[columns],
        lp.lower[columns],
        lp.upper[columns],
        sparse.csr_array(matrix[rows]),
        lower[rows],
        upper[rows],
    )
    return Reduced(Recourse(left, whole.technology[rows]), rows, columns, values)
