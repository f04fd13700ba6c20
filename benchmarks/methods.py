"""Each way to solve a grid, side by side, and the largest grid that a pool proves in minutes."""

from statistics import geometric_mean
from typing import Any

from benchmarks.measure import authors_instances, own_time, shared_grids, short_name, solve_alone

TIME_LIMIT = 300
POOL = {"backend": "scip", "cut_storage": "pool"}
METHODS = {
    "global": {"big_m": "global"},
    "path": {},
    "pool": POOL,
    "screen": {"method": "screen"},
}


def timed(instance: str, strategy: str, label: str, **settings: Any) -> float:
    run = solve_alone(instance, strategy, time_limit=TIME_LIMIT, **settings)
    result = run.result
    print(
        f"{short_name(instance):19}{strategy:10}{label:7}{result.status:11}"
        f"{result.objective or 0:14.4f}{result.time_s:9.3f} s{result.iterations:6} it"
        f"{own_time(result) / result.time_s:7.1%} ours{run.peak_mb:6.0f} MB",
        flush=True,
    )
    return result.time_s


def main() -> None:
    grids = ["pglib:case118_ieee", "pglib:case118_ieee__api", "pglib:case179_goc"]
    times = [
        {label: timed(instance, "hybrid", label, **each) for label, each in METHODS.items()}
        for instance in [*grids, *authors_instances()]
    ]
    for label in list(METHODS)[1:]:
        speedup = geometric_mean(each["global"] / each[label] for each in times)
        print(f"{label} is {speedup:.1f} times faster than global (geometric mean).")
    unfiltered = timed(grids[0], "default", "global", **METHODS["global"])
    print(f"hybrid / default = {times[0]['global'] / unfiltered:.2f}")
    for instance in shared_grids("case890"):
        timed(instance, "violation", "pool", **POOL)


if __name__ == "__main__":
    main()
