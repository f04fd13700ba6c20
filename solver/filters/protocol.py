"""The signature that every filter has."""

from typing import Protocol

from numpy.typing import ArrayLike

from solver.filters.context import Context
from solver.filters.pool import CutPool


class Filter(Protocol):
    """A function that chooses which of the violated cuts the master gets.

    A filter changes the time to the optimum, and never the optimum. One that needs to prepare, or
    to keep state, may be a class: see `Setup`.

    Example:
        >>> import cutsweep
        >>> def least_violated(pool, k, context):
        ...     return pool.violations.argsort()[:k]
        >>> cutsweep.solve("pglib:case5_pjm", least_violated).status
        'optimal'
    """

    def __call__(self, pool: CutPool, k: int, context: Context, /) -> ArrayLike:
        """Choose the cuts to add.

        Args:
            pool: The cuts that the candidate violates.
            k: The budget, with 1 ≤ k < len(pool). A filter may choose fewer cuts, or more.
            context: The state of the solve.

        Returns:
            The positions in `pool` of the chosen cuts, in any order.
        """
