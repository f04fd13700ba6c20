import numpy as np
import pytest

from tests.solver.filters.pools import CLUSTERINGS, added, make_pool, two_bundles


@pytest.mark.parametrize("clustering", CLUSTERINGS)
def test_takes_the_central_cut_of_each_bundle(clustering):
    assert added(two_bundles(), "diversity", budget=2, clustering=clustering) == [1, 3]


def test_the_centre_is_euclidean_on_unscaled_coefficients():
    # The mean is (5, 0). Cut 0 has its direction and is the medoid, but cut 1 is nearer.
    pool = make_pool([1, 2, 3], [[1, 0], [4, 1], [10, -1]])
    assert added(pool, "diversity", budget=1) == [1]


@pytest.mark.parametrize("seed", range(10))
def test_a_pair_ties_and_the_earlier_scenario_wins(seed):
    rng = np.random.default_rng(seed)
    normals = 1e6 * rng.random(20) + 1e-3 * rng.random((2, 20))
    assert added(make_pool([100, 200], normals), "diversity", budget=1) == [0]


def test_a_feasibility_cut_that_is_not_central_is_added_as_well():
    assert added(two_bundles(feasibility=[5]), "diversity", budget=2) == [1, 3, 5]
