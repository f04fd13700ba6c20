from itertools import product

import numpy as np
import pytest
from scipy import stats

from analysis.statistics import holm, interval, resampled_means, shifted_geometric_mean, wilcoxon


@pytest.mark.parametrize("shift", [0, 0.5, 10])
def test_shifted_geometric_mean_is_its_definition(shift):
    values = np.random.default_rng(0).lognormal(2, 2, (9, 3))
    expected = np.prod(values + shift, axis=0) ** (1 / 9) - shift
    assert shifted_geometric_mean(values, shift) == pytest.approx(expected)


def test_times_far_below_the_shift_keep_their_digits():
    mean = shifted_geometric_mean(np.full((3, 1), 1e-15), 10)
    assert mean == pytest.approx([1e-15], rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_wilcoxon_equals_counting_all_sign_patterns(seed):
    first, second = np.random.default_rng(seed).lognormal(size=(2, 8))
    ranks = stats.rankdata(abs(first - second))
    observed = abs(np.sign(first - second) @ ranks)
    extreme = [abs(np.dot(signs, ranks)) >= observed for signs in product((-1, 1), repeat=8)]
    assert wilcoxon(first, second) == pytest.approx(np.mean(extreme))


def test_wilcoxon_does_not_depend_on_the_unit():
    first, second = np.array([3, 3, 9, 8, 12, 7.0]), np.array([1, 5, 7, 4, 6, 9.0])
    assert wilcoxon(first / 10, second / 10) == wilcoxon(first, second)


def test_holm_on_a_worked_example():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert list(holm(np.array([0.7, 0.6]))) == [1, 1]


def test_bootstrap_interval_agrees_with_scipy():
    rng = np.random.default_rng(1)
    values = rng.lognormal(3, 1, (60, 1)) * rng.lognormal(0, 0.3, (60, 2))

    def ratio(a, b, axis):
        return (stats.gmean(a + 10, axis=axis) - 10) / (stats.gmean(b + 10, axis=axis) - 10)

    theirs = stats.bootstrap(values.T, ratio, paired=True, method="percentile", random_state=2)
    samples = resampled_means(values, 10)
    ours = interval(samples[:, 0] / samples[:, 1])
    assert ours == pytest.approx(tuple(theirs.confidence_interval), rel=0.01)
