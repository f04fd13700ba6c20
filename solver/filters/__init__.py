"""Filters: which cuts of a pool to add. They work on plain arrays and know no MIP solver."""

from typing import TYPE_CHECKING

from solver.support.lazy import lazy_names

__all__ = ["Context", "CutPool", "Filter", "clusters", "select"]

if TYPE_CHECKING:
    from solver.filters.clustering import clusters
    from solver.filters.context import Context
    from solver.filters.pool import CutPool
    from solver.filters.protocol import Filter
    from solver.filters.selection import select
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "clustering": "clusters",
            "context": "Context",
            "pool": "CutPool",
            "protocol": "Filter",
            "selection": "select",
        },
    )
