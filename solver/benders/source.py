"""All that the Benders method knows of a problem besides its master: a source of cuts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.filters.pool import CutPool
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints, Rows


@dataclass(frozen=True, eq=False)
class Separation:
    """The result of evaluating the scenarios at one candidate."""

    pool: CutPool
    """The violated cuts. With none the candidate is accepted; a lone one skips the filter."""
    completed: Floats | None
    """The candidate with each estimate θ set to its true cost, if that is known and feasible."""


class CutSource(Protocol):
    """Finds the Benders cuts that a candidate violates."""

    @property
    def n_scenarios(self) -> int:
        """How many estimates θ the master has: one for each scenario, or for each group."""

    @property
    def has_big_m(self) -> bool:
        """Whether the cuts have big-M coefficients, which make them weak at fractional points."""

    def separate(self, point: Floats) -> Separation:
        """Evaluate a point of the master whose integer variables are whole."""


def violated_cuts(
    values: Floats, infeasible: Bools, estimates: Floats, rows: Callable[[Ints], Rows]
) -> CutPool:
    """The pool of the cuts that a candidate violates.

    For each scenario, `values` has its cost, or its violation if it is `infeasible`, and
    `estimates` has the candidate's θ. `rows` builds the cuts of the given ascending scenarios.
    """
    violation = values - np.where(infeasible, 0.0, estimates)
    scenarios = violated_scenarios(values, infeasible, estimates)
    return CutPool(
        violations=violation[scenarios],
        is_feasibility=infeasible[scenarios],
        scenarios=scenarios,
        build=lambda positions: rows(scenarios[positions]),
    )


def violated_scenarios(values: Floats, infeasible: Bools, estimates: Floats) -> Ints:
    """The scenarios whose cuts a candidate violates. The arguments are as in `violated_cuts`."""
    least = tolerances.VIOLATION + tolerances.RELATIVE_VIOLATION * np.abs(values)
    return np.flatnonzero(infeasible | (values - estimates > least))
