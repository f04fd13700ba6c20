from collections import Counter
from itertools import combinations

from tests.solver.filters.pools import added, make_pool


def test_every_pair_is_equally_likely_whatever_its_violation():
    pool = make_pool([1, 10, 100, 1000])
    counts = Counter(tuple(added(pool, "random", budget=2, seed=seed)) for seed in range(600))
    assert set(counts) == set(combinations(range(4), 2))
    assert all(70 < count < 130 for count in counts.values())


def test_a_lone_feasibility_cut_is_never_missed():
    pool = make_pool(range(1, 21), feasibility=[7])
    assert all(7 in added(pool, "random", budget=2, seed=seed) for seed in range(20))
