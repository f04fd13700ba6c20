"""The violated cuts of one iteration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.errors import InputError
from solver.support.arrays import Bools, Floats, Ints, Rows, read_only


@dataclass(frozen=True, eq=False)
class CutPool:
    """The N cuts `a·z ≤ b` that one candidate violates, in scenario order.

    The vector z holds all d variables of the master. Rows are built on demand, so a filter that
    reads only `violations` pays for the few rows that it picks. All arrays are read-only.

    Attributes:
        violations: (N,) `a·z − b` at the candidate, for each cut. All are positive.
        is_feasibility: (N,) True for a feasibility cut, and False for an optimality cut.
        scenarios: (N,) The number of each cut's scenario, counted from 0.
        build: A function from ascending positions to the coefficients and `rhs` of those cuts.

    Example:
        >>> from cutsweep.filters import CutPool
        >>> pool = CutPool.from_arrays([[1, 0], [0, 1], [1, 1]], rhs=[1, 9, 3], candidate=[2, 5])
        >>> len(pool), pool.scenarios.tolist(), pool.violations.tolist(), pool.ranking().tolist()
        (2, [0, 2], [1.0, 4.0], [1, 0])
    """

    violations: Floats
    is_feasibility: Bools
    scenarios: Ints
    build: Callable[[Ints], Rows]

    def __post_init__(self) -> None:
        for name in ("violations", "is_feasibility", "scenarios"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @classmethod
    def from_arrays(
        cls,
        coefficients: ArrayLike,
        rhs: ArrayLike,
        candidate: ArrayLike,
        *,
        is_feasibility: ArrayLike | None = None,
        tolerance: float = 1e-6,
    ) -> "CutPool":
        """Make a pool of those cuts `coefficients @ z ≤ rhs` that the candidate violates.

        Args:
            coefficients: (m, d) A dense or sparse matrix. Row i is the cut of scenario i.
            rhs: (m,) The right-hand sides.
            candidate: (d,) The point z to separate.
            is_feasibility: (m,) Which rows are feasibility cuts. By default none is.
            tolerance: A cut counts as violated if its violation exceeds this. The default is the
                tolerance to which MIP solvers commonly hold their rows.

        Returns:
            The pool, which may be empty.

        Raises:
            InputError: The shapes do not fit, a number is not finite, or `tolerance` is negative.

        Example:
            >>> from cutsweep.filters import CutPool
            >>> CutPool.from_arrays([[1, 0], [0, 1]], rhs=[3, 3], candidate=[2, 5]).scenarios
            array([1])
        """
        if hasattr(coefficients, "toarray"):
            coefficients = coefficients.toarray()
        normals, bounds, point = (np.asarray(a, float) for a in (coefficients, rhs, candidate))
        kinds = np.zeros(bounds.shape) if is_feasibility is None else np.asarray(is_feasibility)
        shapes = (normals.shape, bounds.shape, point.shape, kinds.shape)
        m, d = bounds.size, point.size
        if shapes != ((m, d), (m,), (d,), (m,)):
            raise InputError(
                "coefficients, rhs, candidate and is_feasibility must have the shapes "
                f"(m, d), (m,), (d,) and (m,), not {', '.join(map(str, shapes))}."
            )
        if not all(np.isfinite(array).all() for array in (normals, bounds, point)):
            raise InputError("coefficients, rhs and candidate must hold no NaN and no infinity.")
        if not tolerance >= 0:
            raise InputError(f"tolerance must be at least 0, not {tolerance}.")
        violations = normals @ point - bounds
        rows = np.flatnonzero(violations > tolerance)
        normals, bounds = normals[rows], bounds[rows]
        return cls(
            violations[rows], kinds[rows].astype(bool), rows, lambda at: (normals[at], bounds[at])
        )

    def __len__(self) -> int:
        return len(self.violations)

    @cached_property
    def _all_rows(self) -> Rows:
        coefficients, rhs = self.build(np.arange(len(self)))
        return read_only(coefficients), read_only(rhs)

    @property
    def coefficients(self) -> Floats:
        """(N, d) The vector a of every cut. All rows are built on first use."""
        return self._all_rows[0]

    @property
    def rhs(self) -> Floats:
        """(N,) The right-hand side b of every cut."""
        return self._all_rows[1]

    def rows(self, positions: Ints) -> Rows:
        """Build only some of the cuts.

        Args:
            positions: Ascending positions in the pool.

        Returns:
            The coefficients and the right-hand sides of those cuts.
        """
        if "_all_rows" in self.__dict__:
            return self.coefficients[positions], self.rhs[positions]
        return self.build(positions)

    def ranking(self, feasibility_first: bool = True) -> Ints:
        """Sort the cuts from the most violated to the least, with ties in scenario order.

        Args:
            feasibility_first: Whether all feasibility cuts come before the optimality cuts.

        Returns:
            (N,) The positions of all cuts, best first.
        """
        comes_later = ~self.is_feasibility & feasibility_first
        return np.lexsort((-self.violations, comes_later))
