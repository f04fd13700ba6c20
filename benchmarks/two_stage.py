"""`method = "auto"` on two-stage problems, beside release 2's pool and HiGHS's extensive form."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import highspy

from benchmarks.facility import facility_location
from benchmarks.measure import SHARED, solve_alone
from solver import write_mps

RELEASE_2 = "62ccd63"
SAMPLE = {"scenarios": "sample:500"}
CONTINUOUS: dict[str, dict[str, Any]] = {
    "smps/splib/20term.cor": SAMPLE,
    "smps/splib/ssn.cor": SAMPLE,
    "smps/splib/storm.cor": SAMPLE,
    "smps/splib/rand0.cor": {},
    "facility/f25-c50-s64-r10-1.json": {},
    "smps/dsp/sslp_10_50_100.cor": {"relax_recourse": True},
}
INTEGER = ("sslp_5_25_50", "sslp_15_45_5", "sslp_10_50_50", "sslp_10_50_100", "sslp_10_50_500")
RIVAL_LIMIT = 5.5
"""A rival is stopped at this many times our time, or at the time of a faster rival."""

_ON_RELEASE_2 = """
import json, pathlib, runpy, sys, solver
path, settings = pathlib.Path(sys.argv[1]), json.loads(sys.argv[2])
build = runpy.run_path(sys.argv[3])["facility_location"]
instance = build(path) if path.suffix == ".json" else path
result = solver.solve(instance, "default", settings, backend="scip", cut_storage="pool", threads=1)
print(json.dumps([result.status, result.objective, result.time_s]))
"""
Outcome = tuple[str, float | None, float]
"""A status, an objective and seconds."""


def instance_at(path: Path) -> Any:
    return facility_location(path) if path.suffix == ".json" else path


def release_2_pool(source: Path, path: Path, settings: dict[str, Any], limit: float) -> Outcome:
    arguments = (
        path,
        json.dumps(settings | {"time_limit": limit}),
        Path(__file__).with_name("facility.py"),
    )
    command = [sys.executable, "-c", _ON_RELEASE_2, *map(str, arguments)]
    done = subprocess.run(command, cwd=source, stdout=subprocess.PIPE, text=True, check=True)
    status, objective, seconds = json.loads(done.stdout.splitlines()[-1])
    return status, objective, seconds


def highs(algorithm: str, path: Path, settings: dict[str, Any], limit: float) -> Outcome:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_highs, algorithm, path, settings, limit).result()


def _highs(algorithm: str, path: Path, settings: dict[str, Any], limit: float) -> Outcome:
    solver = highspy.Highs()
    solver.silent()
    with TemporaryDirectory() as scratch:
        write_mps(instance_at(path), Path(scratch, "model.mps"), settings)
        solver.readModel(str(Path(scratch, "model.mps")))
    options = {"threads": 1, "time_limit": limit, "solver": algorithm, "run_crossover": "choose"}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    start = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - start
    return solver.modelStatusToString(solver.getModelStatus()), solver.getObjectiveValue(), seconds


def speedup(
    path: Path, settings: dict[str, Any], rivals: dict[str, Callable[..., Outcome]]
) -> float:
    """The best rival's time, or the limit at which it was stopped, over that of `auto`."""
    run = solve_alone(instance_at(path), method="auto", **settings)
    ours, limit = run.result, max(5.0, RIVAL_LIMIT * run.result.time_s)
    print(
        f"{path.stem:20}{'auto':16}{ours.status:19}{ours.objective or 0:15.4f}{ours.time_s:8.2f} s"
        f" ({run.call_s:.2f} s in all, {ours.subproblem_time_s / ours.time_s:.0%} in scenarios,"
        f" {run.peak_mb:.0f} MB)",
        flush=True,
    )
    for name, rival in rivals.items():
        status, objective, seconds = rival(path, settings, limit)
        print(f"{'':20}{name:16}{status:19}{objective or 0:15.4f}{seconds:8.2f} s", flush=True)
        limit = min(limit, seconds) if status.lower() == "optimal" else limit
    return limit / ours.time_s


def continuous_recourse() -> None:
    ratios = []
    with TemporaryDirectory() as source:
        root = Path(__file__).parents[1]
        archive = subprocess.check_output(["git", "archive", RELEASE_2, "solver"], cwd=root)
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        for name, settings in CONTINUOUS.items():
            rivals = {"release 2, pool": partial(release_2_pool, Path(source))}
            algorithms = ("ipm", "simplex") if "splib" in name else ("choose",)
            rivals |= {f"HiGHS, {each}": partial(highs, each) for each in algorithms}
            ratios.append(speedup(SHARED / name, settings, dict(rivals)))
    print("At least so many times as fast:", *(f"{ratio:.1f}" for ratio in ratios))
    print(f"Their geometric mean is {geometric_mean(ratios):.1f}.")
    speedup(SHARED / "smps/splib/phone.cor", {}, {})


def integer_recourse() -> None:
    for name in INTEGER:
        ratio = speedup(SHARED / f"smps/dsp/{name}.cor", {}, {"HiGHS": partial(highs, "choose")})
        print(f"{'':20}At least {ratio:.1f} times as fast.", flush=True)


def main() -> None:
    if not all((SHARED / name).exists() for name in CONTINUOUS):
        print("Set BENCHMARK_DATA to a folder with the files that docs/performance.md lists.")
        return
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    continuous_recourse()
    integer_recourse()


if __name__ == "__main__":
    main()
