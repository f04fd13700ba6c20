"""Small pools, and ways to see which of their cuts are added."""

import os

import numpy as np
import pytest

from solver import InputError, Parameters
from solver.filters import Context, CutPool, select
from solver.filters.sklearn_extra import require_sklearn_extra

FILTERS = ["random", "violation", "diversity", "hybrid", "score"]


def _sklearn_extra_marks():
    marks = [pytest.mark.sklearn_extra]
    try:
        require_sklearn_extra()
    except InputError as error:
        if os.environ.get("CUTSWEEP_REQUIRE_SKLEARN_EXTRA") != "1":
            marks.append(pytest.mark.skip(reason=str(error)))
    return marks


NEEDS_SKLEARN_EXTRA = _sklearn_extra_marks()
K_MEDOIDS = ["fasterpam", "alternate", pytest.param("sklearn-extra", marks=NEEDS_SKLEARN_EXTRA)]
CLUSTERINGS = [*K_MEDOIDS, "dbscan"]


def make_pool(violations, normals=None, feasibility=()):
    """The cuts that the origin violates by `violations`; orthogonal unless `normals` is given."""
    violations = np.array(violations, dtype=float)
    normals = np.eye(len(violations)) if normals is None else np.array(normals, dtype=float)
    kinds = np.isin(np.arange(len(violations)), feasibility)
    origin = np.zeros(normals.shape[1])
    return CutPool.from_arrays(normals, -violations, origin, is_feasibility=kinds, tolerance=0)


def random_pool(seed, n_cuts=30):
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(n_cuts, 8)) * (rng.random((n_cuts, 8)) < 0.6)
    return make_pool(rng.lognormal(size=n_cuts), normals, rng.integers(n_cuts, size=seed % 4))


def make_context(pool, *, objective=None, n_scenarios=100, open_gap=None, n_binary=0, **parameters):
    parameters = Parameters.parse(parameters)
    return Context(
        n_scenarios=n_scenarios,
        objective=np.ones(pool.coefficients.shape[1]) if objective is None else objective,
        rng=np.random.default_rng(parameters.seed),
        open_gap=open_gap,
        n_binary=n_binary,
        parameters=parameters,
    )


def rows(pool, strategy, **settings):
    context = make_context(pool, **settings)
    return select(pool, strategy, context.parameters, context)


def added(pool, strategy, **settings):
    """The position of each added cut in `pool`, whose cuts must all differ."""
    cuts = np.column_stack([pool.coefficients, pool.rhs]).tolist()
    return [cuts.index(cut) for cut in np.column_stack(rows(pool, strategy, **settings)).tolist()]


def two_bundles(violations=(9, 8, 7, 1, 3, 2), feasibility=()):
    """Three cuts that point east and three that point north. 1 and 3 are the central ones."""
    normals = [[10, 1], [10, 0], [10, -1], [0, 10], [1, 10], [-1, 10]]
    return make_pool(violations, normals, feasibility)
