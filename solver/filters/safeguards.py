"""Check and complete a filter's choice, so that no filter can stall or break a solve."""

import reprlib
from collections.abc import Iterator, Set

import numpy as np

from solver.errors import InputError
from solver.filters.pool import CutPool
from solver.support.arrays import Floats, Ints

CLEAR_VIOLATION = 1e-3
"""A cut that is violated by this much is sure to reject the candidate. A MIP solver rescales its
rows, and may overlook a smaller violation."""

CLEAR_RELATIVE_VIOLATION = 1e-5
"""The violation must also reach this share of the cut's largest coefficient on a continuous
variable. Gurobi 14 overlooks a share of up to 2.4e-6, whatever the coefficients on binaries."""


def as_positions(choice: object, pool: CutPool, filter_name: str) -> Ints:
    """Turn what a filter returned into distinct ascending positions, or raise an InputError."""
    if isinstance(choice, Iterator | Set):
        choice = list(choice)
    try:
        positions = np.asarray(choice)
    except (TypeError, ValueError):
        positions = np.asarray(None)
    if positions.shape == (0,):
        return np.empty(0, dtype=np.intp)
    if positions.ndim != 1 or positions.dtype.kind not in "iu":
        hint = " For a mask, return numpy.flatnonzero(mask)." if positions.dtype == bool else ""
        raise InputError(
            f"The filter {filter_name!r} returned {reprlib.repr(choice)}. It must return a flat "
            f"list or array of integer positions in the pool.{hint}"
        )
    outside = positions[(positions < 0) | (positions >= len(pool))]
    if outside.size:
        raise InputError(
            f"The filter {filter_name!r} returned the position {outside[0]}, but this pool's "
            f"positions run from 0 to {len(pool) - 1}. They are not scenario numbers."
        )
    return np.unique(positions).astype(np.intp)


def with_both_kinds(pool: CutPool, chosen: Ints) -> Ints:
    """Add the most violated feasibility cut, and optimality cut, if none of its kind is chosen."""
    for is_kind in (pool.is_feasibility, ~pool.is_feasibility):
        if is_kind.any() and not is_kind[chosen].any():
            chosen = np.union1d(chosen, [np.where(is_kind, pool.violations, -np.inf).argmax()])
    return chosen


def makes_progress(pool: CutPool, chosen: Ints, continuous: Floats) -> bool:
    """Whether some chosen cut is sure to reject the candidate, or is the pool's most violated.

    `continuous` holds the chosen cuts' coefficients on the continuous variables.
    """
    violations = pool.violations[chosen]
    scales = np.abs(continuous).max(axis=1, initial=0)
    clear = np.maximum(CLEAR_VIOLATION, CLEAR_RELATIVE_VIOLATION * scales)
    return bool((violations >= clear.clip(max=pool.violations.max())).any())
