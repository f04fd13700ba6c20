"""Tightening keeps the optimum, as enumeration shows, and takes the big-Ms out."""

from itertools import product
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from solver.backends.milp import Milp
from solver.stochastic.tightening import clipped_slopes, tightened

N = 3


def drawn(seed):
    """Three binaries with large coefficients of either sign, and four continuous variables."""
    rng = np.random.default_rng(seed)
    flows = rng.integers(-3, 4, (6, 4)) * (rng.random((6, 4)) < 0.5)
    links = rng.choice([0, 0, 0, 2, 500, -500], (6, N))
    sides = np.c_[links, flows] @ np.r_[rng.integers(0, 2, N), rng.integers(0, 6, 4)]
    kind = rng.choice(3, 6, p=[0.45, 0.45, 0.1])
    return Milp(
        np.r_[rng.integers(-5, 20, N), rng.integers(-1, 5, 4)].astype(float),
        np.r_[[0] * N, rng.choice([0, 0, -4], 4)].astype(float),
        np.r_[[1] * N, rng.choice([9, inf], 4)],
        sparse.csr_array(np.c_[links, flows].astype(float)),
        np.where(kind == 0, -inf, sides),
        np.where(kind == 1, inf, sides),
        n_binary=N,
    )


def costs(model):
    """The least cost at each value of the binaries."""
    found, rows = [], LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    for x in product([0, 1], repeat=N):
        bounds = Bounds(np.r_[x, model.lower[N:]], np.r_[x, model.upper[N:]])
        lp = milp(model.cost, constraints=rows, bounds=bounds, options={"presolve": False})
        found.append({0: lp.fun, 2: inf, 3: -inf}[lp.status])
    return np.array(found)


def test_the_optimum_stays_and_no_solution_is_added():
    n_changed = 0
    for seed in range(40):
        before = costs(model := drawn(seed))
        cutoff = before.min() + 1 if seed % 2 and before.min() > -inf else inf
        after = costs(tight := tightened(model, cutoff))
        assert after.min() == approx(before.min(), abs=1e-6), seed
        assert (after >= before - 1e-6).all(), seed
        n_changed += tight is not model
    assert n_changed >= 20


@pytest.mark.parametrize(
    ("rows", "row_lower", "row_upper", "cutoff", "wanted"),
    [
        ([[0, 1, 0]], [30], [inf], inf, 30),  # It never pays to exceed a demand.
        ([[0, 1, 1]], [-inf], [30], inf, 0),  # Nor to make what nothing asks for.
        ([[0, 1, -1]], [30], [30], inf, 1e8),  # A stock can take any surplus,
        ([[0, 1, -1]], [30], [30], 100, 50),  # but not for the price of a known solution.
    ],
)
def test_a_link_shrinks_to_what_it_must_carry(rows, row_lower, row_upper, cutoff, wanted):
    matrix = sparse.csr_array(np.array([[-1e8, 1, 0], *rows]))
    sides = np.r_[-inf, row_lower], np.r_[0, row_upper]
    model = Milp(np.array([5.0, 2, 1]), np.zeros(3), np.r_[1, inf, inf], matrix, *sides, n_binary=1)
    assert -tightened(model, cutoff).matrix[0, 0] == approx(wanted, rel=2e-3, abs=1e-6)


def test_a_clipped_cut_says_the_same_wherever_it_is_above_its_floor():
    rng, none = np.random.default_rng(0), np.zeros(0)
    first = Milp(none, np.zeros(5), np.r_[np.ones(4), 3], None, none, none, n_binary=4)
    x, rises = np.array([0, 1, 0, 1, 2.0]), rng.uniform(1, 9, 50)
    slopes = rng.uniform(-2, 2, (50, 5))
    slopes[:, :4] += 1e6 * (2 * x[:4] - 1) * (rng.random((50, 4)) < 0.5)
    clipped = clipped_slopes(first, x, slopes, rises)
    assert np.abs(clipped).max() < 25
    for z in product([0, 1], [0, 1], [0, 1], [0, 1], [0, 1.5, 3]):
        assert (rises + clipped @ (z - x)).clip(0) == approx((rises + slopes @ (z - x)).clip(0))
