from .clustering import clusters
from .context import Context
from .pool import CutPool
from .protocol import Filter
from .selection import select

__all__ = ["Context", "CutPool", "Filter", "clusters", "select"]
