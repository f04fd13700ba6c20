"""`method = "auto"` on two-stage problems, beside HiGHS's extensive form and release 3.

`python -m benchmarks.two_stage release_3` makes only the last of those comparisons.
"""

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

RELEASE_3 = "bfb94a0"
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

_SOLVE_ONCE = """
import json, pathlib, runpy, sys, time
from solver import solve
path, settings = pathlib.Path(sys.argv[1]), json.loads(sys.argv[2])
build = runpy.run_path(sys.argv[3])["facility_location"]
instance, start = build(path) if path.suffix == ".json" else path, time.perf_counter()
result = solve(instance, "default", settings, method="auto", threads=1)
print(json.dumps([result.status, result.time_s, time.perf_counter() - start]))
"""
Outcome = tuple[str, float | None, float]
"""A status, an objective and seconds."""


def instance_at(path: Path) -> Any:
    return facility_location(path) if path.suffix == ".json" else path


def auto_in(source: Path, path: Path, settings: dict[str, Any]) -> tuple[float, float]:
    """The `time_s` and the seconds in all that `auto` takes with the solver in this folder."""
    arguments = path, json.dumps(settings), Path(__file__).with_name("facility.py")
    command = [sys.executable, "-c", _SOLVE_ONCE, *map(str, arguments)]
    done = subprocess.run(command, cwd=source, stdout=subprocess.PIPE, text=True, check=True)
    status, time_s, in_all = json.loads(done.stdout.splitlines()[-1])
    if status != "optimal":
        raise RuntimeError(f"{path.name} ended as {status} in {source}.")
    return time_s, in_all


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
    for name, settings in CONTINUOUS.items():
        algorithms = ("ipm", "simplex") if "splib" in name else ("choose",)
        rivals = {f"HiGHS, {each}": partial(highs, each) for each in algorithms}
        ratios.append(speedup(SHARED / name, settings, dict(rivals)))
    print("At least so many times as fast:", *(f"{ratio:.1f}" for ratio in ratios))
    print(f"Their geometric mean is {geometric_mean(ratios):.1f}.")
    speedup(SHARED / "smps/splib/phone.cor", {}, {})


def integer_recourse() -> None:
    for name in INTEGER:
        ratio = speedup(SHARED / f"smps/dsp/{name}.cor", {}, {"HiGHS": partial(highs, "choose")})
        print(f"{'':20}At least {ratio:.1f} times as fast.", flush=True)


def release_3() -> None:
    """Our times as a share of release 3's. The two take turns, and each goes first in half."""
    others = [*(f"smps/dsp/{name}.cor" for name in INTEGER[:3]), "smps/splib/phone.cor"]
    cases = CONTINUOUS | {name: dict[str, Any]() for name in others}
    root, shares = Path(__file__).parents[1], []
    with TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE_3, "solver"], cwd=root)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        for turn, (name, settings) in enumerate(cases.items()):
            sources = [root, Path(old)][:: 1 if turn % 2 else -1]
            times = {source: auto_in(source, SHARED / name, settings) for source in sources}
            (ours, our_all), (theirs, their_all) = times[root], times[Path(old)]
            shares.append((ours / theirs, our_all / their_all))
            print(
                f"{Path(name).stem:20}{ours:6.2f} s against {theirs:6.2f}, and in all"
                f"{our_all:6.2f} against {their_all:6.2f}",
                flush=True,
            )
    solving, in_all = map(geometric_mean, zip(*shares, strict=True))
    print(f"In geometric mean, {solving:.2f} of release 3's time_s, and {in_all:.2f} in all.")


def main() -> None:
    if not all((SHARED / name).exists() for name in CONTINUOUS):
        print("Set BENCHMARK_DATA to a folder with the files that docs/performance.md lists.")
        return
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for part in (continuous_recourse, integer_recourse, release_3):
        if sys.argv[1:] in ([], [part.__name__]):
            part()


if __name__ == "__main__":
    main()
