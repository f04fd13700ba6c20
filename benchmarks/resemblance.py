"""Generated instances beside two of those that the paper's authors publish."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import solver
from benchmarks.generation import generated
from benchmarks.measure import authors_instances
from harness.support.provenance import peak_memory_mb
from solver.networks.formats.load import load_instance

BENDERS_BUSES = 150
"""Larger instances are solved by screening only, which keeps the benchmark to a few minutes."""


def figures(path: Path) -> dict[str, float]:
    network = load_instance(path).network()
    fixed, best = (
        solver.solve(network, method="screen", max_switches=switches, threads=1).objective
        for switches in (0, 1)
    )
    uncongested = solver.solve(
        network, method="screen", max_switches=0, overload_cost=0.0
    ).objective
    assert fixed and best and uncongested
    row = {
        "buses": network.n_nodes,
        "branches per bus": network.n_arcs / network.n_nodes,
        "bridges %": 100 * (1 - network.switchable.mean()),
        "cost of congestion %": 100 * (1 - uncongested / fixed),
        "saved by a switch %": 100 * (1 - best / fixed),
    }
    if network.n_nodes <= BENDERS_BUSES:
        result = solver.solve(network, "hybrid", threads=1, time_limit=300.0)
        assert result.status == "optimal", f"{path.name}: {result.status}"
        pool = np.mean([iteration.pool_size for iteration in result.trace])
        row["pool size"] = pool
        row["pool % of scenarios"] = 100 * pool / (1 + network.switchable.sum())
        row["iterations"] = result.iterations
    return row


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours = pd.DataFrame([figures(path) for path in generated(Path(folder), 20, "90:300")])
    table = ours.agg(["count", "min", "median", "max"])
    for path in map(Path, authors_instances()):
        table.loc[path.stem] = pd.Series(figures(path))
    print(table.T.round(2).to_string())
    helped = (ours["saved by a switch %"] > 100 * solver.Parameters().gap).sum()
    print(f"A switch saves more than the optimality gap on {helped} of {len(ours)}.")
    print(f"Peak memory: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
