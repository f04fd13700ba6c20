import numpy as np
import pytest

from tests.solver.filters.pools import added, make_pool, random_pool


def weights(efficacy, parallelism, orthogonality):
    return {
        "efficacy_weight": efficacy,
        "parallelism_weight": parallelism,
        "orthogonality_weight": orthogonality,
    }


def test_efficacy_is_the_distance_to_the_cut():
    pool = make_pool([2, 30], [[1, 0], [0, 100]])
    assert added(pool, "score", budget=1, **weights(1, 0, 0)) == [0]


def test_parallelism_prefers_the_direction_of_the_objective():
    pool = make_pool([9, 9, 1], [[1, 0], [1, -1], [0, -1]])
    assert added(pool, "score", budget=1, objective=[0, 5], **weights(0, 1, 0)) == [2]


@pytest.mark.parametrize(("orthogonality", "expected"), [(0.59, [0, 1]), (0.61, [0, 2])])
def test_orthogonality_is_traded_against_efficacy(orthogonality, expected):
    # After cut 0, its twin scores 0.9 and the orthogonal cut 0.3 plus the weight.
    pool = make_pool([10, 9, 3], [[1, 0], [1, 0], [0, 1]])
    assert added(pool, "score", budget=2, **weights(1, 0, orthogonality)) == expected


def test_feasibility_cuts_come_first():
    pool = make_pool([9, 8, 7, 1, 2], feasibility=[3, 4])
    assert added(pool, "score", budget=3) == [0, 3, 4]
    assert added(pool, "score", budget=3, feasibility_first=False) == [0, 1, 2]


def test_a_zero_objective_is_parallel_to_nothing():
    assert added(make_pool([1, 3, 2]), "score", budget=1, objective=np.zeros(3)) == [1]


@pytest.mark.parametrize("seed", range(5))
def test_matches_the_definition_taken_cut_by_cut(seed):
    pool = random_pool(seed)
    units = [normal / np.linalg.norm(normal) for normal in pool.coefficients]
    depths = pool.violations / np.linalg.norm(pool.coefficients, axis=1)
    chosen = []

    def score(i):
        apart = min([1] + [1 - units[i] @ units[j] for j in chosen])
        return 2 * depths[i] / depths.max() + 0.5 * abs(units[i].sum()) / 8**0.5 + 3 * apart

    for _ in range(6):
        chosen.append(max((i for i in range(len(pool)) if i not in chosen), key=score))
    found = added(pool, "score", budget=6, feasibility_first=False, **weights(2, 0.5, 3))
    assert found == sorted(chosen)
