import numpy as np
import pytest

from solver.filters.clustering import dbscan
from tests.solver.filters.pools import added, make_pool, two_bundles


@pytest.mark.parametrize(
    ("points", "min_cuts", "labels"),
    [
        pytest.param([0, 1, 2, 3, 9], 2, [0, 0, 0, 0, 4], id="a chain and an outlier"),
        pytest.param([0, 1, 2, 8, 9], 3, [1, 1, 1, 3, 4], id="a pair is not dense enough"),
        pytest.param(
            [0, 0, 0.5, 1, 2, 3, 3.5, 4, 4], 4, [0] * 5 + [5] * 4, id="a border is no bridge"
        ),
    ],
)
def test_points_on_a_line(points, min_cuts, labels):
    assert dbscan(np.abs(np.subtract.outer(points, points)), 1, min_cuts).tolist() == labels


def test_fewer_clusters_than_the_budget_give_fewer_cuts():
    assert added(two_bundles(), "hybrid", budget=5, clustering="dbscan") == [0, 4]


def test_of_more_clusters_than_the_budget_the_most_violated_are_kept():
    assert added(make_pool([1, 4, 2, 3]), "diversity", budget=2, clustering="dbscan") == [1, 3]


@pytest.mark.parametrize(
    ("setting", "expected"), [({"dbscan_radius": 1.5}, [0]), ({"dbscan_min_cuts": 4}, [0, 1, 2])]
)
def test_both_parameters_reach_the_clustering(setting, expected):
    assert added(two_bundles(), "hybrid", budget=3, clustering="dbscan", **setting) == expected
