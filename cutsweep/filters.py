"""What a filter of your own works with, and the built-in filters for a loop of your own."""

from solver.filters import Context, CutPool, Filter, Setup, clusters, features, select

__all__ = ["Context", "CutPool", "Filter", "Setup", "clusters", "features", "select"]
