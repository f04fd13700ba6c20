"""The statistics of a study, as DataFrames. A figure that does not exist is <NA>."""

from itertools import combinations

import numpy as np
import pandas as pd

from analysis.statistics import holm, interval, resampled_means, shifted_geometric_mean, wilcoxon
from analysis.statuses import FAILED
from analysis.study import Study

Pairs = list[tuple[str, str]]

COUNTS = {"iterations": "iterations", "cuts_per_iteration": "cuts"}
"""The measures of effort, each with the prefix of its ratio's columns."""


def summarise(study: Study) -> pd.DataFrame:
    """One row per configuration, over the problems that all of them solved."""
    times = study.grid("time_s")[study.common]
    columns = [_outcomes(study), _times(study, times, "n_common")]
    columns += [_counts(study, name, prefix) for name, prefix in COUNTS.items()]
    return as_result(pd.concat([*columns, _seed_spread(study)], axis="columns"))


def summarise_all(study: Study) -> pd.DataFrame:
    """The same over every problem that all have run, with unsolved runs at the time limit."""
    times = study.grid("charged_time_s")[study.complete]
    solved = study.grid("time_s")[study.complete].count().rename("solved")
    return as_result(pd.concat([solved, _times(study, times, "n_instances")], axis="columns"))


def compare_all_pairs(study: Study) -> pd.DataFrame:
    """One row per pair of configurations, over the problems that all of them solved."""
    times = study.grid("time_s")[study.common]
    pairs = [(later, earlier) for earlier, later in combinations(study.configs, 2)]
    names = pd.DataFrame(pairs, columns=["config", "versus"])
    columns = [names, _ratios(times, pairs, study.shift), _tests(times, pairs)]
    return as_result(pd.concat(columns, axis="columns").set_index("config"))


def per_instance(study: Study) -> pd.DataFrame:
    """One row per problem and configuration."""
    cells = study.cells.reset_index().rename(columns={"problem": "instance"})
    cells["final_gap"] = cells["final_gap"].replace(np.inf, np.nan)
    cells["solved_by_all"] = cells["instance"].map(study.solved_by_all)
    cells["trivial"] = cells["instance"].map(study.trivial)
    return _nullable(cells)


def as_result(by_config: pd.DataFrame) -> pd.DataFrame:
    """A table indexed by configuration, in the form that users get."""
    return _nullable(by_config.rename_axis(index="config", columns=None).reset_index())


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes(float), "Float64"))


def _outcomes(study: Study) -> pd.DataFrame:
    status = study.grid("status")
    runs = study.cells[["runs", "solved_runs"]].groupby("config").sum().reindex(study.configs)
    return pd.DataFrame(
        {
            "solved": study.grid("time_s").count(),
            "stopped": status.isin(["time_limit", "memory_limit", "stopped"]).sum(),
            "errors": status.isin(FAILED).sum(),
            "missing": (status.isna() | (status == "missing")).sum(),
            "n_instances": len(study.problems),
            "n_runs": runs["runs"],
            "solved_runs": runs["solved_runs"],
        }
    )


def _times(study: Study, times: pd.DataFrame, size_column: str) -> pd.DataFrame:
    pairs = list(study.baselines.items())
    totals = pd.DataFrame(
        {
            size_column: len(times),
            "sum_time_s": times.sum(min_count=1),
            "mean_time_s": times.mean(),
            "sgm_time_s": _means(times, study.shift),
            "baseline": pd.Series(study.baselines),
        }
    )
    compared = pd.concat([_ratios(times, pairs, study.shift), _tests(times, pairs)], axis="columns")
    return totals.join(compared.set_axis(study.configs))


def _counts(study: Study, column: str, prefix: str) -> pd.DataFrame:
    """Geometric means of a count, over the common problems on which it is never zero.

    A configuration that has no such count at all, as one MILP has no iterations, stays out.
    """
    counts = study.grid(column)[study.common]
    counts = counts.where(counts > 0).dropna(axis="columns", how="all").dropna()
    counts = counts.reindex(columns=study.configs).astype(float)
    ratios = _ratios(counts, list(study.baselines.items()), shift=0).set_axis(study.configs)
    return pd.concat([_means(counts, 0).rename(column), ratios.add_prefix(f"{prefix}_")], axis=1)


def _seed_spread(study: Study) -> pd.DataFrame:
    """The slowest seed over the fastest, on each problem solved with several seeds."""
    cells = study.cells
    spread = (cells["max_time_s"] / cells["min_time_s"]).where(cells["runs"] > 1)
    stats = spread.groupby("config").agg(["median", "max"]).reindex(study.configs)
    return stats.add_prefix("seed_spread_")


def _means(values: pd.DataFrame, shift: float) -> pd.Series:
    means = shifted_geometric_mean(values.to_numpy(), shift) if len(values) else np.nan
    return pd.Series(means, index=values.columns)


def _ratios(values: pd.DataFrame, pairs: Pairs, shift: float) -> pd.DataFrame:
    top, bottom = (values.columns.get_indexer([pair[side] for pair in pairs]) for side in (0, 1))
    means = _means(values, shift).to_numpy()
    low = high = np.full(len(pairs), np.nan)
    if len(values) > 1 and pairs and not np.isnan(means).all():
        samples = resampled_means(values.to_numpy(), shift)
        low, high = interval(samples[:, top] / samples[:, bottom])
    return pd.DataFrame({"ratio": means[top] / means[bottom], "ratio_low": low, "ratio_high": high})


def _tests(times: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """A baseline against itself has p = 1, and is no part of the corrected family."""
    p_values = np.full(len(pairs), 1.0 if len(times) else np.nan)
    corrected = p_values.copy()
    family = [index for index, (a, b) in enumerate(pairs) if a != b and len(times)]
    columns = {config: column.to_numpy() for config, column in times.items()}
    p_values[family] = [wilcoxon(*(columns[config] for config in pairs[i])) for i in family]
    corrected[family] = holm(p_values[family])
    return pd.DataFrame({"p_value": p_values, "p_holm": corrected})
