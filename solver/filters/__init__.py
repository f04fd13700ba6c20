"""Filters: which cuts of a pool to add. They work on plain arrays and know no MIP solver."""

from solver.filters.clustering import clusters
from solver.filters.context import Context
from solver.filters.pool import CutPool
from solver.filters.protocol import Filter
from solver.filters.select import select

__all__ = ["Context", "CutPool", "Filter", "clusters", "select"]
