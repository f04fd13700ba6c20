"""Cuts that the master may forget."""

import numpy as np
import pytest

from solver import InputError, solve
from solver.backends.scip import pool_handler
from solver.backends.store import CutStore

POOL = {"backend": "scip", "cut_storage": "pool", "threads": 1}
OPTIMUM = pytest.approx(11571.678, rel=1e-4)


def test_the_trace_counts_what_the_master_holds():
    kept = solve("pglib:case39_epri", "violation", threads=1)
    assert [row.cuts_held for row in kept.trace] == list(
        np.cumsum([r.cuts_added for r in kept.trace])
    )
    aged = solve("pglib:case39_epri", "violation", cut_age=1, **POOL)
    assert aged.objective == OPTIMUM
    assert all(row.cuts_held == row.cuts_added for row in aged.trace if row.cuts_added)


def test_one_seed_gives_the_same_iterations_twice(monkeypatch):
    def path(seed):
        result = solve("pglib:case39_epri", "random", seed=seed, **POOL)
        assert result.objective == OPTIMUM
        return [(row.pool_size, row.cuts_held, row.bound) for row in result.trace]

    monkeypatch.setattr(pool_handler, "MERGED_FROM", 0)
    assert path(1) == path(1) != path(2)


def test_rows_that_stay_after_a_long_stall_are_as_exact(monkeypatch):
    monkeypatch.setattr(pool_handler, "ROUNDS_BEFORE_KEEPING", 1)
    assert solve("pglib:case39_epri", "random", cut_age=1, **POOL).objective == OPTIMUM


def test_gurobi_is_refused_with_the_way_out():
    with pytest.raises(InputError, match='needs backend = "scip"'):
        solve("pglib:case5_pjm", cut_storage="pool")


def test_the_store_recalls_merges_and_forgets():
    # Over [x | p | θ₀ θ₁]: θ₀ ≥ p − 9x, θ₀ ≥ 2p − 1, θ₁ ≥ 3 − p.
    cuts = np.array([[-9, 1, -1, 0], [0, 2, -1, 0], [0, -1, 0, -1.0]]), np.array([0, 1, -3.0])
    store = CutStore(n_variables=4, n_first=2, n_binary=1, age=2)
    store.add([cuts])
    assert store.violated(np.array([0, 2, 0, 0.0]), merged=False).tolist() == [1, 2]
    assert store.violated(np.array([0, 0.5, 0, 9]), merged=False).tolist() == [0]
    assert store.violated(np.array([1, 0.5, 0, 9]), merged=False).tolist() == []

    store.merge(np.array([0, 2]), np.array([1, 1.0]), replace=False)
    merged = store.violated(np.zeros(4), merged=True)
    free, opened = (
        store.rows(merged, np.array([0]), np.zeros(1)),
        store.rows(merged, merged[:0], np.ones(1)),
    )
    assert (free[0].tolist(), free[1].tolist()) == ([[-9, 0, -1, -1]], [-3])
    assert (opened[0].tolist(), opened[1].tolist()) == ([[0, 0, -1, -1]], [6])

    store.add([])
    store.violated(np.array([1, 2, 0, 9.0]), merged=False)
    store.add([])
    assert (store.serial.nonzero()[0].tolist(), store.merged) == ([1], [])
