import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver import Strategy
from tests.solver.filters.pools import FILTERS, added, make_pool, random_pool, rows


def test_discarded_cuts_are_weighted_by_violation():
    coefficients, rhs = rows(make_pool([1, 8, 3]), "violation+", budget=1)
    assert_allclose(coefficients, [[0, 1, 0], [0.25, 0, 0.75]])
    assert_allclose(rhs, [-8, -2.5])


def test_a_feasibility_cut_weighs_its_true_violation():
    pool = make_pool([2, 1, 50, 9], feasibility=[0, 1])
    assert_allclose(rows(pool, "violation+", budget=1)[0][-1], [0, 0.1, 0, 0.9])


@pytest.mark.parametrize("name", FILTERS)
def test_plus_adds_one_violated_cut_to_the_same_choice(name):
    pool = random_pool(3)
    plain, (coefficients, rhs) = added(pool, name, budget=4), rows(pool, f"{name}+", budget=4)
    assert_array_equal(coefficients[:-1], pool.coefficients[plain])
    left = np.delete(pool.violations, plain)
    assert -rhs[-1] == pytest.approx(left @ left / left.sum())


def test_there_is_no_aggregate_when_nothing_is_discarded():
    everything = Strategy.of(lambda pool, k, context: range(len(pool)), aggregate=True)
    assert added(make_pool([1, 2]), "hybrid+", budget=2) == [0, 1]
    assert added(make_pool([1, 2], feasibility=[0]), "violation+", budget=1) == [0, 1]
    assert added(make_pool([1, 2]), everything, budget=1) == [0, 1]
