from dataclasses import replace

import numpy as np
import pytest

from solver.answers.cut_log import SCHEMA
from solver.filters import features
from tests.solver.filters.pools import make_context, make_pool


def test_the_features_of_a_pool_worked_by_hand():
    pool = make_pool([10, 4, 1], [[3, 4, 0], [0, 0, -1], [0, 0, 0]], feasibility=[2])
    context = make_context(pool, objective=np.array([0, 0, 2.0]))
    counts = {"times_violated": np.array([5, 6, 7]), "times_chosen": np.array([1, 0, 2])}
    found = features(pool, replace(context, n_integer=1, iteration=9, **counts))
    expected = {
        "iteration": [9, 9, 9],
        "pool_size": [3, 3, 3],
        "is_feasibility": [False, False, True],
        "violation": [10, 4, 1],
        "relative_violation": [1, 0.4, 0.1],
        "rank": [1, 2, 0],
        "efficacy": [2, 4, 1e9],
        "relative_efficacy": [2e-9, 4e-9, 1],
        "parallelism": [0, 1, 0],
        "support": [2, 1, 0],
        "integer_support": [0.5, 0, 0],
        "times_violated": [5, 6, 7],
        "times_chosen": [1, 0, 2],
    }
    assert {k: v.tolist() for k, v in found.items()} == {
        k: pytest.approx(v) for k, v in expected.items()
    }
    assert set(SCHEMA.names) - set(found) == {"scenario", "added", "slack_at_end", "tight_at_end"}


def test_an_empty_pool_has_empty_features():
    pool = make_pool([0, 0])
    assert {len(values) for values in features(pool, make_context(pool)).values()} == {0}
