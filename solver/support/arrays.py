"""Names for kinds of array, read-only views, and a way to build dense rows a few at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

Rows = tuple[Floats, Floats]
"""Cuts `coefficients @ z ≤ rhs`, with shapes (k, d) and (k,)."""

_BLOCK_NUMBERS = 2**24


def read_only(values: ArrayLike) -> NDArray[Any]:
    """Make a view that refuses writes, so that a user's mistake cannot change shared data."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def in_blocks(positions: Ints, width: int) -> list[Ints]:
    """Split the row indices `positions` into blocks that fit in 128 MB, at `width` floats a row."""
    step = max(1, _BLOCK_NUMBERS // width)
    return [positions[start : start + step] for start in range(0, len(positions), step)]
