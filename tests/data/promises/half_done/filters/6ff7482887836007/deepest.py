"""A filter of one's own. In a sweep file beside this one: strategies = ["deepest:deepest"]."""

import numpy as np

from solver.filters import Context, CutPool


def deepest(pool: CutPool, k: int, context: Context) -> np.ndarray:
    """The k cuts that lie farthest from the candidate."""
    depths = pool.violations / np.linalg.norm(pool.coefficients, axis=1).clip(1e-12)
    return np.argsort(-depths, kind="stable")[:k]
