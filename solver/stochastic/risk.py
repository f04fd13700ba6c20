"""Tell whether a two-stage problem's numbers are *risky*: able to mislead a solver's tolerances.

This looks at the user's numbers and at the cost of a solution, and at no scaling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from solver.stochastic.program import Program
from solver.stochastic.solution import Checker
from solver.support.arrays import Floats

COEFFICIENTS = (1e-4, 1e4)
"""The ordinary range of a matrix entry. The upper end, times the tolerance on a binary, is as
large as the least violation that yields a cut. The lower end is as far from 1."""
LIMITS = (1e-4, 1e6)
"""The ordinary range of a bound or a side. It is 20 times that violation at one end, and at the
other its rounding error is still below the tolerance of an LP."""
QUANTITY = 1e7
"""A chain of ordinary rows can multiply up to this, at which a cost within an LP's tolerance of 0
counts as much as a unit price does."""
PRICES = 1e7
"""The highest cost may be this many times the lowest, or an LP could take the lowest for 0."""
STAKE = 1e4
"""One cost is a *penalty* if the largest quantity would cost this many times a whole solution."""


@dataclass(frozen=True)
class Extremes:
    """The smallest and the largest absolute values in a program, of those that are not 0 or ∞."""

    coefficients: tuple[float, float]
    limits: tuple[float, float]
    prices: tuple[float, float]
    stake: float
    """The highest cost, without its probability, times the largest coefficient or demand."""

    @classmethod
    def of(cls, program: Program) -> "Extremes":
        given = program.vectors
        coefficients = _range(*(each.data for each in program.matrices.values()))
        demands = _range(given.lower.clip(0), given.row_lower.clip(0), given.row_upper.clip(max=0))
        prices = _range(program.prices)
        stake = prices[1] * max(coefficients[1], demands[1])
        return cls(coefficients, _range(*given[1:]), prices, stake)

    def risk(self, cost_size: float) -> str:
        """What is risky if a solution's costs have this total size, or "" if nothing is."""
        for kind, (least, most), (low, high) in (
            ("a coefficient", self.coefficients, COEFFICIENTS),
            ("a bound or a right-hand side", self.limits, LIMITS),
        ):
            if most >= high or least < low:
                return f"{kind} of {most if most >= high else least:.3g}"
        if self.stake > STAKE * cost_size:
            return "a cost far above those that its solution pays"
        if self.prices[1] > PRICES * self.prices[0]:
            return "costs from {:.3g} to {:.3g}".format(*self.prices)
        return ""


def extreme_quantity(sizes: Floats) -> str:
    """A phrase if one of these values of variables is too large to be ordinary, or else ""."""
    most = np.abs(sizes).max(initial=0)
    return f"a quantity of {most:.3g}" if most >= QUANTITY else ""


def _range(*arrays: Floats) -> tuple[float, float]:
    least, most = inf, 0.0
    for sizes in map(np.abs, arrays):
        least = sizes.min(initial=least, where=sizes > 0)
        most = sizes.max(initial=most, where=sizes < inf)
    return float(least), float(most)


def extreme_numbers(checker: Checker) -> str:
    """A sentence that names the smallest and largest costs, coefficients and limits."""
    model, parts = checker.program.extensive_form, []
    entries = model.matrix.tocoo()
    limits = np.concatenate([model.row_lower, model.row_upper])
    kinds: list[tuple[str, Floats, Callable[[int], str]]] = [
        ("costs", model.cost, checker.column),
        ("coefficients", entries.data, lambda at: checker.row(entries.row[at])),
        ("right-hand sides", limits, lambda at: checker.row(at % len(model.row_lower))),
    ]
    for kind, numbers, place in kinds:
        sizes = np.where(np.isfinite(numbers) & (numbers != 0), np.abs(numbers), np.nan)
        if not np.isnan(sizes).all():
            low, high = int(np.nanargmin(sizes)), int(np.nanargmax(sizes))
            parts.append(
                f"{kind} from {sizes[low]:.3g} ({place(low)}) to {sizes[high]:.3g} ({place(high)})"
            )
    return f"The problem has {'; '.join(parts)}." if parts else ""
