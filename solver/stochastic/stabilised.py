"""Solve the LP relaxation of a two-stage program by Benders cuts in a trust region.

Plain Benders jumps between far corners of the first stage, where cuts are dear and say little
about the optimum. Here the master LP is confined to a box around the best point so far, the
*centre*, as Linderoth and Wright proposed. The box grows when the cuts predict the cost well and
shrinks when they do not. The bound comes from the master without the box.

The first centre is the solution of the mean-value problem. If the scenarios are in batches, the
loop then solves the problem that has only the first batch, which is a cheap way to get close.
"""

import sys
from collections.abc import Iterable
from functools import partial
from math import inf

import highspy
import numpy as np
from scipy import sparse

from solver.answers.answer import ENDINGS, Answer, ended_by
from solver.backends.highs import DEVEX, PRICING, new_highs, solve_with_fallbacks
from solver.backends.milp import Milp
from solver.benders.phases import Acceleration, Phase
from solver.errors import InputError, NumericalError
from solver.family import SolveContext
from solver.result import Status
from solver.stochastic.benders import Parts
from solver.stochastic.master import bounded_master, mean_value_solution, with_estimates
from solver.stochastic.program import Program
from solver.stochastic.scenario_lps import UnboundedError
from solver.stochastic.source import Candidate
from solver.stochastic.tightening import with_clipped_rows
from solver.support import tolerances
from solver.support.arrays import Floats, Rows
from solver.support.stopwatch import Stopwatch

FIRST_RADIUS = 0.1
"""The half-width of the first box, as a share of the first stage's typical size."""
SAMPLE_ITERATIONS = 14
"""The most iterations to spend on the problem that has only the first batch."""
ROOT_GAP = 1e-3
"""With a binary first stage, the relaxation is solved to this relative gap only."""
CUT_AGE = 6
"""A cut is dropped once it has been slack for this many passes over the scenarios."""
SHRINK_AFTER = 2
"""The box is halved after this many passes over the scenarios that found no better point."""
GOOD_GAIN, VERY_GOOD_GAIN = 0.4, 0.75
"""A step to the box's edge that gains these shares of its prediction doubles or quadruples it."""

_SUSPICIOUS_RADIUS = 1e4
"""A box that grows beyond this suggests that the problem is unbounded."""
_Status = highspy.HighsModelStatus


class MasterLp:
    """The master's LP relaxation in HiGHS, with the cuts that have lately been binding."""

    def __init__(self, master: Milp, n_first: int, clock: Stopwatch) -> None:
        self._master, self._n_first, self._clock = master, n_first, clock
        self._highs = new_highs(master.relaxation())
        self._highs.setOptionValue(PRICING, DEVEX)
        self._n_own_rows = len(master.row_lower)
        self._cuts = sparse.csr_array((0, len(master.cost)))
        self._sides, self._ages = np.zeros(0), np.zeros(0)
        self._weights = master.cost[n_first:]
        self.is_bounded = np.isfinite(master.lower[n_first:])
        """For each estimate θ, whether a bound or a cut holds it from below."""

    def __len__(self) -> int:
        return len(self._sides)

    def add(self, blocks: Iterable[Rows]) -> None:
        """Add cuts."""
        for coefficients, sides in blocks:
            rows, size = sparse.csr_array(coefficients), len(sides)
            lower = np.full(size, -inf)
            entries = rows.nnz, rows.indptr, rows.indices, rows.data
            if self._highs.addRows(size, lower, sides, *entries) == highspy.HighsStatus.kError:
                raise NumericalError("HiGHS refused a cut, whose numbers must be out of range.")
            self._cuts = sparse.vstack([self._cuts, rows], format="csr")
            self._sides = np.append(self._sides, sides)
            self._ages = np.append(self._ages, np.zeros(size))
            # The aggregate of a "+" strategy has several estimates, and bounds only their sum.
            estimates = rows[:, self._n_first :]
            alone = estimates.indptr[:-1][np.diff(estimates.indptr) == 1]
            self.is_bounded[estimates.indices[alone]] = True

    def solve(
        self, weights: Floats, centre: Floats, radius: Floats | float
    ) -> tuple[highspy.HighsModelStatus, Floats]:
        """Minimise within a box, with these costs for the estimates that are bounded."""
        highs, master, n = self._highs, self._master, self._n_first
        columns = np.arange(len(master.cost), dtype=np.int32)
        if not np.array_equal(weights := weights * self.is_bounded, self._weights):
            highs.changeColsCost(len(weights), columns[n:], weights)
            self._weights = weights
        lower, upper = np.clip(
            [centre - radius, centre + radius], master.lower[:n], master.upper[:n]
        )
        highs.changeColsBounds(n, columns[:n], lower, upper)
        status = solve_with_fallbacks(highs, self._clock)
        point = np.array(highs.getSolution().col_value)
        point[n:][~self.is_bounded] = -inf
        return status, point

    def age(self, passes: float, *, drop: bool) -> None:
        """Let the cuts that are slack in the last solution grow older, and drop the old ones."""
        duals = np.array(self._highs.getSolution().row_dual)[self._n_own_rows :]
        self._ages = np.where(duals == 0, self._ages + passes, 0)
        if drop and (old := self._ages > CUT_AGE).any():
            rows = (self._n_own_rows + np.flatnonzero(old)).astype(np.int32)
            self._highs.deleteRows(len(rows), rows)
            self._cuts, self._sides = self._cuts[~old], self._sides[~old]
            self._ages = self._ages[~old]

    def with_binding_cuts(self) -> Milp:
        """The master with the cuts that are binding in the last solution."""
        binding = np.array(self._highs.getSolution().row_dual)[self._n_own_rows :] != 0
        return self._master.with_rows(self._cuts[binding], self._sides[binding])


class StabilisedLoop:
    """The trust-region method. `run` it, then read `bound`, and the source's best solution."""

    def __init__(self, program: Program, parts: Parts, context: SolveContext) -> None:
        self._partition = partition = parts.source.partition
        with context.settings.clock.charge("subproblem"):
            master = with_estimates(program.first_stage, partition.sum(program.least_costs))
        self.lp = MasterLp(master, program.n_first, context.settings.clock)
        self.bound: float | None = None
        self._program, self._context = program, context
        self._source, self._selector = parts.source, parts.selector
        own_gap = max(context.settings.gap, tolerances.LEAST_GAP / 10)
        self._gap = ROOT_GAP if context.is_relaxation else own_gap
        if context.is_relaxation and program.first_stage.n_binary < program.n_first - 1:
            # The tree has no trust region, and would be slow to settle the other variables.
            self._gap = min(own_gap / 4, ROOT_GAP)
        self._weights = np.ones(partition.n_groups)
        """The cost of each estimate θ. While only the first batch counts, the others have 0."""
        self._centre, self._centre_cost = np.zeros(0), inf
        self._radius, self._sizes = FIRST_RADIUS, np.zeros(0)
        self._failed_passes = 0.0
        self._is_known_bounded = False

    def run(self) -> Status:
        """Return "optimal", "infeasible" or "unbounded", as said of the LP relaxation."""
        program, partition = self._program, self._partition
        start = mean_value_solution(program, self._context.settings.clock)
        if start is None:
            return "infeasible"
        sizes = np.abs(start[program.first_stage.n_discrete : -1])
        sizes = sizes[sizes > tolerances.VIOLATION]
        self._sizes = np.where(program.first_stage.is_integer, 1, sizes.mean() if len(sizes) else 1)
        sample: list[int] = partition.scenarios[0].tolist() if len(partition.groups) > 1 else []
        if odds := sum(program.scenarios[s].probability for s in sample):
            self._weights = np.isin(np.arange(partition.n_groups), partition.groups[0]) / odds
            if self._minimise(start, is_sample=True) == "infeasible":
                return "infeasible"
            if self._radius > _SUSPICIOUS_RADIUS:  # A sample can be unbounded if the whole is not.
                self._radius = FIRST_RADIUS
            else:
                start = self._centre
            self._weights = np.ones(partition.n_groups)
        return self._minimise(start, is_sample=False)

    def _minimise(self, start: Floats, *, is_sample: bool) -> Status:
        """Minimise the cost of the first stage and of all groups, or of the first batch only."""
        n, n_batches = len(start), 1 if is_sample else len(self._partition.groups)
        context = self._context
        self._centre, self._centre_cost, self._failed_passes = start, inf, 0
        point = np.append(start, np.full(len(self._weights), -inf))
        for _ in range(SAMPLE_ITERATIONS if is_sample else sys.maxsize):
            x, estimates = point[:n] + 0.0, point[n:]
            with context.settings.clock.charge("subproblem"):
                found = self._source.evaluate(x, estimates, self._centre_cost, n_batches)
            share = float(np.mean(found.levels[:n_batches] > 0))
            has_moved = self._update_box(found, point, share)
            incumbent = self._source.best_cost
            is_incumbent = incumbent < inf and not (is_sample or context.is_relaxation)
            if is_incumbent and has_moved and not found.is_refused:
                self._selector.note_best(np.append(x, found.values))
                context.note_solution(self._centre_cost, x)
            n_cuts = self._add_cuts(found, point, incumbent if is_incumbent else None)
            outcome = self._next_point(is_sample=is_sample, is_stuck=not (n_cuts or has_moved))
            if isinstance(outcome, str):
                return outcome
            point = outcome
            self.lp.age(share, drop=has_moved)
        return "work_limit"

    def _cost(self, point: Floats) -> float:
        """The objective at a first stage that is followed by a cost for each group."""
        (x, costs), counts = np.split(point, [self._program.n_first]), self._weights > 0
        return float(self._program.first_stage.cost @ x + self._weights[counts] @ costs[counts])

    def _update_box(self, found: Candidate, point: Floats, share: float) -> bool:
        """Move and resize the box after `share` of the batches were solved at the master's `point`.

        Return whether that point is the new best one.
        """
        cost = self._cost(np.append(found.x, found.values))
        if share == 1 and not found.infeasible.any() and cost < self._centre_cost:
            steps = np.abs(found.x - self._centre)
            if self._centre_cost < inf and (steps >= 0.999 * self._radius * self._sizes).any():
                gain, predicted = self._centre_cost - cost, self._centre_cost - self._cost(point)
                if gain >= GOOD_GAIN * predicted:
                    self._radius *= 4 if gain >= VERY_GOOD_GAIN * predicted else 2
            self._centre, self._centre_cost, self._failed_passes = found.x, cost, 0
            return True
        self._failed_passes += share
        if self._centre_cost == inf:
            self._centre = found.x  # Until a point is feasible, the box follows the master.
        elif self._failed_passes >= SHRINK_AFTER:
            self._radius, self._failed_passes = self._radius / 2, 0
        return False

    def _add_cuts(self, found: Candidate, point: Floats, incumbent: float | None) -> int:
        """Give the master the violated cuts that the filter chooses, and record the iteration."""
        context, n = self._context, len(found.x)
        # An estimate that nothing bounds yet counts as somewhat below its group's cost.
        below = found.values - 1 - np.abs(found.values)
        point = np.append(found.x, np.where(np.isfinite(point[n:]), point[n:], below))
        pool, n_added = self._source.violated_cuts(found, point[n:]), 0
        if len(pool):
            n_added, blocks = self._selector.choose(point, pool, incumbent)
            with context.settings.clock.charge("handover"):
                self.lp.add(blocks)
        context.note_iteration(self.bound, incumbent, len(pool), n_added, len(self.lp))
        context.settings.progress.note_bound(self.bound)
        return n_added

    def _next_point(self, *, is_sample: bool, is_stuck: bool) -> Floats | Status:
        """Widen the box until the master promises a gain in it. If it never does, give the status.

        `is_stuck` says that the last point gave neither a cut nor a better centre.
        """
        centre, best, clock = self._centre, self._centre_cost, self._context.settings.clock
        least_gain = self._gap * abs(best) + tolerances.LP_FEASIBILITY if best < inf else 0
        while True:
            if self._radius > _SUSPICIOUS_RADIUS and not self._is_known_bounded:
                if is_sample:
                    return "work_limit"
                master = bounded_master(self._program, self._partition, clock)
                if isinstance(master, str):
                    return master
                self._is_known_bounded = True
            status, point = self.lp.solve(self._weights, centre, self._radius * self._sizes)
            predicted = self._cost(point) if status == _Status.kOptimal else inf
            if predicted < best - least_gain / 2 and not is_stuck:
                return point
            if is_sample and best < inf:
                return "optimal"
            status, point = self.lp.solve(self._weights, centre, inf)
            if status == _Status.kInfeasible:
                return "infeasible"
            if status == _Status.kOptimal and not is_sample and self.lp.is_bounded.all():
                self.bound = max(self._cost(point), -inf if self.bound is None else self.bound)
                # If the master is stuck at its own optimum, the final check decides on the gap.
                enough = predicted - tolerances.VIOLATION if is_stuck else inf
                if self.bound >= min(best - least_gain, enough):
                    return "optimal"
            self._radius, is_stuck = 2 * self._radius, False
            if self._radius == inf:
                raise NumericalError("The master LP has a solution, but none inside any box.")


def _solve_root(program: Program, parts: Parts, context: SolveContext) -> Answer:
    """Run the loop, and leave its binding cuts in the master."""
    loop = StabilisedLoop(program, parts, context)
    try:
        status = loop.run()
    except UnboundedError:
        status = "unbounded"
    except ENDINGS as error:
        return ended_by(error, loop.bound)
    if status == "optimal":
        parts.master = with_clipped_rows(loop.lp.with_binding_cuts())
    return Answer(status, bound=None if status in ("infeasible", "unbounded") else loop.bound)


def _apply(program: Program, parts: Parts, context: SolveContext) -> None:
    """The loop bounds the master by itself, and leaves no tree for a continuous first stage."""
    _, tree, *later = parts.phases
    root = Phase(partial(_solve_root, program, parts), is_relaxation=bool(program.is_integer.any()))
    parts.phases = [root, tree, *later] if program.first_stage.n_discrete else [root, *later]


def _check(program: Program) -> None:
    if program.cut_function and program.first_stage.n_discrete:
        raise InputError(
            "stabilise would call its function for cuts at fractional values of the integer "
            "variables. Leave out stabilise."
        )


STABILISE = Acceleration(("stabilise",), _apply, _check)
