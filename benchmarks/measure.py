"""What the benchmarks share: instances, fresh processes and peak memory."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from harness.support.provenance import peak_memory_mb
from solver.result import Iteration, Result

SHARED = Path(os.environ.get("BENCHMARK_DATA", Path(__file__).parents[2] / "shared/data"))


def authors_instances() -> list[str]:
    """Some of the instances of Donkiewicz and Gaul. They are not in this repository."""
    found = sorted(map(str, SHARED.glob("instances/*.m")))
    if not found:
        print("The authors' instances are left out. See BENCHMARK_DATA in docs/performance.md.")
    return found


def shared_grids(*names: str) -> list[str]:
    """Generated grids that are not in this repository. Each one's header says how to make it."""
    return [str(path) for name in names for path in SHARED.glob(f"generated/{name}_*.m")]


def short_name(instance: str | Path) -> str:
    return Path(str(instance).removeprefix("pglib:")).stem.removeprefix("pglib_scopf_")


@dataclass(frozen=True)
class Measured:
    result: Result
    peak_mb: float
    first_peak_mb: float
    """The peak at the end of the first iteration, when the master holds no cuts yet."""
    call_s: float
    """The whole call of `solve`, with reading the instance and the final check."""


def solve_alone(instance: Any, strategy: str = "hybrid", **settings: Any) -> Measured:
    """One solve in a fresh process, on one thread unless told otherwise."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_solve, instance, strategy, {"threads": 1, **settings}).result()


def _solve(instance: Any, strategy: str, settings: dict[str, Any]) -> Measured:
    from solver.api import solve

    first_peak_mb = 0.0

    def note(row: Iteration) -> None:
        nonlocal first_peak_mb
        first_peak_mb = first_peak_mb or peak_memory_mb()

    started = time.perf_counter()
    result = solve(instance, strategy, settings, on_iteration=note)
    return Measured(result, peak_memory_mb(), first_peak_mb, time.perf_counter() - started)


def own_time(result: Result) -> float:
    """Seconds in subproblems, in the filter and in handing cuts over."""
    return result.time_s - result.master_time_s
