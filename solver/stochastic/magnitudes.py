"""Estimate how large each variable and each row of a model is, in the user's units.

In a row, coefficient times size should be about equal for all variables. So a size spreads through
the matrix from wherever one is known, and each part of the model goes by its own nearest numbers.
These are the sources, the surest first:

1. the values in a solution, and the sides and bounds that force a flow, such as demands;
2. those that merely allow a flow, and the coefficients of integer variables, which are capacities;
3. bounds that probably stand in for infinity.

The model must be free of rounding residue, which would pass for a size.
"""

from dataclasses import dataclass

import numpy as np

from solver.backends.milp import Milp
from solver.stochastic.solution import STAND_IN
from solver.support.arrays import Floats

_CANCELLED = 1e-12
"""What is left of a side that a coefficient cancels is rounding error below this share."""
_SWEEPS = 50
"""A size spreads across at most this many rows, since each sweep reads the whole matrix."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """A typical absolute value for each variable and each row."""

    columns: Floats
    rows: Floats


def estimate_sizes(model: Milp, seen: Sizes | None = None) -> Sizes:
    """The sizes that fit a model's data, and the quantities that were `seen` where those are not 0.

    Integer variables have the size 1. A row that was seen gets just that size, and a variable at
    least the size that the demands give it.
    """
    # Rows and columns are the nodes of one graph, rows first. Unknown sizes are NaN.
    n_rows, entries = len(model.row_lower), model.matrix.tocoo()
    is_fixed = model.is_integer | (model.lower == model.upper)
    links = ~is_fixed[entries.col]
    graph = _Graph(entries.row[links], n_rows + entries.col[links], _log(entries.data[links]))
    lower = np.concatenate([model.row_lower, model.lower])
    upper = np.concatenate([model.row_upper, model.upper])

    forced = np.maximum(lower, -upper).clip(0)
    allowed = np.fmin(_log(upper.clip(0)), _log(lower.clip(max=0)))
    value = np.where(model.is_integer, 1, model.lower)[entries.col[~links]]
    row, step = entries.row[~links], entries.data[~links] * value
    for limit in (step, upper[row] - step, lower[row] - step):
        is_left = np.abs(limit) > _CANCELLED * np.abs(step)
        np.fmin.at(allowed, row[is_left], _log(limit[is_left]))

    known = _log(forced)
    if seen is not None:
        by_demand, values = graph.spread(known)[n_rows:], _log(seen.columns)
        known[n_rows:] = np.where(np.isnan(values), known[n_rows:], np.fmax(values, by_demand))
        known[:n_rows] = np.where(seen.rows > 0, _log(seen.rows), known[:n_rows])
    size = graph.spread(known)
    for guess in (np.where(allowed < np.log2(STAND_IN), allowed, np.nan), allowed):
        size = graph.spread(np.where(np.isnan(size), guess, size))
    size = np.exp2(np.nan_to_num(size).round())
    return Sizes(columns=np.where(model.is_integer, 1, size[n_rows:]), rows=size[:n_rows])


@dataclass(frozen=True, eq=False)
class _Graph:
    """An edge for each matrix entry, with log₂ of its absolute value."""

    row: np.ndarray
    column: np.ndarray
    log_entry: Floats

    def spread(self, known: Floats) -> Floats:
        """Give each unknown log₂ size the middle of the range that its known neighbours imply."""
        size = known.copy()
        target, source = np.r_[self.row, self.column], np.r_[self.column, self.row]
        step = np.r_[self.log_entry, -self.log_entry]
        for _ in range(2 * _SWEEPS):
            is_open = np.isnan(size[target])
            target, source, step = target[is_open], source[is_open], step[is_open]
            if np.isnan(implied := size[source] + step).all():
                break
            low, high = np.full((2, len(size)), np.nan)
            np.fmin.at(low, target, implied)
            np.fmax.at(high, target, implied)
            size = np.where(np.isnan(size), (low + high) / 2, size)
        return size


def _log(numbers: Floats) -> Floats:
    """log₂ of the absolute values, or NaN for 0 and for infinity."""
    return np.log2(np.where((numbers != 0) & np.isfinite(numbers), np.abs(numbers), np.nan))
