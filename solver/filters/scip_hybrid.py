"""Filtering by the documented rule of SCIP's default cut selector, which SCIP calls hybrid."""

import numpy as np

from solver.filters.context import Context
from solver.filters.cut_features import features
from solver.filters.geometry import cosine_distances, first_best
from solver.filters.pool import CutPool
from solver.support.arrays import Ints

WEIGHTS = {"efficacy": 1.0, "parallelism": 0.1, "integer_support": 0.1}
"""SCIP's defaults. Its fourth term, the directed cutoff distance, has the default weight 0."""
MAX_COSINE, MAX_COSINE_IF_GOOD = 0.1, 0.5
GOOD_SHARE = 0.9
"""A cut is good if its score reaches this share of the pool's best score."""


def scip_hybrid(pool: CutPool, k: int, context: Context) -> Ints:
    """Take the best-scored cut, drop the cuts that are too parallel to it, and repeat.

    The score is efficacy + 0.1 · parallelism to the objective + 0.1 · integer support. A cut is too
    parallel if its |cosine| to a chosen cut exceeds 0.1, or 0.5 for a good cut. The rule goes on
    until no cut is left, so it ignores the budget k.
    """
    values = features(pool, context)
    scores = np.sum([weight * values[name] for name, weight in WEIGHTS.items()], axis=0)
    allowed = np.where(scores >= GOOD_SHARE * scores.max(), MAX_COSINE_IF_GOOD, MAX_COSINE)
    distances = cosine_distances(pool.coefficients)
    left = np.ones(len(pool), dtype=bool)
    chosen = []
    while left.any():
        best = first_best(np.where(left, scores, -np.inf))
        chosen.append(best)
        left &= np.abs(1 - distances[best]) <= allowed  # This drops `best` too: its cosine is 1.
    return np.array(chosen)
