"""What a filter is."""

from typing import Protocol

from numpy.typing import ArrayLike

from solver.filters.context import Context
from solver.filters.pool import CutPool


class Filter(Protocol):
    """Chooses the cuts to add."""

    def __call__(self, pool: CutPool, k: int, context: Context, /) -> ArrayLike:
        """Return the positions in `pool` of the chosen cuts, in any order.

        `k` is the budget, with 1 ≤ k < len(pool). A filter may choose fewer cuts, or more.
        """
