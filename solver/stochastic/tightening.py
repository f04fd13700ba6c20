"""Shrink the coefficients of binaries to what their rows need.

A MIP solver takes 1e-9 for 0, so `y ≤ 1e8 · x` lets 0.1 through a link that is shut. If no optimum
needs y above 30, then `y ≤ 30 · x` has the same optimum and no such leak. All of this is proof, and
rests on no estimate of sizes.
"""

from dataclasses import replace
from math import inf

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.support.arrays import Floats

_ROUNDS = 30
"""Each round carries a bound across one row, as from one period to the next."""
_ROUNDING = 1e-14
"""The most by which a sum is wrong, as a share of the sum of its terms' absolute values."""
_ROOM = 1.001
"""A new coefficient is this many times what is needed, so that no tolerance makes it bind."""
_WORTHWHILE = 4.0
"""A coefficient stays as it was written unless it is this many times what is needed."""


def tightened(model: Milp, cutoff: float = inf) -> Milp:
    """A model with the same optimum, whose solutions are all solutions of `model`.

    `cutoff` is a cost that some solution is known to reach. It bounds each costly variable.
    """
    if not model.is_integer.any():
        return model
    return with_clipped_rows(model, _implied_bounds(model, cutoff))


def with_clipped_rows(model: Milp, bounds: tuple[Floats, Floats] | None = None) -> Milp:
    """A model whose binaries have only the coefficients that its own or these bounds need."""
    is_binary = model.is_integer & (model.lower == 0) & (model.upper == 1)
    lower, upper = bounds or (model.lower, model.upper)
    sign = np.isfinite(model.row_upper).astype(float) - np.isfinite(model.row_lower)
    sides = np.select([sign > 0, sign < 0], [model.row_upper, -model.row_lower], inf)
    entries = model.matrix.tocoo()
    row, column, by = entries.row, entries.col, entries.data * sign[entries.row]

    # From here on each row reads `by @ z ≤ side`. A binary that lowers its activity by more than
    # the row can ever be exceeded only switches it off, and a smaller step does that as well.
    terms = _terms(by, upper[column], lower[column])
    error = _ROUNDING * np.bincount(row, np.abs(terms), len(sides))
    excess = np.bincount(row, terms, len(sides)) + error - np.where(sign, sides, -inf)
    needed = _ROOM * excess.clip(0)[row]
    is_big = is_binary[column] & (np.abs(by) > _WORTHWHILE * needed)
    if not is_big.any():
        return model
    new = np.where(is_big, np.copysign(needed, by), by)
    # A big-M is taken from its side first, so that the two cancel exactly.
    moves = is_big & (by > 0)
    sides = sides - np.bincount(row, by * moves, len(sides))
    sides += np.bincount(row, new * moves, len(sides))
    data = np.where(is_big, new * sign[row], entries.data)
    matrix = sparse.csr_array((data, (row, column)), shape=model.matrix.shape)
    matrix.eliminate_zeros()
    return replace(
        model,
        matrix=matrix,
        row_lower=np.where(sign < 0, -sides, model.row_lower),
        row_upper=np.where(sign > 0, sides, model.row_upper),
    )


def clipped_slopes(first: Milp, x: Floats, slopes: Floats, rises: Floats) -> Floats:
    """The slopes of cuts at a first stage `x` whose binaries are whole, with those clipped.

    At `x`, each cut lies `rises` above a floor that holds anyway, such as the bound of its θ. A
    slope that takes the cut from its highest point to below the floor says no more than one that
    just reaches the floor.
    """
    highest = rises + _terms(slopes, first.upper - x, first.lower - x).sum(axis=1)
    needed = _ROOM * highest.clip(0)[:, None]
    is_big = (np.arange(len(x)) < first.n_binary) & (np.abs(slopes) > needed)
    return np.where(is_big, np.copysign(needed, slopes), slopes)


def _implied_bounds(model: Milp, cutoff: float) -> tuple[Floats, Floats]:
    """Bounds on the continuous variables within which some optimal solution lies, if any exists."""
    sides = np.concatenate([model.row_upper, -model.row_lower, [cutoff]])
    rows = sparse.vstack([model.matrix, -model.matrix, sparse.csr_array(model.cost[None])], "csr")
    entries, sides = rows[np.isfinite(sides)].tocoo(), sides[np.isfinite(sides)]
    column, by, side = entries.col, entries.data, sides[entries.row]
    lower, upper, rises = model.lower, model.upper, by > 0
    for _ in range(_ROUNDS):
        least_rest = -_most_of_the_rest(entries, _terms(-by, upper[column], lower[column]))
        limit, low, high = (side - least_rest) / by, lower.copy(), upper.copy()
        np.minimum.at(high, column[rises], limit[rises])
        np.maximum.at(low, column[~rises], limit[~rises])

        # A variable that earns nothing need not exceed the most that any row can ask of it.
        most_rest = _most_of_the_rest(entries, _terms(by, upper[column], lower[column]))
        enough = low.copy()
        np.maximum.at(enough, column[~rises], ((side - most_rest) / by)[~rises])
        high = np.where((model.cost >= 0) & (enough > -inf), np.minimum(high, enough), high)

        if (low > high).any():  # The model is infeasible, which is for the solver to say.
            break
        low, high = np.where(model.is_integer, [lower, upper], [low, high])
        has_halved = (high - low < (upper - lower) / 2) | (low > lower) & (lower == -inf)
        lower, upper = low, high
        if not has_halved.any():
            break
    return lower, upper


def _terms(by: Floats, upper: Floats, lower: Floats) -> Floats:
    """The most that each coefficient times its variable can be."""
    return by * np.where(by > 0, upper, np.where(by < 0, lower, 0))


def _most_of_the_rest(entries: sparse.coo_array, terms: Floats) -> Floats:
    """For each entry, an upper bound on the sum of the other terms in its row."""
    row, is_open = entries.row, np.isinf(terms)
    finite = np.where(is_open, 0, terms)
    total = np.bincount(row, finite) + _ROUNDING * np.bincount(row, np.abs(finite))
    return np.where(np.bincount(row, is_open)[row] > is_open, inf, total[row] - finite)
