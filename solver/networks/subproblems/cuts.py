"""Build Benders cuts from the duals of the scenario subproblems."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from solver.benders.source import violated_cuts
from solver.filters.pool import CutPool
from solver.networks.model.problem import Plan, Problem
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints, Rows

_UNBOUNDED = 1e150
"""A finite stand-in for an infinite big-M, so that multiplying it by zero gives zero."""


@dataclass(frozen=True, eq=False)
class Duals:
    """The dual solutions of k scenarios: λ on nodes and g on arcs."""

    slopes: Floats
    """(k, injections) λ at each injection's node."""
    arc_duals: Floats
    """(k, m) g: the change in value per unit of potential lost across a live arc."""
    drop: Floats
    """(k, opened) λ_u − λ_v across each opened arc."""
    relief: Floats | None
    """(k, m) For an arc whose hard limits exclude zero flow, the violation that opening it
    removes."""


@dataclass(frozen=True, eq=False)
class ScenarioValues:
    """The outcome of one plan in the scenarios that are solved. The others have the value 0."""

    value: Floats
    """(S,) Q: a feasible scenario's cost, or by how much an infeasible one breaks its limits."""
    infeasible: Bools
    is_solved: Bools
    duals: Callable[[Ints], Duals]
    """A function from scenario indices, in ascending order, to their duals."""


class Subproblems(Protocol):
    def solve(self, plan: Plan) -> ScenarioValues:
        """Solve every scenario."""

    def in_batches(self, plan: Plan, batches: Iterable[Ints]) -> Iterator[ScenarioValues]:
        """Solve one batch of ascending scenarios at a time, and yield all that is known so far."""


class CutMaker:
    """Builds the Benders cut of a scenario s at a candidate with net injections b̄ and cost Q.

        θ_s ≥ Q + λᵀ(b − b̄) − Σ_closed |g_a| M_a x_a − Σ_opened |λ_u − λ_v| F_a (1 − x_a)

    The sums skip the failed arcs, and 0 replaces θ_s if s is infeasible. M is `potential_bounds`,
    and F bounds a flow. With `clip`, no coefficient of an x is larger than it takes to switch the
    cut off.
    """

    def __init__(self, problem: Problem, potential_bounds: Floats, *, clip: bool) -> None:
        self._problem = problem
        # Where no bound is known, the ceiling in `rows` is the coefficient.
        unknown = not problem.has_all_limits
        self._bounds = np.minimum(potential_bounds, _UNBOUNDED) if unknown else potential_bounds
        self._largest_flow = np.minimum(problem.largest_flow, _UNBOUNDED)
        self._clip = clip or unknown
        self._column = np.full(problem.network.n_arcs + 1, -1)
        self._column[problem.switchable] = np.arange(len(problem.switchable))

    def pool(self, plan: Plan, estimates: Floats, recourse: ScenarioValues) -> CutPool:
        """The cuts that the candidate violates, which is `plan` with `estimates` for θ."""
        rows = partial(self.rows, plan, recourse)
        return violated_cuts(recourse.value, recourse.infeasible, estimates, rows)

    def rows(self, plan: Plan, recourse: ScenarioValues, scenarios: Ints) -> Rows:
        """The cuts of the given ascending scenarios, as `coefficients @ z ≤ rhs`."""
        problem = self._problem
        duals = recourse.duals(scenarios)
        opened = list(plan.opened)
        reopened = self._column[opened]
        constant = recourse.value[scenarios] - duals.slopes @ plan.injections

        switches = np.abs(duals.arc_duals.take(problem.switchable, axis=1))
        switches *= self._bounds[scenarios]
        if duals.relief is not None:
            switches += duals.relief[:, problem.switchable]
        switches[:, reopened] = np.abs(duals.drop) * self._largest_flow[opened]
        failed = self._column[problem.failed[scenarios]]
        row, position = np.nonzero(failed >= 0)
        switches[row, failed[row, position]] = 0
        if self._clip and switches.size:
            # Past this, a coefficient only pushes a right-hand side that is already ≤ 0 lower.
            ceiling = np.maximum(constant + problem.largest_nodal_value(duals.slopes), 0)
            np.minimum(switches, ceiling[:, None], out=switches)

        n_switches, first_estimate = len(problem.switchable), problem.n_first_stage
        coefficients = np.zeros((len(scenarios), first_estimate + problem.n_scenarios))
        np.negative(switches, out=coefficients[:, :n_switches])
        coefficients[:, reopened] = switches[:, reopened]
        coefficients[:, n_switches:first_estimate] = duals.slopes
        feasible = np.flatnonzero(~recourse.infeasible[scenarios])
        coefficients[feasible, first_estimate + scenarios[feasible]] = -1
        return coefficients, switches[:, reopened].sum(axis=1) - constant


def connectivity_cut(problem: Problem, opened: tuple[int, ...], scenario: int) -> CutPool:
    """The one cut for a topology that breaks the rule against islands in `scenario`.

    It closes at least one of the opened arcs that have not failed there. A pool of one cut is
    added whole, so no filter sees it.
    """
    culprits = np.isin(problem.switchable, np.setdiff1d(opened, problem.failed[scenario]))
    coefficients = np.zeros((1, problem.n_first_stage + problem.n_scenarios))
    coefficients[0, : len(culprits)] = culprits
    rhs = np.array([culprits.sum() - 1.0])
    return CutPool(
        violations=np.ones(1),
        is_feasibility=np.ones(1, dtype=bool),
        scenarios=np.array([scenario]),
        build=lambda positions: (coefficients[positions], rhs[positions]),
    )


def without_noise(duals: Floats, scale: Floats) -> Floats:
    """Zero, in place, the entries that are rounding error beside their row's `scale`."""
    duals *= np.abs(duals) > tolerances.NOISE * scale[:, None]
    return duals
