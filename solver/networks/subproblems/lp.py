"""The textbook baseline: one warm-started LP per scenario, and cuts from its duals."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_lp
from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.networks.model.graph import island_means
from solver.networks.model.problem import Plan, Problem, incidence
from solver.networks.subproblems.cuts import Duals, ScenarioValues, without_noise
from solver.support import tolerances
from solver.support.arrays import Floats, Ints
from solver.support.stopwatch import Stopwatch

IMBALANCE_PRICE = 10.0
"""The elastic LP's price for imbalance at a node. It is above the price of 1 for a broken limit,
so that the LP uses imbalance only for islands."""


class _FlowLp:
    """Flows that are free within [lowest, highest] and cost `price` per unit outside.

    Columns: flow inside, above and below the range; potentials; and, if the LP is elastic,
    imbalance either way. Rows: conservation, then f / y − (π_u − π_v) = −shift.
    """

    def __init__(
        self, problem: Problem, lowest: Floats, highest: Floats, price: Floats, *, elastic: bool
    ) -> None:
        network = problem.network
        n, m = self._n, self._m = network.n_nodes, network.n_arcs
        nodes_by_arcs, slack = incidence(network), sparse.eye_array(n, n * elastic)
        flow = sparse.vstack([nodes_by_arcs, sparse.diags_array(1 / network.conductance)])
        rest = sparse.block_array([[None, slack, -slack], [-nodes_by_arcs.T, None, None]])
        n_slack = 2 * slack.shape[1]
        rhs = np.r_[np.zeros(n), -network.shift]
        self._model = Milp(
            cost=np.r_[np.zeros(m), price, price, np.zeros(n), np.full(n_slack, IMBALANCE_PRICE)],
            lower=np.r_[lowest, np.zeros(2 * m), np.full(n, -np.inf), np.zeros(n_slack)],
            upper=np.r_[highest, np.full(2 * m + n + n_slack, np.inf)],
            matrix=sparse.csr_array(sparse.hstack([flow, flow, -flow, rest])),
            row_lower=rhs,
            row_upper=rhs,
        )
        self._highs = new_highs(self._model)
        self._removed: set[int] = set()

    def inject(self, net_injection: Floats) -> None:
        self._highs.changeRowsBounds(self._n, np.arange(self._n), net_injection, net_injection)

    def solve(self, removed: set[int], clock: Stopwatch) -> tuple[float, Floats, Floats] | None:
        """The value, flows and row duals without the `removed` arcs. None if that is infeasible."""
        highs, model, m = self._highs, self._model, self._m
        for arc in removed ^ self._removed:
            gone, row = arc in removed, self._n + arc
            for column in (arc, m + arc, 2 * m + arc):
                bounds = (0.0, 0.0) if gone else (model.lower[column], model.upper[column])
                highs.changeColBounds(column, *bounds)
            highs.changeRowBounds(row, *((-np.inf, np.inf) if gone else [model.row_lower[row]] * 2))
        self._removed = removed
        if not solve_lp(highs, clock):
            return None
        solution = highs.getSolution()
        inside, above, below = np.reshape(solution.col_value[: 3 * m], (3, m))
        return highs.getObjectiveValue(), inside + above - below, np.array(solution.row_dual)


class LpSubproblems:
    """Solves each scenario's LP for its overload cost, and an elastic LP where a limit breaks."""

    def __init__(self, problem: Problem, clock: Stopwatch | None = None) -> None:
        network = problem.network
        self._clock = clock or Stopwatch()
        self._problem = problem
        self._incidence = incidence(network)
        ratings = 1 if network.outage_capacity is None else 2
        self._costs = [
            _FlowLp(problem, -capacity, capacity, price, elastic=False)
            for capacity, price in zip(
                problem.capacity[:ratings], problem.overload_price, strict=False
            )
        ]
        self._excess = _FlowLp(problem, *problem.flow_limits, np.ones(network.n_arcs), elastic=True)

    def solve(self, plan: Plan) -> ScenarioValues:
        return next(self.in_batches(plan, [np.arange(self._problem.n_scenarios)]))

    def in_batches(self, plan: Plan, batches: Iterable[Ints]) -> Iterator[ScenarioValues]:
        problem, network = self._problem, self._problem.network
        net_injection = problem.net_injection(plan.injections)
        # The master balances each island only to its own tolerance, which is looser than the LP's.
        net_injection = net_injection - island_means(net_injection[None], problem.island)[0]
        for lp in (*self._costs, self._excess):
            lp.inject(net_injection)
        value = np.zeros(problem.n_scenarios)
        infeasible, is_solved = np.zeros((2, problem.n_scenarios), dtype=bool)
        duals = np.zeros((problem.n_scenarios, network.n_nodes + network.n_arcs))

        def duals_of(scenarios: Ints) -> Duals:
            return self._duals(plan, duals[scenarios], infeasible[scenarios])

        for scenarios in batches:
            for scenario in scenarios.tolist():
                self._clock.check()
                removed = {*plan.opened, *problem.failed[scenario].tolist()} - {network.n_arcs}
                cost = self._costs[-problem.rating[scenario]]
                infeasible[scenario], amount, row = self._solve_one(cost, removed, net_injection)
                weight = 1.0 if infeasible[scenario] else problem.weights[scenario]
                value[scenario], duals[scenario] = weight * amount, weight * row
            is_solved[scenarios] = True
            yield ScenarioValues(value.copy(), infeasible.copy(), is_solved.copy(), duals_of)

    def _solve_one(
        self, cost: _FlowLp, removed: set[int], net_injection: Floats
    ) -> tuple[bool, float, Floats]:
        """Whether the scenario is infeasible, its cost or else its violation, and the row duals."""
        priced = cost.solve(removed, self._clock)
        if priced is None or self._breaks_limits(priced[1], removed):
            elastic = self._excess.solve(removed, self._clock)
            if elastic and elastic[0] > tolerances.VIOLATION:
                return True, elastic[0], elastic[2]
            if elastic and priced is None:
                # An island is off by less than the tolerance: price the nearest balanced flows.
                cost.inject(self._incidence @ elastic[1])
                priced = cost.solve(removed, self._clock)
                cost.inject(net_injection)
        if priced is None:
            raise NumericalError("A scenario's LP has no solution even with slack.")
        return False, priced[0], priced[2]

    def _breaks_limits(self, flows: Floats, removed: set[int]) -> bool:
        excess = np.abs(flows - np.clip(flows, *self._problem.flow_limits))
        excess[list(removed)] = 0
        return bool(excess.sum() > tolerances.VIOLATION)

    def _duals(self, plan: Plan, row_duals: Floats, infeasible: Floats) -> Duals:
        problem, network = self._problem, self._problem.network
        potentials, arc_duals = np.split(row_duals, [network.n_nodes], axis=1)
        potentials = potentials - island_means(potentials, problem.island)
        drop = potentials @ self._incidence
        sigma = drop + arc_duals / network.conductance
        limit = problem.hard_limit(np.arange(network.n_arcs), sigma)
        scale = np.abs(sigma).sum(axis=1)
        return Duals(
            slopes=without_noise(potentials[:, network.injection_node], scale),
            arc_duals=without_noise(arc_duals, scale),
            drop=without_noise(drop[:, list(plan.opened)], scale),
            relief=np.maximum(-limit, 0) * infeasible[:, None],
        )
