from .clustering import clusters
from .context import Context
from .cut_features import features
from .pool import CutPool
from .protocol import Filter
from .selection import select
from .setup import Setup

__all__ = ["Context", "CutPool", "Filter", "Setup", "clusters", "features", "select"]
