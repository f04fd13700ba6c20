"""Filtering against none, screening against filtering, and our own share of the time."""

from statistics import geometric_mean

from benchmarks.measure import authors_instances, own_time, short_name, solve_alone
from solver.result import Result

TIME_LIMIT = 300


def timed(instance: str, strategy: str, label: str, **settings: str) -> Result:
    run = solve_alone(instance, strategy, time_limit=TIME_LIMIT, **settings)
    result = run.result
    print(
        f"{short_name(instance):19}{label:17}{result.status:11}{result.objective or 0:14.4f}"
        f"{result.time_s:9.3f} s{result.iterations:6} it"
        f"{own_time(result) / result.time_s:7.1%} ours{run.peak_mb:6.0f} MB",
        flush=True,
    )
    return result


def main() -> None:
    speedups = []
    grids = ["pglib:case118_ieee", "pglib:case118_ieee__api", "pglib:case179_goc"]
    for instance in [*grids, *authors_instances()]:
        timed(instance, "hybrid", "hybrid, path")
        hybrid = timed(instance, "hybrid", "hybrid, global", big_m="global")
        screen = timed(instance, "default", "screen", method="screen")
        speedups.append(hybrid.time_s / screen.time_s)
        print(f"  hybrid, global / screen = {speedups[-1]:.0f}")
        if instance == grids[0]:
            default = timed(instance, "default", "default, global", big_m="global")
            print(f"  hybrid / default = {hybrid.time_s / default.time_s:.2f} (target: 0.43)")
            timed(instance, "hybrid", "hybrid, SCIP", backend="scip")
    print(f"Screening is {geometric_mean(speedups):.0f} times faster (geometric mean; target: 30).")


if __name__ == "__main__":
    main()
