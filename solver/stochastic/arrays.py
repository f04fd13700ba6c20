"""From what a user gives for a vector or a matrix to checked arrays."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.errors import InputError
from solver.stochastic.problem import Matrix
from solver.support.arrays import Floats
from solver.support.tolerances import HUGE


def vector(value: ArrayLike, size: int | None, place: str, *, infinite: bool = False) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{place} must be numbers.") from None
    if array.ndim == 0 and size is not None:
        array = np.full(size, array)
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "be a list of numbers" if size is None else f"have {size} entries"
        raise InputError(f"{place} must {wanted}, and has the shape {array.shape}.")
    if not (np.abs(array) < HUGE).all():
        if not infinite or np.isnan(array).any():
            raise InputError(
                f"{place} holds NaN{'' if infinite else ', infinity or a huge value'}."
            )
        array = np.where(np.abs(array) < HUGE, array, np.copysign(np.inf, array))
    return array


def limits(lower: ArrayLike, upper: ArrayLike, size: int, place: str) -> tuple[Floats, Floats]:
    """`place` is what comes before the words "lower" and "upper"."""
    low = vector(lower, size, f"{place}lower", infinite=True)
    high = vector(upper, size, f"{place}upper", infinite=True)
    if (crossed := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        at = crossed.argmax()
        raise InputError(f"{place}lower is {low[at]:g} and its upper {high[at]:g}, at index {at}.")
    return low, high


def matrix(value: Matrix, rows: int | None, columns: int, place: str) -> sparse.csr_array:
    try:
        array = sparse.csr_array(value if sparse.issparse(value) else np.asarray(value, float))
    except (TypeError, ValueError):
        raise InputError(f"{place} must be a matrix of numbers.") from None
    if array.ndim != 2 or array.shape[1] != columns or rows not in (None, array.shape[0]):
        wanted = f"({'any' if rows is None else rows}, {columns})"
        raise InputError(f"{place} must have the shape {wanted}, not {array.shape}.")
    array = array.astype(float)
    array.sum_duplicates()
    array.eliminate_zeros()
    vector(array.data, None, place)
    return array
