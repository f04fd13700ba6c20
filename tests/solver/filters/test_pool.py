import numpy as np
import pytest
from scipy.sparse import csr_array

from solver import InputError
from solver.filters import CutPool


def test_from_arrays_keeps_the_violated_cuts_and_their_scenarios():
    pool = CutPool.from_arrays(
        [[1, 0], [0, 1], [1, 1], [1, 0]],
        [0, 5, 1, 1 - 1e-9],
        [1, 2],
        is_feasibility=[False, False, True, True],
    )
    assert pool.scenarios.tolist() == [0, 2]
    assert pool.violations.tolist() == [1, 2]
    assert pool.is_feasibility.tolist() == [False, True]
    assert (pool.coefficients.tolist(), pool.rhs.tolist()) == ([[1, 0], [1, 1]], [0, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rhs": [0]}, "shapes"),
        ({"candidate": [[1, 1]]}, "shapes"),
        ({"is_feasibility": [True]}, "shapes"),
        ({"rhs": [0, np.nan]}, "NaN"),
        ({"tolerance": -1}, "at least 0"),
    ],
)
def test_from_arrays_refuses_bad_arrays(arguments, message):
    good = {"coefficients": np.eye(2), "rhs": [0, 0], "candidate": [1, 1]}
    with pytest.raises(InputError, match=message):
        CutPool.from_arrays(**good | arguments)


def test_from_arrays_takes_a_sparse_matrix():
    pool = CutPool.from_arrays(csr_array([[1, 0], [0, 2]]), [5, 0], [1, 1])
    assert pool.coefficients.tolist() == [[0, 2]]


def test_the_arrays_of_the_caller_stay_writable():
    violations = np.ones(1)
    pool = CutPool(violations, np.zeros(1, dtype=bool), np.arange(1), build=None)
    assert violations.flags.writeable
    assert not pool.violations.flags.writeable
