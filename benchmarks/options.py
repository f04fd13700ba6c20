"""What each option for the master gains, as a ratio to plain hybrid."""

from statistics import geometric_mean

from benchmarks.measure import authors_instances, short_name, solve_alone

OPTIONS = ["warm_start", "hand_back", "tight_switches"]
SEEDS = (0, 1)


def main() -> None:
    instances = ["pglib:case118_ieee", "pglib:case179_goc", *authors_instances()[:1]]
    print(f"{', '.join(map(short_name, instances))}; seeds {SEEDS}; geometric means.")
    plain = None
    for chosen in [[], *([option] for option in OPTIONS), OPTIONS]:
        settings = dict.fromkeys(chosen, True)
        runs = [
            solve_alone(i, "hybrid", seed=seed, **settings) for i in instances for seed in SEEDS
        ]
        seconds = geometric_mean(run.result.time_s for run in runs)
        iterations = geometric_mean(run.result.iterations for run in runs)
        first = geometric_mean(
            next(row.time_s for row in run.result.trace if row.incumbent is not None)
            for run in runs
        )
        plain = plain or seconds
        print(
            f"{' + '.join(chosen) or 'none':40}{seconds:6.2f} s  ratio {seconds / plain:.2f}"
            f"{iterations:6.0f} it  first solution at {first:.2f} s"
            f"{max(run.peak_mb for run in runs):6.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
