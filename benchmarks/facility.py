"""The stochastic capacitated facility location problem, from a JSON file of its data."""

import json
from pathlib import Path

import numpy as np
from scipy import sparse

from solver import FirstStage, Scenario, TwoStageProblem


def facility_location(path: Path) -> TwoStageProblem:
    """Open facilities with room for the largest total demand. Then split each customer's demand."""
    data = json.loads(path.read_text())
    capacities, demands, costs = (np.array(data[key]) for key in ("capacities", "demands", "costs"))
    n, m = costs.shape
    first = FirstStage(
        data["fixed_costs"],
        upper=1,
        integer=True,
        matrix=[capacities],
        row_lower=demands.sum(axis=1).max(),
    )
    # The variables are the shares of each customer that each facility serves.
    eye = sparse.eye_array
    served = sparse.kron(np.ones((1, n)), eye(m))
    technology = sparse.vstack(
        [np.zeros((m, n)), -sparse.diags_array(capacities), -sparse.kron(eye(n), np.ones((m, 1)))]
    )
    scenarios = [
        Scenario(
            1 / len(demands),
            cost=(costs * demand).ravel(),
            technology=technology,
            recourse=sparse.vstack([served, sparse.kron(eye(n), demand[None]), eye(n * m)]),
            row_lower=np.r_[np.ones(m), np.full(n + n * m, -np.inf)],
            row_upper=np.r_[np.ones(m), np.zeros(n + n * m)],
        )
        for demand in demands
    ]
    return TwoStageProblem(first, scenarios, name=path.stem)
