"""Cluster the cuts of a pool by the direction of their coefficients."""

import sys
import warnings
from functools import cache
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType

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
    elif parameters.clustering == "alternate":
        labels = alternate(distances, k, context.rng)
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


def alternate(distances: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Give each cut a cluster label by alternating k-medoids, from a k-means++ start.

    That start draws each medoid with a chance in proportion to its distance from the earlier ones.
    It draws fewer than k if no distance is left.
    """
    medoids = [int(rng.integers(len(distances)))]
    nearest = np.full(len(distances), np.inf)
    while len(medoids) < k:
        nearest = np.minimum(nearest, distances[medoids[-1]].clip(min=0))
        nearest[medoids[-1]] = 0
        if not nearest.any():
            break
        medoids.append(int(rng.choice(len(nearest), p=nearest / nearest.sum())))
    return load_kmedoids().alternating(distances, np.array(medoids)).labels


def _fasterpam(distances: Floats, k: int, rng: np.random.Generator) -> Ints:
    # By default kmedoids draws from NumPy's global generator, and takes every core for large pools.
    start = rng.choice(len(distances), size=k, replace=False)
    return load_kmedoids().fasterpam(distances, start, n_cpu=1).labels


@cache
def load_kmedoids() -> ModuleType:
    """Load the kmedoids package without scikit-learn, which would add a second to every run.

    kmedoids imports scikit-learn if it can, for an estimator class that we do not use. This copy
    stays out of `sys.modules`, so a user's own `import kmedoids` still gets that class.
    """
    spec = find_spec("kmedoids")
    if "sklearn" in sys.modules or "kmedoids" in sys.modules or not (spec and spec.loader):
        return import_module("kmedoids")
    module = module_from_spec(spec)
    # None in `sys.modules` makes an import fail, as if the package were not installed.
    sys.modules.update({"kmedoids": module, "sklearn": None})  # type: ignore[dict-item]
    try:
        spec.loader.exec_module(module)
        import_module("kmedoids.kmedoids")
    finally:
        del sys.modules["kmedoids"], sys.modules["sklearn"]
    return module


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
