import math

import numpy as np
import pytest
from pyscipopt import Model

from solver.filters import scip_hybrid
from tests.solver.filters.pools import added, make_pool, random_pool


def at_cosine(cosine):
    return [cosine, math.sqrt(1 - cosine**2), 0]


def test_the_constants_are_the_defaults_of_the_installed_scip():
    names = ("efficacyweight", "objparalweight", "intsupportweight", "dircutoffdistweight")
    *weights, least_orthogonality = (
        Model().getParam(f"cutselection/hybrid/{name}") for name in (*names, "minortho")
    )
    assert weights == [*scip_hybrid.WEIGHTS.values(), 0]
    assert 1 - least_orthogonality == pytest.approx(scip_hybrid.MAX_COSINE)


@pytest.mark.parametrize(
    ("violation", "cosine", "is_kept"),
    [
        (8.9, 0.09, True),
        (8.9, 0.11, False),
        (8.9, -0.11, False),
        (9.1, 0.49, True),
        (9.1, 0.51, False),
        (9.1, -0.51, False),
    ],
)
def test_a_good_cut_may_be_more_parallel_than_a_poor_one(violation, cosine, is_kept):
    pool = make_pool([10, violation], [[1, 0, 0], at_cosine(cosine)])
    chosen = added(pool, "scip_hybrid", objective=np.array([0, 0, 1.0]))
    assert chosen == ([0, 1] if is_kept else [0])


def test_the_objective_and_integer_variables_decide_between_equally_deep_cuts():
    pool = make_pool([1, 1], [[1, 0, 0], at_cosine(0.8)])
    assert added(pool, "scip_hybrid", objective=np.array([0, 1.0, 0])) == [1]
    assert added(pool, "scip_hybrid", objective=np.array([0, 0.1, 1]), n_binary=1) == [0]


@pytest.mark.parametrize("seed", range(6))
def test_it_follows_the_rule_written_out_cut_by_cut_whatever_the_budget(seed):
    pool, objective = random_pool(seed), np.arange(8.0)

    def cosine(a, b):
        return abs(a @ b) / (math.hypot(*a) * math.hypot(*b))

    cuts = dict(enumerate(pool.coefficients))
    scores = {
        i: pool.violations[i] / math.hypot(*a)
        + 0.1 * cosine(a, objective)
        + 0.1 * np.count_nonzero(a[:3]) / np.count_nonzero(a)
        for i, a in cuts.items()
    }
    expected = []
    for i in sorted(scores, key=scores.get, reverse=True):
        limit = 0.5 if scores[i] >= 0.9 * max(scores.values()) else 0.1
        if all(cosine(cuts[i], cuts[j]) <= limit for j in expected):
            expected.append(i)
    settings = {"objective": objective, "n_binary": 3, "feasibility_first": False}
    for budget in (1, 1000):
        assert added(pool, "scip_hybrid", budget=budget, **settings) == sorted(expected)


def test_a_cut_with_no_variables_is_chosen():
    assert 1 in added(make_pool([5, 1], [[1, 1], [0, 0]]), "scip_hybrid")
