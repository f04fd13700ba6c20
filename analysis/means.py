"""The shifted geometric mean, and the logarithmic scale on which it is an arithmetic mean."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def shifted_geometric_mean(values: Floats, shift: float) -> Floats:
    """(∏ (t + shift))^(1/n) − shift down each column: (n, k) → (k,)."""
    return from_log(to_log(values, shift).mean(axis=0), shift)


def to_log(values: Floats, shift: float) -> Floats:
    """log(1 + t / shift), or log t with no shift. log1p keeps the digits of very small times."""
    return np.log1p(values / shift) if shift else np.log(values)


def from_log(logs: Floats, shift: float) -> Floats:
    """The inverse of `to_log`."""
    return shift * np.expm1(logs) if shift else np.exp(logs)
