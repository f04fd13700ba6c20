"""The fastest settings of Benders on grids, beside screening, all on SCIP and HiGHS."""

from statistics import geometric_mean
from typing import Any

from benchmarks.measure import authors_instances, own_time, shared_grids, short_name, solve_alone

TIME_LIMIT = 300
SEEDS = (1, 2)
"""In a cut pool the seed changes little, so the second run mostly measures the machine's noise."""
POOL = {"backend": "scip", "cut_storage": "pool", "hand_back": True, "warm_start": True}
TIGHT = POOL | {"tight_switches": True}
RELEASE_3 = {"pool": POOL, "tight": TIGHT}
"""The two fastest settings that we found among the parameters of release 3."""
METHODS: dict[str, dict[str, Any]] = {
    **RELEASE_3,
    "fixed": TIGHT | {"fix_switches": True},
    "root cut": TIGHT | {"fix_switches": True, "root_cut": True},
    "screen": {"method": "screen"},
}


def timed(instance: str, label: str, seed: int) -> float:
    run = solve_alone(instance, "violation", time_limit=TIME_LIMIT, seed=seed, **METHODS[label])
    result = run.result
    print(
        f"{short_name(instance):15}{label:10}seed {seed}  {result.status:11}"
        f"{result.objective or 0:12.4f}{result.time_s:9.3f} s{result.iterations:6} it"
        f"{result.nodes:6} nodes{own_time(result) / result.time_s:7.1%} ours{run.peak_mb:6.0f} MB",
        flush=True,
    )
    return result.time_s


def main() -> None:
    grids = [*authors_instances(), *shared_grids("case302", "case452")] or ["pglib:case118_ieee"]
    # The methods take turns, so that a drift in the machine's speed meets them all alike.
    times = [
        {label: timed(instance, label, seed) for label in METHODS}
        for seed in SEEDS
        for instance in grids
    ]
    means = {label: geometric_mean(each[label] for each in times) for label in METHODS}
    baseline = min(means[label] for label in RELEASE_3)
    for label, mean in means.items():
        print(f"{label}: {mean:.2f} s, {baseline / mean:.2f} times as fast as release 3's best.")


if __name__ == "__main__":
    main()
