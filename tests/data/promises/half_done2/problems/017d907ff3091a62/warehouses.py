"""Which warehouses to open before the demand is known: a problem with LP recourse.

In a sweep file beside this one: problem = "warehouses:problem" and instances = ["*.json"].
"""

import json
from pathlib import Path

import numpy as np

from cutsweep import FirstStage, Scenario, TwoStageProblem


def problem(path: Path) -> TwoStageProblem:
    size = json.loads(path.read_text())
    sites, towns, count = size["sites"], size["towns"], size["scenarios"]
    rng = np.random.default_rng(size["seed"])
    distances = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((towns, 2)), axis=2)
    capacities = rng.uniform(25, 40, sites) * towns / sites

    # x opens sites, and y ships from each site to each town. Too few sites leave no way to ship.
    first = FirstStage(rng.uniform(30, 60, sites), upper=1, integer=True)
    leaving = np.kron(np.eye(sites), np.ones(towns))
    arriving = np.tile(np.eye(towns), sites)
    technology = np.vstack([-np.diag(capacities), np.zeros((towns, sites))])
    recourse = np.vstack([leaving, arriving])
    scenarios = [
        Scenario(
            1 / count,
            cost=5 * distances.ravel(),
            technology=technology,
            recourse=recourse,
            row_lower=np.r_[np.full(sites, -np.inf), demand],
            row_upper=np.r_[np.zeros(sites), demand],
        )
        for demand in rng.uniform(0, 20, (count, towns))
    ]
    return TwoStageProblem(first, scenarios)
