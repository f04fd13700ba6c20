"""Means, tests and intervals on plain arrays, with one row per instance."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RESAMPLES = 2000
CONFIDENCE = 0.95

TIE_DIGITS = 12
"""Differences are rounded to this many digits of the largest time, so that 0.3 − 0.1 and
0.5 − 0.3 get the same rank."""


def shifted_geometric_mean(values: Floats, shift: float) -> Floats:
    """(∏ (t + shift))^(1/n) − shift down each column: (n, k) → (k,)."""
    return from_log(to_log(values, shift).mean(axis=0), shift)


def to_log(values: Floats, shift: float) -> Floats:
    """The scale on which the mean is arithmetic. log1p keeps times far below the shift."""
    return np.log1p(values / shift) if shift else np.log(values)


def from_log(logs: Floats, shift: float) -> Floats:
    return shift * np.expm1(logs) if shift else np.exp(logs)


def resampled_means(values: Floats, shift: float) -> Floats:
    """Shifted geometric means of bootstrap samples of the rows: (n, k) → (RESAMPLES, k).

    All columns share each sample, which keeps ratios paired. The seed is fixed, so that a
    report can be rebuilt to the digit.
    """
    logs, n = to_log(values, shift), len(values)
    rng = np.random.default_rng(0)
    sums = [np.bincount(rng.integers(n, size=n), minlength=n) @ logs for _ in range(RESAMPLES)]
    return from_log(np.array(sums) / n, shift)


def interval(samples: Floats) -> Floats:
    """The central CONFIDENCE share of each column: (RESAMPLES, k) → (2, k)."""
    tail = (1 - CONFIDENCE) / 2
    return np.quantile(samples, [tail, 1 - tail], axis=0)


def wilcoxon(first: Floats, second: Floats) -> float:
    """The two-sided signed-rank p-value. Equal pairs are dropped; with none left it is 1."""
    from scipy import stats  # Slow to import, and a single configuration needs no test.

    differences = np.round((first - second) / max(first.max(), second.max()), TIE_DIGITS)
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction: the i-th smallest of m is scaled by m − i + 1."""
    order = np.argsort(p_values)
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected
