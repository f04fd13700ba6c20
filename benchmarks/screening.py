"""Screening: on large PGLib grids, with up to ten switches, on two cores, and on many grids."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.generation import generated
from benchmarks.measure import authors_instances, short_name, solve_alone
from solver import solve
from solver.errors import TooLargeForMemoryError

LARGE_GRIDS = (
    "case500_goc", "case1354_pegase", "case2000_goc", "case3012wp_k", "case4661_sdet",
    "case6468_rte", "case9241_pegase", "case10000_goc",
)  # fmt: skip


def large_grids() -> None:
    for name in LARGE_GRIDS:
        try:
            run = solve_alone(f"pglib:{name}", method="screen", time_limit=60)
        except TooLargeForMemoryError as error:
            print(error)
            continue
        result = run.result
        print(
            f"{name:19}one switch: {result.status} in {result.time_s:.1f} s, {run.call_s:.1f} s in "
            f"all, {run.peak_mb:.0f} MB, cost {result.objective}, bound {result.bound}",
            flush=True,
        )


def proofs(scratch: Path) -> None:
    grids: list[str | Path] = ["pglib:case118_ieee", "pglib:case118_ieee__api"]
    for grid in [*grids, *authors_instances()[1:], *generated(scratch / "eight", 8, "100:320")]:
        result = solve_alone(grid, method="screen", max_switches=2).result
        print(f"{short_name(grid):19}two switches: {result.status} in {result.time_s:.2f} s")
    one, two = (solve_alone(grids[0], method="screen", max_switches=3, threads=n) for n in (1, 2))
    print(
        f"Three switches: {one.result.time_s:.1f} s and {one.peak_mb:.0f} MB. Two cores are "
        f"{one.result.time_s / two.result.time_s:.2f} times faster."
    )


def ten_switches() -> None:
    for grid in ("pglib:case118_ieee", "pglib:case118_ieee__api", *authors_instances()):
        run = solve_alone(grid, method="screen", max_switches=10, time_limit=20)
        cost, bound = run.result.objective, run.result.bound
        print(
            f"{short_name(grid):19}{cost:.2f}, bound {bound:.2f}, {run.peak_mb:.0f} MB", flush=True
        )


def many_grids(scratch: Path) -> None:
    grids = generated(scratch / "hundred", 100, "60:250")
    results = (solve(g, method="screen", max_switches=2, threads=1, time_limit=1) for g in grids)
    print("100 grids, two switches, 1 s:", dict(Counter(result.status for result in results)))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        large_grids()
        proofs(Path(folder))
        ten_switches()
        many_grids(Path(folder))
