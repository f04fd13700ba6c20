"""What is compared with what: the one object that tables, figures and checks are made from."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import pandas as pd

from analysis.errors import ResultsError
from analysis.labels import RUN_KEY, baselines_named, closest_baseline, identify
from analysis.pooling import pool_seeds, with_charged_times
from analysis.runs import Results, load_runs
from analysis.wording import listing

MAX_CELLS = 5_000_000
"""Problems × configurations. Past this, a column is most likely not what its heading says."""


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame
    """The runs under comparison, missing ones included."""
    references: pd.DataFrame
    cells: pd.DataFrame
    """One row per (problem, config) that has runs."""
    problems: list[str]
    baselines: dict[str, str]
    """Each configuration that has a result, in the order shown, and what it is compared to."""
    requested_baseline: str
    dropped_rows: int
    shift: float
    min_time: float

    @property
    def configs(self) -> list[str]:
        return list(self.baselines)

    def grid(self, column: str) -> pd.DataFrame:
        """A column of `cells` as problems × configurations."""
        return self.cells[column].unstack().reindex(index=self.problems, columns=self.configs)

    @cached_property
    def solved_by_all(self) -> pd.Series:
        return self.grid("time_s").notna().all(axis="columns")

    @cached_property
    def trivial(self) -> pd.Series:
        """Solved by all in less than `min_time`."""
        return (self.grid("time_s") < self.min_time).all(axis="columns")

    @cached_property
    def common(self) -> pd.Series:
        """The problems of the main summary."""
        return self.solved_by_all & ~self.trivial

    @cached_property
    def complete(self) -> pd.Series:
        """The problems that every configuration has run, whatever came of it."""
        return self.grid("charged_time_s").notna().all(axis="columns")


def prepare(
    results: Results,
    *,
    baseline: str = "default",
    shift: float = 10.0,
    min_time: float = 0.0,
    expected: pd.DataFrame | None = None,
) -> Study:
    """Read and arrange the results. If no run is the baseline, the first configuration is."""
    for name, value in {"shift": shift, "min_time": min_time}.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise ResultsError(f"{name} is {value!r}; it must be zero or more seconds.")
    rows = identify(load_runs(results, expected))
    distinct = _without_copies(rows)
    runs = distinct[~distinct["reference"]]
    recorded = set(runs.loc[runs["status"] != "missing", "config"])
    if not recorded:
        raise ResultsError("There is nothing to compare yet: no run but a reference has a result.")
    configs = [config for config in runs["config"].unique() if config in recorded]
    problems = list(runs["problem"].unique())
    if len(problems) * len(configs) > MAX_CELLS:
        raise ResultsError(
            f"{len(problems):,} instances × {len(configs):,} configurations is past the limit of "
            f"{MAX_CELLS:,}. Check that {listing(configs, 3)} are configurations."
        )
    runs = with_charged_times(runs)
    return Study(
        runs=runs,
        references=distinct[distinct["reference"]],
        cells=pool_seeds(runs, shift),
        problems=problems,
        baselines=_pair(configs, baselines_named(baseline, configs) or configs[:1]),
        requested_baseline=baseline,
        dropped_rows=len(rows) - len(distinct),
        shift=float(shift),
        min_time=float(min_time),
    )


def _without_copies(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop exact copies, and keep one attempt of each run_id, by the rule of `cutsweep collect`.

    It is the first that ran to its end, or else the last memory limit, or else the last error.
    """
    rows = rows.drop_duplicates()
    shortfall = rows["status"].map({"memory_limit": 1, "error": 2, "missing": 3}).fillna(0)
    number = pd.to_numeric(rows["attempt"], errors="coerce")
    attempts = rows.assign(shortfall=shortfall, order=number.where(shortfall == 0, -number))
    attempts = attempts.sort_values(["shortfall", "order"], kind="stable")
    superseded = attempts.duplicated(["run_id", *RUN_KEY]) & (attempts["run_id"] != "")
    return rows[~superseded.reindex(rows.index)]


def _pair(configs: list[str], baselines: list[str]) -> dict[str, str]:
    """Each baseline, followed by the configurations that are compared to it."""
    closest = {config: closest_baseline(config, baselines) for config in configs}
    order = sorted(configs, key=lambda c: (baselines.index(closest[c]), c != closest[c]))
    return {config: closest[config] for config in order}
