"""These run in the environment of the sklearn-extra install extra."""

import numpy as np
import pytest

from solver import solve
from solver.filters.clustering import dbscan
from solver.filters.geometry import cosine_distances
from tests.solver.filters.pools import NEEDS_SKLEARN_EXTRA, random_pool

pytestmark = NEEDS_SKLEARN_EXTRA


@pytest.mark.parametrize("strategy", ["diversity", "hybrid+"])
def test_a_solve_clusters_with_kmedoids_and_reaches_the_unfiltered_optimum(strategy, monkeypatch):
    from sklearn_extra.cluster import KMedoids

    sizes, fit = [], KMedoids.fit
    monkeypatch.setattr(KMedoids, "fit", lambda self, x: sizes.append(len(x)) or fit(self, x))
    result = solve("pglib:case30_ieee", strategy, clustering="sklearn-extra", threads=1)
    unfiltered = solve("pglib:case30_ieee", "default", threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(unfiltered.objective, rel=2e-4)
    assert len(sizes) > 1  # The first call is the warm-up.


@pytest.mark.parametrize("min_cuts", [1, 2, 4, 6])
@pytest.mark.parametrize("seed", range(3))
def test_our_dbscan_matches_that_of_scikit_learn(seed, min_cuts):
    from sklearn.cluster import DBSCAN

    distances = cosine_distances(random_pool(seed, n_cuts=120).coefficients)
    theirs = DBSCAN(0.2, min_samples=min_cuts, metric="precomputed").fit_predict(distances)
    theirs = np.where(theirs < 0, -1 - np.arange(120), theirs)
    ours = dbscan(distances, 0.2, min_cuts)
    assert (np.equal.outer(ours, ours) == np.equal.outer(theirs, theirs)).all()
