"""The transport bound: flows obey conservation and their limits, but no potential law.

An opened arc is then one that happens to carry nothing, so the bound holds for every topology.
"""

from collections.abc import Iterator
from math import inf

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import HardLpError, new_highs, solve_lp, solve_with_fallbacks
from solver.backends.milp import Milp
from solver.networks.model.graph import island_means
from solver.networks.model.problem import Problem, incidence
from solver.networks.model.scaling import ScaledProblem
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

_CONVERGED = 1e-9
_UNLIMITED = 1e6
"""In scaled units. A larger limit would cost an LP its precision, and is relaxed to infinity."""


def transport_bounds(problem: Problem, clock: Stopwatch) -> Iterator[float]:
    """Yield rising lower bounds on the cost without that of the switches.

    They come from Benders cuts, with one min-cost flow per scenario. A bound is yielded before
    every LP, so that the caller can do other work in between.
    """
    network, size = problem.network, problem.n_scenarios
    balance, demand = problem.balance
    matrix = sparse.csr_array(sparse.hstack([balance, sparse.csr_array((len(demand), size))]))
    lower = np.r_[network.injection_min, np.zeros(size)]
    upper = np.r_[network.injection_max, [inf] * size]
    cost = np.r_[problem.injection_cost, np.ones(size)]
    master = new_highs(Milp(cost, lower, upper, matrix, demand, demand))
    lps = {rating: _Routing(problem, rating, clock) for rating in set(problem.rating.tolist())}
    everything = list(range(size))
    active, previous, was_complete = everything, np.zeros(0), False
    while solve_lp(master, clock):
        yield (bound := float(master.getObjectiveValue()))
        point = np.array(master.getSolution().col_value)
        if np.array_equal(previous, point):
            if was_complete:
                return
            active = everything
        previous, injections, was_complete = point, point[:-size], active == everything
        net = problem.net_injection(injections)
        for lp in lps.values():
            lp.inject(net - island_means(net[None], problem.island)[0])
        # Most scenarios never give a cut, so they wait until the others give none.
        cut = []
        for scenario in active:
            if not clock.remaining:
                return
            yield bound
            potentials, value, is_feasible = lps[problem.rating[scenario]].solve(scenario)
            weight = problem.weights[scenario] if is_feasible else 1.0
            allowed = point[scenario - size] + tolerances.VIOLATION + _CONVERGED * abs(bound)
            if weight * value > is_feasible * allowed:
                slopes = weight * potentials[network.injection_node]
                columns = np.append(np.arange(len(slopes)), len(slopes) + scenario)
                rhs = slopes @ injections - weight * value
                values = np.append(slopes, -1.0 * is_feasible)
                master.addRow(-inf, rhs, len(columns), columns, values)
                cut.append(scenario)
        active = cut
    yield inf


def bound_outside_box(scaled: ScaledProblem, clock: Stopwatch) -> float:
    """A lower bound on the cost of each plan that has an injection outside the scaling's box.

    For each side of the box that tightens a limit, one LP forces that injection beyond it, and
    routes the flows of the intact network. The bound is infinite if no plan can leave the box.
    """
    if not scaled.confined.any():
        return inf
    problem, boxed, network = scaled.problem, scaled.problem.network, scaled.exact.network
    flows = _routing_lp(problem, 0, *scaled.exact.flow_limits)
    balance, demand = problem.balance
    at_nodes = sparse.eye_array(network.n_nodes, format="csr")[:, network.injection_node]
    lower = np.r_[network.injection_min, flows.lower]
    upper = np.r_[network.injection_max, flows.upper]
    lower[lower < -_UNLIMITED], upper[upper > _UNLIMITED] = -inf, inf
    sides = np.r_[network.demand, demand]
    matrix = sparse.csr_array(sparse.block_array([[at_nodes, -flows.matrix], [balance, None]]))
    cost = np.r_[problem.injection_cost, problem.weights[0] * flows.cost]
    highs = new_highs(Milp(cost, lower, upper, matrix, sides, sides))

    above = np.flatnonzero(boxed.injection_max < network.injection_max).tolist()
    below = np.flatnonzero(boxed.injection_min > network.injection_min).tolist()
    outside = [(i, boxed.injection_max[i], upper[i]) for i in above]
    outside += [(i, lower[i], boxed.injection_min[i]) for i in below]
    bound = inf
    for injection, least, most in outside:
        highs.changeColBounds(injection, least, most)
        try:
            status = solve_with_fallbacks(highs, clock)
        except HardLpError:
            return -inf
        if status == highspy.HighsModelStatus.kUnbounded:
            return -inf
        if status == highspy.HighsModelStatus.kOptimal:
            bound = min(bound, float(highs.getObjectiveValue()))
        highs.changeColBounds(injection, lower[injection], upper[injection])
    return bound


def _routing_lp(problem: Problem, rating: int, lowest: Floats, highest: Floats) -> Milp:
    """A min-cost flow with no supplies yet. Columns: flow within the capacity, above it, below it.

    Each arc keeps its flow between `lowest` and `highest`, or carries nothing.
    """
    lowest, highest = np.minimum(lowest, 0), np.maximum(highest, 0)
    capacity, price = problem.capacity[rating], problem.overload_price[rating]
    low, high, zeros = np.maximum(lowest, -capacity), np.minimum(highest, capacity), 0 * price
    with np.errstate(invalid="ignore"):
        beyond = np.nan_to_num([highest - high, low - lowest], posinf=inf)
    nodes_by_arcs, net = incidence(problem.network), np.zeros(problem.network.n_nodes)
    return Milp(
        cost=np.r_[zeros, price, price],
        lower=np.r_[low, zeros, zeros],
        upper=np.r_[high, beyond.ravel()],
        matrix=sparse.csr_array(sparse.hstack([nodes_by_arcs, nodes_by_arcs, -nodes_by_arcs])),
        row_lower=net,
        row_upper=net,
    )


class _Routing:
    """The min-cost flow of any scenario that has the ratings in row `rating` of the problem."""

    def __init__(self, problem: Problem, rating: int, clock: Stopwatch) -> None:
        self._problem, self._m, self._clock = problem, problem.network.n_arcs, clock
        self._incidence = incidence(problem.network)
        lowest, highest = problem.flow_range
        self._lowest, self._highest = np.minimum(lowest, 0), np.maximum(highest, 0)
        self._model = _routing_lp(problem, rating, lowest, highest)
        self._net = self._model.row_lower
        self._highs = new_highs(self._model)

    def inject(self, net: Floats) -> None:
        """Set the (n,) net injection at each node."""
        self._net = net
        self._highs.changeRowsBounds(len(net), np.arange(len(net)), net, net)

    def solve(self, scenario: int) -> tuple[Floats, float, bool]:
        """Return the node duals, the value, and whether the scenario is feasible.

        The value is the cost of the flow, or else the margin by which the duals prove
        infeasibility.
        """
        highs, model, m = self._highs, self._model, self._m
        failed = [arc for arc in self._problem.failed[scenario].tolist() if arc < m]
        columns = np.array([arc + part * m for arc in failed for part in range(3)], dtype=np.int32)
        highs.changeColsBounds(len(columns), columns, 0.0 * columns, 0.0 * columns)
        is_feasible = solve_lp(highs, self._clock)
        if is_feasible:
            value = highs.getObjectiveValue()
            potentials = np.array(highs.getSolution().row_dual) if value else 0 * self._net
        else:
            _, has_ray, potentials = highs.getDualRay()
            if not has_ray:
                raise HardLpError("HiGHS gave no certificate that an LP is infeasible.")
            potentials = potentials / np.abs(potentials).max()
            drop = potentials @ self._incidence
            drop[failed] = 0
            up, down = drop > tolerances.NOISE, drop < -tolerances.NOISE
            carried = drop[up] @ self._highest[up] + drop[down] @ self._lowest[down]
            value = potentials @ self._net - carried
        highs.changeColsBounds(len(columns), columns, model.lower[columns], model.upper[columns])
        return potentials - np.median(potentials), float(value), is_feasible
