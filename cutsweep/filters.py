"""The types and tools for writing a filter, and `select` to filter in your own Benders loop."""

from solver.filters import Context, CutPool, Filter, Setup, clusters, features, select

__all__ = ["Context", "CutPool", "Filter", "Setup", "clusters", "features", "select"]
