"""The factor by which a `progress:` budget grows while the master stalls."""

import numpy as np

from solver.support.arrays import Floats

GROWTH = 1.4
LARGEST = 4.0
STALL = 0.1
"""The master has stalled if its objective rose by less than this share of the last violations."""


class AdaptiveBudget:
    """Grows while the master repeats its integer values or stalls, and shrinks otherwise.

    It watches the master's objective at each candidate. The tree's own bound would not do: it is
    the least over all open nodes, and with big-M cuts it hardly moves until the end.
    """

    def __init__(self) -> None:
        self._factor = 1.0
        self._last: tuple[Floats, float, float] | None = None

    def factor(self, integers: Floats, objective: float, violation: float) -> float:
        """The factor for the next candidate, whose cuts' violations sum to `violation`."""
        if self._last is not None:
            last_integers, last_objective, last_violation = self._last
            # With no integer variable, every candidate would count as a repeat.
            repeated = len(integers) > 0 and np.array_equal(integers.round(), last_integers)
            stalled = 0 <= objective - last_objective < STALL * last_violation
            grown = self._factor * GROWTH if repeated or stalled else self._factor / GROWTH
            self._factor = min(max(grown, 1.0), LARGEST)
        self._last = integers.round(), objective, violation
        return self._factor
