"""CPU time and peak memory of one call of each filter, on pools of three sizes.

The pools are synthetic, with the shape of real ones: dense first-stage columns, in a few families
of near-parallel rows, and one θ per cut.
"""

import time
import tracemalloc

import numpy as np

from solver import Parameters, Strategy
from solver.filters import Context, CutPool, select
from solver.filters.selection import warm_up
from solver.support.arrays import Floats

SIZES = {(10, 400): 200, (300, 1200): 10, (3500, 8000): 1}
"""Cuts by variables, and how many calls to average over."""

VARIANTS: list[tuple[str, dict[str, str]]] = [
    *((name, {}) for name in ("random", "violation", "violation+", "diversity", "hybrid", "score")),
    ("scip_hybrid", {}),
    ("hybrid", {"distance": "jaccard"}),
    ("hybrid", {"clustering": "dbscan"}),
    ("hybrid", {"cut_storage": "pool"}),
]


def _normals(n_cuts: int, n_variables: int) -> Floats:
    rng = np.random.default_rng(0)
    families = rng.normal(size=(1 + n_cuts // 30, n_variables - n_cuts))
    first_stage = families[rng.integers(len(families), size=n_cuts)]
    first_stage += 0.2 * rng.normal(size=first_stage.shape)
    return np.hstack([first_stage, -np.eye(n_cuts)])


def _measure(normals: Floats, name: str, parameters: Parameters, calls: int) -> tuple[float, float]:
    """Milliseconds per call, and the megabytes of one call with the rows that it builds."""
    n_cuts, n_variables = normals.shape
    rng = np.random.default_rng(0)
    violations = np.exp(rng.standard_normal(n_cuts))
    context = Context(n_scenarios=n_cuts, objective=np.ones(n_variables), rng=rng)
    strategy = Strategy.parse(name)
    warm_up(strategy, parameters)

    def call() -> None:
        kinds, scenarios = np.zeros(n_cuts, dtype=bool), np.arange(n_cuts)
        pool = CutPool(violations, kinds, scenarios, lambda at: (normals[at], -violations[at]))
        select(pool, strategy, parameters, context)

    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    for _ in range(calls):
        call()
    return 1e3 * (time.process_time() - start) / calls, peak / 1e6


def main() -> None:
    for (n_cuts, n_variables), calls in SIZES.items():
        print(f"{n_cuts} cuts × {n_variables} variables")
        normals = _normals(n_cuts, n_variables)
        for name, values in VARIANTS:
            milliseconds, megabytes = _measure(normals, name, Parameters.parse(values), calls)
            label = " ".join([name, *values.values()])
            print(f"  {label:<16}{milliseconds:>10.2f} ms{megabytes:>9.1f} MB peak")


if __name__ == "__main__":
    main()
