"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

ABSENT = "–"


def count(n: int, noun: str) -> str:
    """ "1 run", "2 runs"."""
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
    """One star for each of the levels 0.05, 0.01 and 0.001 that `p` is below."""
    return "" if pd.isna(p) else "*" * sum(bool(p < level) for level in (0.05, 0.01, 0.001))
