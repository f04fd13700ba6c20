"""Formats numbers, intervals and lists for tables and sentences."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

ABSENT = "–"

DIFFERENCES = ("faster", "slower", "lower", "higher")
"""The verdicts that claim a difference. The last two are for measures other than time."""

_MOST_DECIMALS = 6
_WIDEST_INTERVAL = 1e4
"""The largest factor between an interval's ends that is still printed."""
_LEVELS = (0.05, 0.01, 0.001)
STAR_LEGEND = [f"{'*' * n} p < {level}" for n, level in enumerate(_LEVELS, 1)]


def count(n: int, noun: str) -> str:
    """A number with its noun, in the plural unless it is one."""
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def listing(items: Iterable[object], at_most: int = 5, separator: str = ", ") -> str:
    """The first `at_most` items, followed by how many others there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - at_most} more" if len(texts) > at_most else ""
    return separator.join(texts[:at_most]) + rest


def _decimals_needed(value: Any, decimals: int) -> int:
    """`decimals`, or more for a small number that would be left with under two digits."""
    if decimals and not pd.isna(value) and 0 < abs(value) < 10 ** (1 - decimals):
        return min(1 - math.floor(math.log10(abs(value))), _MOST_DECIMALS)
    return decimals


def fixed(value: Any, decimals: int = 2, unit: str = "") -> str:
    """A number with at least two significant digits, or a dash if it is absent."""
    return ABSENT if pd.isna(value) else f"{value:.{_decimals_needed(value, decimals)}f}{unit}"


def aligned(values: pd.Series, decimals: int = 2, unit: str = "") -> list[str]:
    """A column of numbers, all with as many decimals as the smallest needs."""
    # A share or a count reads well enough as 0.3, but a time or a ratio of 0.03 does not.
    if decimals > 1:
        decimals = max((_decimals_needed(value, decimals) for value in values), default=decimals)
    return [ABSENT if pd.isna(value) else f"{value:.{decimals}f}{unit}" for value in values]


def span(low: Any, high: Any, decimals: int = 2) -> str:
    """The text "[low, high]", or "" if there is no interval."""
    return "" if pd.isna(low) else f"[{fixed(low, decimals)}, {fixed(high, decimals)}]"


def interval(low: Any, high: Any, decimals: int = 2) -> str:
    """Like `span`, but not printed if huge, as a ratio's interval can be on two instances."""
    is_huge = pd.notna(low) and high > _WIDEST_INTERVAL * low
    return "[very wide]" if is_huge else span(low, high, decimals)


def probability(p: Any) -> str:
    if pd.isna(p):
        return ABSENT
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def starred(p: Any, verdict: str) -> str:
    """The significance stars of a ratio, or "" if its verdict shows no difference."""
    is_starred = verdict in DIFFERENCES and pd.notna(p)
    return "*" * sum(bool(p < level) for level in _LEVELS) if is_starred else ""
