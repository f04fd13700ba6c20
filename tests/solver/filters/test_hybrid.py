import pytest

from tests.solver.filters.pools import CLUSTERINGS, added, make_pool, two_bundles


@pytest.mark.parametrize("clustering", CLUSTERINGS)
def test_takes_the_most_violated_cut_of_each_bundle(clustering):
    assert added(two_bundles(), "violation", budget=2) == [0, 1]
    assert added(two_bundles(), "hybrid", budget=2, clustering=clustering) == [0, 4]


def test_a_feasibility_cut_represents_its_cluster():
    pool = two_bundles(feasibility=[2])
    assert added(pool, "hybrid", budget=2) == [2, 4]
    assert added(pool, "hybrid", budget=2, feasibility_first=False) == [0, 4]


def test_ties_go_to_the_earlier_scenario():
    assert added(two_bundles([1, 2, 2, 3, 3, 3]), "hybrid", budget=2) == [1, 3]


def test_opposite_cuts_are_not_alike():
    assert added(make_pool([4, 3, 1], [[1, 0], [2, 0], [-1, 0]]), "hybrid", budget=2) == [0, 2]


def test_jaccard_groups_by_support_where_cosine_groups_by_direction():
    pool = make_pool([4, 3, 2, 1], [[9, 1, 0], [9, 0, 1], [-9, 1, 0], [-9, 0, 1]])
    assert added(pool, "hybrid", budget=2) == [0, 2]
    assert added(pool, "hybrid", budget=2, distance="jaccard") == [0, 1]
