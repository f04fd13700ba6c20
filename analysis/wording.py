"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

ABSENT = "–"

_LEVELS = (0.05, 0.01, 0.001)
STAR_LEGEND = [f"{'*' * n} p < {level}" for n, level in enumerate(_LEVELS, 1)]


def count(n: int, noun: str) -> str:
    """A number with its noun, in the plural unless it is one."""
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def listing(items: Iterable[object], at_most: int = 5) -> str:
    """The first few items, and how many others there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - at_most} more" if len(texts) > at_most else ""
    return ", ".join(texts[:at_most]) + rest


def fixed(value: Any, decimals: int = 2, unit: str = "") -> str:
    """A number with fixed decimals, or with more if it would otherwise lose its digits."""
    if pd.isna(value):
        return ABSENT
    if 0 < abs(value) < 10 ** (1 - decimals):
        decimals = min(1 - math.floor(math.log10(abs(value))), 6) if decimals else 0
    return f"{value:.{decimals}f}{unit}"


def probability(p: Any) -> str:
    if pd.isna(p):
        return ABSENT
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def stars(p: Any) -> str:
    return "" if pd.isna(p) else "*" * sum(bool(p < level) for level in _LEVELS)
