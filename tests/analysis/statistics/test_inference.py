"""The intervals and tests, against their definitions, against SciPy, and in simulations."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.means import shifted_geometric_mean
from analysis.statistics.comparisons import compare
from analysis.statistics.inference import (
    holm,
    mcnemar,
    rank_sum,
    ratio_interval,
    signed_rank,
    unpaired_interval,
)


def wilcoxon(first, second):
    return signed_rank(first[:, None], second[:, None])[0][0]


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


def test_many_tests_at_once_equal_scipy_one_at_a_time():
    rng = np.random.default_rng(0)
    first, second = rng.lognormal(3, 1, (2, 70, 16))
    first[:, ::2], second[:, ::2] = first[:, ::2].round(), second[:, ::2].round()
    for column, n in enumerate(np.repeat([3, 7, 7, 20, 49, 51, 60, 70], 2)):
        first[n:, column] = np.nan
    p_values, directions = signed_rank(first, second)
    for differences, p, direction in zip((first - second).T, p_values, directions, strict=True):
        differences = differences[np.isfinite(differences) & (differences != 0)]
        assert p == pytest.approx(stats.wilcoxon(differences).pvalue)
        assert direction == np.sign(np.sign(differences) @ stats.rankdata(abs(differences)))


@pytest.mark.parametrize(("first", "second"), [(0, 6), (9, 2), (4, 4), (30, 45)])
def test_mcnemar_is_the_exact_binomial_test(first, second):
    expected = stats.binomtest(first, first + second).pvalue
    assert mcnemar(np.array([first, 0]), np.array([second, 0])) == pytest.approx([expected, 1])


def test_with_no_shift_the_interval_is_the_paired_t_interval_on_logs():
    first, second = np.random.default_rng(1).lognormal(3, 1, (2, 9, 1))
    first[0] = np.nan
    theirs = stats.ttest_rel(np.log(first[1:, 0]), np.log(second[1:, 0])).confidence_interval()
    assert np.ravel(ratio_interval(first, second, 0)[1:]) == pytest.approx(np.exp(theirs))


def test_with_a_shift_and_many_instances_the_interval_is_the_bootstraps():
    first, second = simulate(np.random.default_rng(1), (200, 1), 20, 1, 0.8)

    def ratio(a, b, axis):
        return (stats.gmean(a + 10, axis=axis) - 10) / (stats.gmean(b + 10, axis=axis) - 10)

    theirs = stats.bootstrap((first[:, 0], second[:, 0]), ratio, paired=True, random_state=2)
    ours = np.ravel(ratio_interval(first, second, 10)[1:])
    assert ours == pytest.approx(tuple(theirs.confidence_interval), rel=0.01)


def test_with_no_shift_the_interval_over_seeds_is_welchs_on_logs():
    rng = np.random.default_rng(2)
    first, second = rng.lognormal(3, 1, 5), rng.lognormal(3, 0.3, 12)
    theirs = stats.ttest_ind(np.log(first), np.log(second), equal_var=False).confidence_interval()
    assert unpaired_interval(first, second, 0) == pytest.approx(np.exp(theirs))


def test_with_a_shift_the_interval_over_seeds_is_the_bootstraps():
    samples = np.random.default_rng(2).lognormal([[1], [2]], 0.6, (2, 200))

    def ratio(a, b, axis):
        return (stats.gmean(a + 10, axis=axis) - 10) / (stats.gmean(b + 10, axis=axis) - 10)

    theirs = stats.bootstrap(samples, ratio, n_resamples=2000, method="percentile", random_state=2)
    ours = unpaired_interval(*samples, 10)
    assert ours == pytest.approx(tuple(theirs.confidence_interval), rel=0.015)


def test_the_rank_sum_test_equals_counting_all_assignments():
    first, second = np.array([1, 2, 4, 7.0]), np.array([3, 5, 6, 8, 9.0])
    extreme = [abs(sum(ranks) - 20) >= abs(14 - 20) for ranks in combinations(range(1, 10), 4)]
    assert rank_sum(first, second) == pytest.approx((np.mean(extreme), -1))


def simulate(rng, shape, median_s, spread, ratio, noise=0.5):
    """Paired times: a log-normal hardness per instance, and log-normal noise per run."""
    hardness = median_s * rng.lognormal(0, spread, shape)
    return [factor * hardness * rng.lognormal(0, noise, shape) for factor in (ratio, 1)]


def coverage(n, shift, *world):
    rng = np.random.default_rng(0)
    population = simulate(rng, (400_000, 1), *world)
    top, bottom = (stats.gmean(side + shift) - shift for side in population)
    _, low, high = ratio_interval(*simulate(rng, (n, 10_000), *world), shift)
    return np.mean((low <= top / bottom) & (top / bottom <= high))


@pytest.mark.parametrize("n", [6, 20])
@pytest.mark.parametrize(
    ("shift", "median_s", "ratio"), [(0, 50, 0.5), (10, 500, 1), (10, 50, 0.5), (10, 5, 0.5)]
)
def test_intervals_hold_the_true_ratio_95_times_in_100(n, shift, median_s, ratio):
    assert coverage(n, shift, median_s, 1.5, ratio) == pytest.approx(0.95, abs=0.012)


def test_intervals_fall_short_when_a_large_steady_gain_straddles_the_shift():
    """The limit that docs/report.md states."""
    assert coverage(6, 10, 7, 2, 0.22, 0.2) == pytest.approx(0.9, abs=0.012)


def share_with_stars(n, rivals, ratio, studies):
    """The share of simulated studies in which any rival gets stars against the baseline."""
    rng, pairs = np.random.default_rng(0), [(rival, 0) for rival in range(1, rivals + 1)]
    starred = 0
    for _ in range(studies):
        times = rng.lognormal(4, 1.5, (n, 1)) * rng.lognormal(0, 0.5, (n, rivals + 1))
        times[:, 1:] *= ratio
        times = pd.DataFrame(np.minimum(times, 600))
        starred += compare(times, pairs, 10)["verdict"].isin(["faster", "slower"]).any()
    return starred / studies


@pytest.mark.parametrize("n", [6, 20, 60])
def test_the_test_on_logs_errs_at_most_5_times_in_100(n):
    first, second = simulate(np.random.default_rng(0), (n, 4000), 50, 1.5, 1)
    assert 0.025 < np.mean(signed_rank(np.log(first + 10), np.log(second + 10))[0] < 0.05) < 0.057


@pytest.mark.slow
def test_equal_rivals_rarely_get_stars_and_faster_ones_mostly_do():
    # The level, and two standard errors of the simulation.
    assert share_with_stars(60, rivals=5, ratio=1, studies=1000) < 0.05 + 0.014
    assert share_with_stars(60, rivals=5, ratio=0.6, studies=20) == 1
