"""SMPS problems beside SCIP's own Benders and HiGHS, and the cost of an iteration by size."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np
import pyscipopt

from benchmarks.measure import SHARED, solve_alone
from solver import Parameters, write_mps
from solver.backends.milp import Milp
from solver.stochastic.program import with_first_stage
from solver.stochastic.smps.instance import read_smps
from solver.stochastic.validation import standard_form

NAMES = ("dcap233_200", "sslp_10_50_100", "sslp_10_50_500")
OURS: dict[str, Any] = {"backend": "scip", "cut_storage": "pool", "relax_recourse": True}
PATIENCE = 4
"""The others are stopped after this many times our own time, and after 10 s at the earliest."""


def highs_extensive(path: Path, limit: float) -> tuple[str, float, float]:
    highs = highspy.Highs()
    highs.silent()
    with TemporaryDirectory() as scratch:
        write_mps(path, Path(scratch, "model.mps"), relax_recourse=True)
        highs.readModel(str(Path(scratch, "model.mps")))
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", limit)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    return highs.modelStatusToString(highs.getModelStatus()), highs.getObjectiveValue(), seconds


def scip_benders(path: Path, limit: float) -> tuple[str, float, float]:
    """Set up as PySCIPOpt's own example is. SCIP matches the first stage by its names."""
    program = standard_form(read_smps(path).problem(relax_recourse=True), Parameters())
    first = program.first_stage
    master = _scip_model(first, first.cost)
    none = Milp(
        0 * first.cost, first.lower, first.upper, first.matrix[:0], first.cost[:0], first.cost[:0]
    )
    parts = (with_first_stage(none, each) for each in program.scenarios)
    master.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    master.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    master.initBendersDefault({s: _scip_model(lp, lp.cost) for s, lp in enumerate(parts)})
    master.setParams({"limits/time": limit, "limits/gap": Parameters().gap})
    start = time.perf_counter()
    master.optimize()
    return master.getStatus(), master.getPrimalbound(), time.perf_counter() - start


def _scip_model(lp: Milp, cost: np.ndarray) -> pyscipopt.Model:
    model = pyscipopt.Model()
    model.hideOutput()
    columns = zip(lp.kinds(), lp.lower.clip(-1e20), lp.upper.clip(max=1e20), cost, strict=True)
    z = [model.addVar(f"z{index}", *column) for index, column in enumerate(columns)]
    for row, (lower, upper) in enumerate(zip(lp.row_lower, lp.row_upper, strict=True)):
        at = slice(*lp.matrix.indptr[row : row + 2])
        terms = zip(lp.matrix.data[at].tolist(), lp.matrix.indices[at], strict=True)
        total = pyscipopt.quicksum(value * z[column] for value, column in terms)
        model.addCons(pyscipopt.scip.ExprCons(total, max(lower, -1e20), min(upper, 1e20)))
    return model


def main() -> None:
    paths = [SHARED / f"smps/dsp/{name}.cor" for name in NAMES]
    if not paths[0].exists():
        print("Set BENCHMARK_DATA to a folder with SIPLIB's files in smps/dsp.")
        return
    ratios = []
    for path in paths:
        ours = solve_alone(path, "default", **OURS).result
        print(f"{path.stem:16}ours: {ours.status}, {ours.objective:.4f}, {ours.time_s:.2f} s")
        times = []
        for other in (scip_benders, highs_extensive):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                limit = max(10.0, PATIENCE * ours.time_s)
                status, objective, seconds = process.submit(other, path, limit).result()
            print(
                f"{'':16}{other.__name__}: {status}, {objective:.4f}, {seconds:.2f} s", flush=True
            )
            times.append(seconds)
        ratios.append(min(times) / ours.time_s)
    print(f"At least {geometric_mean(ratios):.1f} times faster than the better (geometric mean).")

    for count, threads in ((100, 1), (300, 1), (1000, 1), (1000, 2)):
        settings = OURS | {"scenarios": f"sample:{count}", "threads": threads}
        run = solve_alone(paths[-1], "default", time_limit=count / 100, **settings)
        each = 1e3 * run.result.time_s / run.result.iterations
        print(f"{count:5} scenarios, {threads} threads: {each:.0f} ms each, {run.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
