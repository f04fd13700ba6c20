"""What the benchmarks share: instances, fresh processes and peak memory."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from harness.provenance import peak_memory_mb
from solver.result import Result

AUTHORS = Path(__file__).parents[2] / "shared/data/instances"


def authors_instances() -> list[str]:
    """The two instances of Donkiewicz and Gaul, if they lie beside this checkout."""
    found = sorted(map(str, AUTHORS.glob("*.m")))
    if not found:
        print("The authors' instances are not in ../shared/data/instances, and are left out.")
    return found


def short_name(instance: str | Path) -> str:
    return Path(str(instance).removeprefix("pglib:")).stem.removeprefix("pglib_scopf_")


def solve_alone(
    instance: str | Path, strategy: str = "hybrid", **settings: Any
) -> tuple[Result, float]:
    """One solve in a fresh process, on one thread unless told otherwise, and its peak in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_solve, instance, strategy, {"threads": 1, **settings}).result()


def _solve(instance: str | Path, strategy: str, settings: dict[str, Any]) -> tuple[Result, float]:
    from solver.api import solve

    return solve(instance, strategy, settings), peak_memory_mb()


def own_time(result: Result) -> float:
    """Seconds in subproblems, in the filter and in handing cuts over."""
    return result.time_s - result.master_time_s
