"""cutsweep's filters in a Benders loop that is not cutsweep's: stochastic facility location.

Open facilities x, then see the demand of scenario s and ship at least cost. The master variables
are z = (x, θ), with one θ per scenario. SciPy solves the master and the subproblems.

    python facility_location.py
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from cutsweep import Parameters
from cutsweep.filters import Context, CutPool, select

GAP = 1e-7
"""Relative. The master, the loop and the extensive form all stop at this gap."""


@dataclass(frozen=True)
class Problem:
    """F facilities, C customers and S equally likely scenarios."""

    opening_costs: np.ndarray  # (F,)
    capacities: np.ndarray  # (F,)
    shipping_costs: np.ndarray  # (F, C)
    demands: np.ndarray  # (S, C)

    def shipping_rows(self) -> np.ndarray:
        """(F + C, F·C) For shipments y: what leaves each facility, then minus what arrives."""
        facilities, customers = self.shipping_costs.shape
        leaving = np.kron(np.eye(facilities), np.ones(customers))
        return np.vstack([leaving, -np.tile(np.eye(customers), facilities)])


@dataclass(frozen=True)
class Outcome:
    cost: float
    iterations: int
    cuts: int


def random_problem(facilities: int, customers: int, scenarios: int, seed: int) -> Problem:
    """Sites in the unit square, with about a third of the facilities enough for the demand."""
    rng = np.random.default_rng(seed)
    offsets = rng.random((facilities, 1, 2)) - rng.random((customers, 2))
    return Problem(
        opening_costs=rng.uniform(30, 60, facilities),
        capacities=rng.uniform(25, 40, facilities) * customers / facilities,
        shipping_costs=5 * np.linalg.norm(offsets, axis=2),
        demands=rng.uniform(0, 20, (scenarios, customers)),
    )


def scenario_cuts(problem: Problem, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One cut `coefficients @ z ≤ rhs` per scenario, and each scenario's cost (inf if none)."""
    n_scenarios, n_facilities = len(problem.demands), len(x)
    coefficients = np.zeros((n_scenarios, n_facilities + n_scenarios))
    rhs, costs = np.zeros(n_scenarios), np.full(n_scenarios, np.inf)
    rows = problem.shipping_rows()
    for s, demand in enumerate(problem.demands):
        if problem.capacities @ x < demand.sum():
            coefficients[s, :n_facilities], rhs[s] = -problem.capacities, -demand.sum()
            continue
        limits = np.concatenate([problem.capacities * x, -demand])
        lp = linprog(problem.shipping_costs.ravel(), A_ub=rows, b_ub=limits)
        capacity_prices, demand_prices = np.split(lp.ineqlin.marginals, [n_facilities])
        coefficients[s, :n_facilities] = capacity_prices * problem.capacities
        coefficients[s, n_facilities + s] = -1
        rhs[s], costs[s] = demand_prices @ demand, lp.fun
    return coefficients, rhs, costs


def benders(problem: Problem, strategy: str, parameters: Parameters) -> Outcome:
    """Solve the master again after each round of filtered cuts, until the gap closes."""
    n_scenarios, n_facilities = len(problem.demands), len(problem.capacities)
    objective = np.append(problem.opening_costs, np.full(n_scenarios, 1 / n_scenarios))
    rng = np.random.default_rng(parameters.seed)
    master: list[LinearConstraint] = []
    best, iterations = np.inf, 0
    while True:
        iterations += 1
        z = _minimise(objective, n_facilities, master)
        x = z[:n_facilities].round()
        coefficients, rhs, costs = scenario_cuts(problem, x)
        best = min(best, problem.opening_costs @ x + costs.mean())

        # These three statements are all that it takes to filter the cuts.
        pool = CutPool.from_arrays(coefficients, rhs, z, is_feasibility=np.isinf(costs))
        context = Context(
            n_scenarios=n_scenarios,
            n_binary=n_facilities,
            objective=objective,
            rng=rng,
            open_gap=best - objective @ z,
        )
        coefficients, rhs = select(pool, strategy, parameters, context)

        if len(pool) == 0 or objective @ z >= best * (1 - GAP):
            return Outcome(best, iterations, sum(len(cuts.ub) for cuts in master))
        master.append(LinearConstraint(coefficients, ub=rhs))


def extensive_form(problem: Problem) -> float:
    """The optimum of one MILP over x and the shipments of every scenario."""
    n_scenarios, n_customers = problem.demands.shape
    n_facilities = len(problem.capacities)
    opening = np.vstack([-np.diag(problem.capacities), np.zeros((n_customers, n_facilities))])
    shipping = sparse.block_diag([problem.shipping_rows()] * n_scenarios)
    rows = sparse.hstack([np.tile(opening, (n_scenarios, 1)), shipping])
    limits = np.hstack([np.zeros((n_scenarios, n_facilities)), -problem.demands]).ravel()
    expected_costs = np.tile(problem.shipping_costs.ravel(), n_scenarios) / n_scenarios
    objective = np.append(problem.opening_costs, expected_costs)
    return objective @ _minimise(objective, n_facilities, [LinearConstraint(rows, ub=limits)])


def _minimise(objective: np.ndarray, n_binaries: int, rows: list[LinearConstraint]) -> np.ndarray:
    """The best non-negative point whose first `n_binaries` entries are 0 or 1."""
    is_binary = np.arange(len(objective)) < n_binaries
    result = milp(
        objective,
        integrality=is_binary,
        bounds=Bounds(0, np.where(is_binary, 1, np.inf)),
        constraints=rows,
        options={"mip_rel_gap": GAP},
    )
    if not result.success:
        raise RuntimeError(result.message)
    return result.x


def main() -> None:
    problem = random_problem(facilities=6, customers=10, scenarios=20, seed=0)
    parameters = Parameters.parse({"budget": "scenarios:0.25"})
    print(f"{'':<15}{'cost':>10}{'iterations':>12}{'cuts':>6}")
    print(f"{'extensive form':<15}{extensive_form(problem):>10.3f}")
    for strategy in ("default", "violation", "hybrid", "hybrid+"):
        outcome = benders(problem, strategy, parameters)
        print(f"{strategy:<15}{outcome.cost:>10.3f}{outcome.iterations:>12}{outcome.cuts:>6}")


if __name__ == "__main__":
    main()
