"""The violated cuts of one iteration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints

Rows = tuple[Floats, Floats]
"""Cuts `coefficients @ z ≤ rhs`, with shapes (k, d) and (k,)."""


@dataclass(frozen=True, eq=False)
class CutPool:
    """N violated cuts over all d master variables, in scenario order.

    Rows are built on demand, so a filter that reads only `violations` pays for the few rows
    that it picks.
    """

    violations: Floats
    """(N,) By how much the candidate violates each cut. All are positive."""
    is_feasibility: Bools
    scenarios: Ints
    build: Callable[[Ints], Rows]
    """Builds the rows at the given ascending positions."""

    def __len__(self) -> int:
        return len(self.violations)

    @cached_property
    def _all_rows(self) -> Rows:
        return self.build(np.arange(len(self)))

    @property
    def coefficients(self) -> Floats:
        """(N, d) The normal of every cut."""
        return self._all_rows[0]

    @property
    def rhs(self) -> Floats:
        return self._all_rows[1]

    def rows(self, positions: Ints) -> Rows:
        """The cuts at the given ascending positions."""
        if "_all_rows" in self.__dict__:
            return self.coefficients[positions], self.rhs[positions]
        return self.build(positions)
