"""Names for kinds of array, and a way to build many dense rows a few at a time."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

Rows = tuple[Floats, Floats]
"""Cuts `coefficients @ z ≤ rhs`, with shapes (k, d) and (k,)."""

_BLOCK_NUMBERS = 2**24


def in_blocks(positions: Ints, width: int) -> list[Ints]:
    """Split the row indices `positions` into blocks that fit in 128 MB, at `width` floats a row."""
    step = max(1, _BLOCK_NUMBERS // width)
    return [positions[start : start + step] for start in range(0, len(positions), step)]
