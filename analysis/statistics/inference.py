"""Intervals and tests on plain arrays.

The paired functions take two (n, k) arrays, with a row per instance and a column per comparison,
and give k results. A comparison leaves out the instances on which either side is NaN.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from analysis.means import Floats, from_log, to_log

CONFIDENCE = 0.95

TIE_DIGITS = 12
"""Differences are rounded to this many digits of the largest value, so that 0.3 − 0.1 and
0.5 − 0.3 get the same rank."""

_MOST_FOR_EXACT_TEST = 50
"""Past this many pairs, SciPy's signed-rank test uses the normal approximation."""

_MOST_FOR_ENUMERATION = 13
"""Up to this many pairs we try all sign patterns. With ties SciPy does too, but takes seconds."""


def ratio_interval(first: Floats, second: Floats, shift: float) -> tuple[Floats, Floats, Floats]:
    """The ratio of the shifted geometric means, and the two ends of its interval.

    The interval is Student's on the ratio's logarithm, with the jackknife's standard error. At
    shift 0 that is the paired t interval on log times. A shift gives an instance the weight
    w = t / (t + shift), so a few long ones can carry the ratio. The degrees of freedom therefore
    come from the effective number of instances, (Σw)² / Σw².
    """
    paired = ~np.isnan(first + second)
    n = paired.sum(axis=0)
    top, bottom = (np.where(paired, to_log(side, shift), 0) for side in (first, second))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = from_log(top.sum(axis=0) / n, shift) / from_log(bottom.sum(axis=0) / n, shift)
        rests = [from_log((logs.sum(axis=0) - logs) / (n - 1), shift) for logs in (top, bottom)]
        without_one = np.where(paired, np.log(rests[0] / rests[1]), 0)
        deviations = np.where(paired, without_one - without_one.sum(axis=0) / n, 0)
        error = np.sqrt((n - 1) / n * (deviations**2).sum(axis=0))
        weights = -np.expm1(-(top + bottom) / 2) if shift else paired
        effective = weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, np.maximum(effective - 1, 1))
    factor = np.where(n > 1, np.exp(quantile * error), np.nan)
    return ratio, ratio / factor, ratio * factor


def signed_rank(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Wilcoxon's two-sided p, and its direction: −1 if the ranks say that `first` is smaller.

    Equal pairs are dropped. With none left p is 1, and with no pair at all it is NaN.
    """
    paired = ~np.isnan(first + second)
    sizes = np.where(paired, np.maximum(abs(first), abs(second)), 0)
    scale = sizes.max(axis=0, initial=np.finfo(float).tiny)
    differences = np.round(np.where(paired, first - second, 0) / scale, TIE_DIGITS)
    differences = np.take_along_axis(differences, np.argsort(-abs(differences), axis=0), axis=0)
    n = np.count_nonzero(differences, axis=0)
    tied = ((np.diff(abs(differences), axis=0) == 0) & (differences[1:] != 0)).any(axis=0)
    # SciPy picks one method for a whole call, so a call gets the columns that need the same.
    kinds = np.where(n > _MOST_FOR_EXACT_TEST, -1, 2 * n + tied)
    p_values, directions = np.where(paired.any(axis=0), 1.0, np.nan), np.zeros(len(n))
    for kind in np.unique(kinds[n > 0]):
        alike = kinds == kind
        block = differences[: n[alike].max(), alike]
        ranks = stats.rankdata(np.where(block == 0, np.inf, abs(block)), axis=0)
        sums = (np.sign(block) * ranks).sum(axis=0)
        directions[alike] = np.sign(sums)
        if len(block) <= _MOST_FOR_ENUMERATION:
            signs = np.array(list(product((-1, 1), repeat=len(block))))
            p_values[alike] = (abs(signs @ ranks) >= abs(sums)).mean(axis=0)
        else:
            p_values[alike] = stats.wilcoxon(block, axis=0).pvalue
    return p_values, directions


def unpaired_interval(first: Floats, second: Floats, shift: float) -> tuple[float, float]:
    """The interval of the ratio of shifted geometric means, for two independent samples.

    At shift 0 this is Welch's interval on the logarithms. With a shift, the standard error of a
    mean m is scaled by (m + shift) / m, by the delta method.
    """
    logs = [to_log(sample, shift) for sample in (first, second)]
    sizes = np.array([len(first), len(second)])
    means = from_log(np.array([sample.mean() for sample in logs]), shift)
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = np.array([sample.var(ddof=1) for sample in logs]) / sizes
        variances *= (1 + shift / means) ** 2
        degrees = np.nan_to_num(variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum(), nan=1)
        factor = np.exp(stats.t.ppf((1 + CONFIDENCE) / 2, degrees) * np.sqrt(variances.sum()))
        return means[0] / means[1] / factor, means[0] / means[1] * factor


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """The Mann-Whitney test's two-sided p, and its direction: −1 if `first` tends to be smaller."""
    test = stats.mannwhitneyu(first, second)
    return np.nan_to_num(test.pvalue, nan=1), np.sign(test.statistic - len(first) * len(second) / 2)


def mcnemar(only_first: NDArray[np.int_], only_second: NDArray[np.int_]) -> Floats:
    """The exact two-sided p for the numbers of instances that only one side solves."""
    fewer = np.minimum(only_first, only_second)
    return np.minimum(2 * stats.binom.cdf(fewer, only_first + only_second, 0.5), 1)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction: the i-th smallest of m is scaled by m − i + 1. NaN stays."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected
