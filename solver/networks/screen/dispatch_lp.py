"""The small LP that dispatches one topology, with only the limit rows found so far."""

from contextlib import suppress
from dataclasses import dataclass
from math import inf

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import HardLpError, load, new_highs, solve_lp
from solver.backends.milp import Milp
from solver.networks.screen.certificate import DualCertificate
from solver.networks.screen.limit_rows import N_BANDS, LimitRows
from solver.networks.subproblems.evaluation import Evaluator
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError, Stopwatch


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Rows with which to start a topology's LP, and perhaps a simplex basis for them."""

    rows: LimitRows
    basis: highspy.HighsBasis | None = None


class DispatchLp:
    """min c·p + Σ price_a η_a, subject to the balance and some limit rows. Not thread-safe.

    η_a is the overload of arc a, summed over scenarios. It has a column for each of its parts that
    has a soft row. Fixed injections are constants. A last, empty column keeps the LP from having
    no columns.
    """

    def __init__(self, evaluator: Evaluator, clock: Stopwatch) -> None:
        problem, network = evaluator.problem, evaluator.problem.network
        self.evaluator = evaluator
        self._problem, self._clock = problem, clock
        self._free = free = np.flatnonzero(network.injection_max > network.injection_min)
        self._held = np.where(
            network.injection_max > network.injection_min, 0, network.injection_min
        )
        self._slopes = np.ascontiguousarray(evaluator.injection_flows[:, free])
        self._held_flows = evaluator.intact_flows(self._held)
        balance, demand = problem.balance
        demand = demand - balance @ self._held
        self._dispatch = Milp(
            cost=np.append(problem.injection_cost[free], 0),
            lower=np.append(network.injection_min[free], 0),
            upper=np.append(network.injection_max[free], 0),
            matrix=sparse.csr_array(balance[:, free]),
            row_lower=demand,
            row_upper=demand,
        )
        self._highs = new_highs()

    def start(self, opened: tuple[int, ...], warm: WarmStart) -> None:
        """Begin a topology, with the rows and perhaps the basis of `warm`. Call this first."""
        problem = self._problem
        self.opened = opened
        self._outages = self.evaluator.outages(opened)
        self._offset = problem.switch_cost * len(opened) + problem.injection_cost @ self._held
        self._column = np.full(N_BANDS * problem.network.n_arcs, -1)
        self._n_columns = len(self._dispatch.cost)
        self.rows = LimitRows.empty()
        load(self._highs, self._dispatch)
        self.add(warm.rows)
        if warm.basis is not None:
            self._highs.setBasis(warm.basis)

    def add(self, rows: LimitRows) -> None:
        """Add rows to the LP, and a column η for each part that gets its first soft row."""
        problem, highs = self._problem, self._highs
        soft = rows.part[~rows.is_hard]
        lacking = np.flatnonzero(~rows.is_hard & (self._column[rows.part] < 0))
        new, first = np.unique(rows.part[lacking], return_index=True)
        prices = (problem.arc_price[rows.arc] * rows.size)[lacking[first]]
        self._column[new] = self._n_columns + np.arange(len(new))
        self._n_columns += len(new)
        zeros, none = np.zeros(len(new)), np.zeros(0)
        highs.addCols(len(new), prices, zeros, zeros + inf, 0, none, none, none)

        weights, rhs = rows.in_topology(problem, self._outages)
        weights /= rows.size[:, None]
        rhs = rhs / rows.size - weights @ self._held_flows
        n_rows, width = len(rows), len(self._free) + 1
        values = np.empty((n_rows, width))
        values[:, :-1] = weights @ self._slopes
        values[:, -1] = np.where(rows.is_hard, 0, -1)
        columns = np.tile(np.arange(width, dtype=np.int32), (n_rows, 1))
        columns[~rows.is_hard, -1] = self._column[soft]
        starts = np.arange(n_rows) * width
        lower = np.full(n_rows, -inf)
        highs.addRows(n_rows, lower, rhs, values.size, starts, columns.ravel(), values.ravel())
        self.rows = self.rows + rows if len(self.rows) else rows

    def solve(self) -> float:
        """Solve the LP. Return a lower bound for the topology, infinite if it is infeasible."""
        self._feasible = solve_lp(self._highs, self._clock)
        return float(self._highs.getObjectiveValue() + self._offset) if self._feasible else inf

    def solution(self) -> tuple[Floats, Floats]:
        """The injections of the last solution, and its overloads η by part, in the bands' units."""
        values = np.array(self._highs.getSolution().col_value)
        injections = self._held.copy()
        injections[self._free] = values[: len(self._free)]
        return injections, np.where(self._column >= 0, values[self._column], 0)

    def certificate(self) -> DualCertificate:
        """The duals of the last solve, or its ray if the LP was infeasible."""
        if self._feasible:
            duals = np.array(self._highs.getSolution().row_dual)
        else:
            _, has_ray, duals = self._highs.getDualRay()
            if not has_ray:
                # Any multipliers are valid, and these rows still prove it in an LP.
                duals = np.append(self._dispatch.row_lower, self.rows.is_hard)
        balance, size = np.split(duals, [len(self._dispatch.row_lower)])
        size = np.abs(size) * (self._feasible | self.rows.is_hard)
        binding = size > tolerances.NOISE * size.max(initial=0)
        multipliers = (size / self.rows.size)[binding]
        prices = balance if self._feasible else None
        return DualCertificate.of(self._problem, self.rows[binding], multipliers, prices)

    def warm_start(self, opened: tuple[int, ...], rows: LimitRows) -> WarmStart:
        """Solve the LP of `opened` with `rows`, and return those rows with their basis."""
        self.start(opened, WarmStart(rows))
        with suppress(HardLpError, OutOfTimeError):
            self.solve()
        basis = self._highs.getBasis()
        return WarmStart(rows, basis if basis.valid else None)
