"""Cluster the cuts of a pool by the direction of their coefficients."""

import warnings

import numpy as np

from solver.filters.context import Context
from solver.filters.geometry import cosine_distances, jaccard_distances, sketched_cosine_distances
from solver.filters.pool import CutPool
from solver.filters.sklearn_extra import require_sklearn_extra
from solver.support.arrays import Floats, Ints

_DISTANCES = {"cosine": cosine_distances, "jaccard": jaccard_distances}


def clusters(pool: CutPool, k: int, context: Context) -> list[Ints]:
    """Group similar cuts, as the filters `hybrid` and `diversity` do.

    The parameters `clustering` and `distance` choose the method. DBSCAN may find more than k
    clusters. Then the k whose best cuts come first in `pool.ranking()` are kept.

    Args:
        pool: The cuts to group.
        k: The largest number of clusters, from 1 to `len(pool)`.
        context: It supplies the parameters and the random generator.

    Returns:
        For each cluster, the ascending positions of its cuts in the pool. No cluster is empty, and
        the one with the best-ranked cut comes first.

    Raises:
        InputError: `clustering` is `"sklearn-extra"`, and that package cannot be used here.

    Example:
        >>> import numpy as np
        >>> from cutsweep.filters import Context, CutPool, clusters
        >>> pool = CutPool.from_arrays([[9, 0], [0, 1], [8, 1]], rhs=[0, 0, 0], candidate=[1, 1])
        >>> context = Context(n_scenarios=3, objective=np.ones(2), rng=np.random.default_rng(0))
        >>> [members.tolist() for members in clusters(pool, 2, context)]
        [[0, 2], [1]]
    """
    parameters = context.parameters
    if parameters.distance == "cosine" and parameters.cut_storage == "pool":
        distances = sketched_cosine_distances(pool.coefficients, context.rng)
    else:
        distances = _DISTANCES[parameters.distance](pool.coefficients)
    if parameters.clustering == "dbscan":
        labels = dbscan(distances, parameters.dbscan_radius, parameters.dbscan_min_cuts)
    elif parameters.clustering == "sklearn-extra":
        labels = _sklearn_extra(distances, k, context.rng)
    else:
        labels = _fasterpam(distances, k, context.rng)
    best_first = dict.fromkeys(labels[pool.ranking(parameters.feasibility_first)].tolist())
    return [np.flatnonzero(labels == label) for label in list(best_first)[:k]]


def dbscan(distances: Floats, radius: float, min_cuts: int) -> Ints:
    """Give each cut a cluster label by DBSCAN. scikit-learn has it too, but is a heavy install.

    A core cut has at least `min_cuts` cuts within `radius`, counting itself. A cluster holds
    all the cuts that can be reached through core cuts. Each cut that is left over becomes a cluster
    of its own and is not dropped as noise, since the filters look for cuts unlike the others.
    """
    near = distances <= radius
    is_core = near.sum(axis=1) >= min_cuts
    labels = np.arange(len(distances))
    free = np.ones(len(distances), dtype=bool)
    for first in np.flatnonzero(is_core):
        if not free[first]:
            continue
        reached = near[first] & free
        while reached.any():
            labels[reached] = first
            free &= ~reached
            reached = near[reached & is_core].any(axis=0) & free
    return labels


def _fasterpam(distances: Floats, k: int, rng: np.random.Generator) -> Ints:
    # Imported here because it loads all of scikit-learn, where that is installed.
    import kmedoids

    # By default kmedoids draws from NumPy's global generator, and takes every core for large pools.
    start = rng.choice(len(distances), size=k, replace=False)
    return kmedoids.fasterpam(distances, start, n_cpu=1).labels


def _sklearn_extra(distances: Floats, k: int, rng: np.random.Generator) -> Ints:
    try:
        from sklearn_extra.cluster import KMedoids
    except (ImportError, ValueError):
        require_sklearn_extra()
        raise

    model = KMedoids(
        k, metric="precomputed", init="k-medoids++", random_state=int(rng.integers(2**31))
    )
    with warnings.catch_warnings():
        # Parallel cuts leave clusters empty, which only means that fewer cuts are added.
        warnings.filterwarnings("ignore", message="Cluster .* is empty")
        return model.fit(distances).labels_
