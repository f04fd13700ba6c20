"""The duals of one topology's LP, in a form that gives a lower bound for any other topology."""

from dataclasses import dataclass

import numpy as np

from solver.networks.model.problem import Problem
from solver.networks.screen.limit_rows import LimitRows
from solver.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class DualCertificate:
    """A weighted sum of limit rows on U arcs in V scenarios.

    In every topology, each feasible plan satisfies this, with sums over the closed arcs:

        cost ≥ prices · p + constant + Σ weights · flows − Σ allowed

    A certificate of infeasibility, or *ray*, says the same with 0 in place of the cost.
    """

    rows: LimitRows
    scenarios: Ints
    arcs: Ints
    weights: Floats
    """(V, U) The weight of each arc's flow in each scenario."""
    allowed: Floats
    """(U,) Each arc's share of the right sides. It is infinite if a row that balanced an island
    now sits on a live arc with no limit."""
    prices: Floats
    constant: float
    is_ray: bool

    @classmethod
    def of(
        cls, problem: Problem, rows: LimitRows, multipliers: Floats, balance: Floats | None
    ) -> "DualCertificate":
        """Sum `rows` with their `multipliers`. `balance` has its duals, or is None for a ray."""
        matrix, demand = problem.balance
        if balance is None:
            multipliers = multipliers / (multipliers.sum() or 1)
            prices, constant = np.zeros(matrix.shape[1]), 0.0
        else:
            # However roughly the LP was solved, no overload may count for more than its price.
            soft, price = ~rows.is_hard, problem.arc_price[rows.arc]
            total = np.bincount(rows.part, multipliers * soft)[rows.part]
            over = soft & (total > price)
            multipliers = multipliers * np.divide(price, total, out=np.ones(len(over)), where=over)
            prices, constant = problem.injection_cost - balance @ matrix, float(balance @ demand)
        scale, arc = multipliers[rows.row], rows.arc[rows.row]
        scenarios, row = np.unique(rows.scenario, return_inverse=True)
        arcs, column = np.unique(arc, return_inverse=True)
        weights = np.zeros((len(scenarios), len(arcs)))
        np.add.at(weights, (row, column), rows.weight * scale)
        has_failed = (problem.failed[rows.scenario] == arc[:, None]).any(axis=1)
        allowed = np.where(has_failed | (scale == 0), 0, rows.allowed(problem)) * scale
        by_arc = np.bincount(column, allowed, len(arcs)).astype(float)
        return cls(rows, scenarios, arcs, weights, by_arc, prices, constant, balance is None)
