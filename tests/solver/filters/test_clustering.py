import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from solver.filters import clusters
from solver.filters.clustering import alternate
from tests.solver.filters.pools import (
    CLUSTERINGS,
    K_MEDOIDS,
    added,
    make_context,
    make_pool,
    random_pool,
    rows,
)

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "error::FutureWarning"
)

DEGENERATE = {
    "duplicates": make_pool([1] * 6, [[1, 2]] * 6),
    "fewer directions than clusters": make_pool(range(1, 7), [[1, 0], [0, 1]] * 3),
    "only zero normals": make_pool(range(1, 7), np.zeros((6, 2))),
    "some zero normals": make_pool(range(1, 7), [[0, 0], [1, 2], [3, 1]] * 2),
    "only feasibility cuts": make_pool(range(1, 7), feasibility=range(6)),
    "all orthogonal": make_pool([1] * 6),
    "one variable": make_pool(range(1, 7), [[1], [-1], [2], [-2], [3], [-3]]),
}


@pytest.mark.parametrize("clustering", CLUSTERINGS)
@pytest.mark.parametrize("pool", DEGENERATE.values(), ids=DEGENERATE)
def test_degenerate_pools_give_from_one_to_k_sound_cuts(pool, clustering):
    for name in ("diversity", "hybrid", "score"):
        for distance in ("cosine", "jaccard"):
            for k in (1, 3, 5):
                settings = {"budget": k, "clustering": clustering, "distance": distance}
                assert 1 <= len(added(pool, name, **settings)) <= k
                assert np.isfinite(rows(pool, f"{name}+", **settings)[0]).all()


@pytest.mark.parametrize("clustering", K_MEDOIDS)
@pytest.mark.parametrize("seed", range(5))
def test_k_medoids_finds_planted_bundles(clustering, seed):
    rng = np.random.default_rng(seed)
    bundle = rng.permutation(np.arange(40) % 5)
    normals = (np.eye(5)[bundle] + 0.03 * rng.normal(size=(40, 5))) * rng.uniform(1, 1e4, (40, 1))
    pool = make_pool(np.ones(40), normals)
    found = clusters(pool, 5, make_context(pool, clustering=clustering, seed=seed))
    planted = [np.flatnonzero(bundle == each).tolist() for each in range(5)]
    assert sorted(members.tolist() for members in found) == sorted(planted)


@pytest.mark.parametrize("clustering", K_MEDOIDS)
def test_the_seed_decides_the_clusters(clustering):
    pool = random_pool(0, n_cuts=100)

    def choices():
        settings = {"budget": 20, "clustering": clustering}
        return [tuple(added(pool, "hybrid", seed=seed, **settings)) for seed in range(5)]

    assert choices() == choices()
    assert len(set(choices())) > 1


def test_fasterpam_keeps_to_one_thread_on_a_pool_that_it_would_share_out(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    monkeypatch.setattr(import_module("kmedoids.kmedoids"), "_par_fasterpam_f64", None)
    assert len(added(random_pool(0, n_cuts=1000), "hybrid", budget=3)) == 3


@pytest.mark.slow
def test_clustering_loads_no_scikit_learn_and_leaves_kmedoids_whole_for_the_user():
    pytest.importorskip("sklearn")
    script = (
        "import sys; from solver.filters.clustering import load_kmedoids; load_kmedoids();"
        "print('sklearn' in sys.modules); import kmedoids;"
        "print(hasattr(kmedoids.KMedoids(2), 'get_params'))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\nTrue\n"


@pytest.mark.parametrize("seed", range(5))
def test_alternating_k_medoids_ends_with_each_point_beside_its_clusters_medoid(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(60, 3))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    labels = alternate(distances, 6, rng)
    groups = [np.flatnonzero(labels == label) for label in range(6)]
    medoids = [group[distances[np.ix_(group, group)].sum(axis=0).argmin()] for group in groups]
    assert distances[medoids].argmin(axis=0).tolist() == labels.tolist()
