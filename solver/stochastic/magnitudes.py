"""Estimate how large the variables and rows of a two-stage problem are, in the user's units.

The matrix fixes the sizes of the variables relative to each other: in a row, coefficient times
size should be about equal for all. That leaves one factor open for each connected part of the
matrix. The factor comes from the quantities that occur in a solution, or before there is one,
from the right-hand sides that force a flow. A bound that merely allows a flow may stand in for
infinity, so it counts only where nothing else is known.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.stochastic.program import Program
from solver.support.arrays import Bools, Floats, Ints

STAND_IN = 1e9
"""From this size on, a bound probably means infinity."""

_BALANCED = 10
"""A matrix whose coefficients all lie within 2 to this power of 1 needs no equilibration."""
_SWEEPS = 20
_NOISE = 33
"""A quantity that is 2 to this power below the largest of its part is taken for rounding error."""
_HEADROOM = 14
"""The largest quantity of a part is at most 2 to this power above the part's typical size."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """A typical absolute value for each variable and each row of a `Template`."""

    columns: Floats
    rows: Floats


class Template:
    """The first stage, and one second stage for each shape that the scenarios' matrices have.

    Scenarios of one shape share their sizes, so that they can keep sharing a scaled matrix.
    """

    def __init__(self, program: Program) -> None:
        first = program.first_stage.matrix
        self._first = np.arange(first.shape[0]), np.arange(first.shape[1])
        self._places: dict[tuple[int, int], tuple[Ints, Ints]] = {}
        blocks = [(first, *self._first)]
        n_rows, n_columns = first.shape
        for each in program.scenarios:
            if (shape := each.lp.matrix.shape) not in self._places:
                rows, columns = n_rows + np.arange(shape[0]), n_columns + np.arange(shape[1])
                self._places[shape] = rows, columns
                blocks += [(each.technology, rows, self._first[1]), (each.lp.matrix, rows, columns)]
                n_rows, n_columns = n_rows + shape[0], n_columns + shape[1]
        self.n_rows, self.n_columns = n_rows, n_columns
        row = np.concatenate([np.repeat(at, np.diff(m.indptr)) for m, at, _ in blocks])
        column = np.concatenate([at[m.indices] for m, _, at in blocks])
        entry = np.abs(np.concatenate([m.data for m, _, _ in blocks]))

        row_of, column_of = self.places_of(program)
        self.is_unscalable: Bools = np.bincount(column_of, program.is_integer, n_columns) > 0
        """Integer variables, and the one that is always 1, keep their unit."""
        self.is_unscalable[program.n_first - 1] = True

        # From here on, rows and columns are the nodes of one graph, rows first.
        linking = ~self.is_unscalable[column]
        edges = row[linking], n_rows + column[linking]
        n_nodes = n_rows + n_columns
        graph = sparse.coo_array((entry[linking], edges), shape=(n_nodes, n_nodes))
        self._n_parts, self._part = connected_components(graph, directed=False)
        self._relative = _equilibrate(*edges, np.log2(entry[linking]), n_nodes)
        self.is_balanced = not self._relative.any()

        vectors, node = program.vectors, np.concatenate([row_of, n_rows + column_of])
        lower = np.concatenate([vectors.row_lower, vectors.lower])
        upper = np.concatenate([vectors.row_upper, vectors.upper])
        self._forced = _largest(node, np.maximum(lower, -upper), n_nodes)
        # An integer variable's coefficient may be a capacity or a big-M, so it is like a bound.
        self._allowed = np.full(n_nodes, np.inf)
        for at, limit in ((node, upper), (node, -lower), (row[~linking], entry[~linking])):
            np.minimum.at(self._allowed, at, np.where(limit > 0, limit, np.inf))
        self._is_scalable = np.concatenate([np.ones(n_rows, bool), ~self.is_unscalable])
        self._is_flow = np.isin(self._part, self._part[n_rows:][~self.is_unscalable])

    def places_of(self, program: Program) -> tuple[Ints, Ints]:
        """The template's row for each row of a program's extensive form, and likewise columns."""
        places = [self._first, *(self._places[each.lp.matrix.shape] for each in program.scenarios)]
        rows, columns = zip(*places, strict=True)
        return np.concatenate(rows), np.concatenate(columns)

    def second_stage(self, shape: tuple[int, int]) -> tuple[Ints, Ints]:
        """The template's rows and columns for the scenarios whose matrix has this shape."""
        return self._places[shape]

    def sizes(self, column_of: Ints | None = None, values: Floats | None = None) -> Sizes:
        """The sizes that fit the data, and these values of variables if there are any."""
        occurring = self._forced.copy()
        if column_of is not None and values is not None:
            np.maximum.at(occurring, self.n_rows + column_of, np.abs(values))
        low, high = self._range_by_part(occurring)
        factor = np.maximum((low + high) / 2, high - _HEADROOM)

        low, high = self._range_by_part(np.where(self._allowed < STAND_IN, self._allowed, 0))
        factor = np.where(np.isnan(factor), np.minimum((low + high) / 2, low + 4), factor)
        has_flow = np.bincount(self._part, self._is_flow, self._n_parts) > 0
        known = factor[has_flow & ~np.isnan(factor)]
        if len(known):
            factor[has_flow & np.isnan(factor)] = np.median(known)
        stand_ins = self._range_by_part(np.nan_to_num(self._allowed, posinf=0))[0]
        factor = np.nan_to_num(np.where(np.isnan(factor), stand_ins, factor))

        size = np.exp2((self._relative + factor[self._part]).round())
        size = np.where(self._is_scalable, size, np.maximum(occurring, 1))
        return Sizes(columns=size[self.n_rows :], rows=size[: self.n_rows])

    def _range_by_part(self, quantities: Floats) -> tuple[Floats, Floats]:
        """The least and greatest log₂ of each part's positive quantities, or NaN for none."""
        nodes = np.flatnonzero((quantities > 0) & self._is_scalable)
        logs, part = np.log2(quantities[nodes]) - self._relative[nodes], self._part[nodes]
        low, high = np.full((2, self._n_parts), np.nan)
        np.fmax.at(high, part, logs)
        np.fmin.at(low, part, np.where(logs > high[part] - _NOISE, logs, np.nan))
        return low, high


def _largest(places: Ints, values: Floats, size: int) -> Floats:
    largest = np.zeros(size)
    np.maximum.at(largest, places, values)
    return largest


def _equilibrate(row: Ints, column: Ints, log_entry: Floats, n_nodes: int) -> Floats:
    """Geometric scaling: log₂ sizes with which entry · column's size is near the row's size."""
    size = np.zeros(n_nodes)
    if np.abs(log_entry).max(initial=0) <= _BALANCED:
        return size
    degree = np.maximum(np.bincount(np.concatenate([row, column]), minlength=n_nodes), 1)
    for _ in range(_SWEEPS):
        size[row] = (np.bincount(row, size[column] + log_entry, n_nodes) / degree)[row]
        size[column] = (np.bincount(column, size[row] - log_entry, n_nodes) / degree)[column]
    return size
