"""The statistics with one row per configuration, indexed by it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.columns import FAILED, STOPPED
from analysis.means import shifted_geometric_mean
from analysis.statistics.comparisons import ratios, signed_rank_on_seconds
from analysis.study import Study
from analysis.study.cells import final_gaps
from analysis.study.preparation import NODES_SHIFT


class Count(NamedTuple):
    """A count that the summary averages beside the time."""

    column: str
    prefix: str
    heading: str
    shift: float


COUNTS = (
    Count("iterations", "iterations", "Iterations", 0),
    Count("cuts_per_iteration", "cuts", "Cuts / iteration", 0),
    Count("nodes", "nodes", "Nodes", NODES_SHIFT),
)

_RATIO = ["ratio", "ratio_low", "ratio_high"]
_LOG_TEST = ["p_log", "p_log_holm"]
_WINS_AND_LOSSES = ["wins", "ties", "losses", "p_solved", "p_solved_holm"]


def summarise(study: Study, to_baselines: pd.DataFrame) -> pd.DataFrame:
    """The summary over the problems that all solve. `to_baselines` comes from `head_to_head`."""
    compared = to_baselines.set_index("config")
    times = study.grid("time_s")[study.common]
    later = [*_LOG_TEST, "verdict", "p_value_says", "n_pair", "ratio_pair"]
    parts = [
        _outcomes(study),
        _totals(study, times, "n_common"),
        _with_baselines(study, compared[[*_RATIO, "p_value", "p_holm"]], len(times)),
        *(_counts(study, count) for count in COUNTS),
        _seed_spread(study),
        _with_baselines(study, compared[later], len(times)),
    ]
    summary = pd.concat(parts, axis="columns").astype({"n_pair": "Int64"})
    # Columns that later releases added go last, so that the older ones keep their positions.
    newer = ["refuted", *(f"n_{count.prefix}" for count in COUNTS), *summary.filter(regex="^nodes")]
    return summary[[*summary.columns.drop(newer), *newer]]


def summarise_all(study: Study, to_baselines: pd.DataFrame) -> pd.DataFrame:
    """The summary over the problems that all have run, with the charged times of unsolved runs."""
    compared = to_baselines.set_index("config")
    times = study.grid("charged_time_s")[study.complete]
    view = compared.filter(regex="_all$").rename(columns=lambda name: name.removesuffix("_all"))
    on_seconds = signed_rank_on_seconds(times, study.to_baselines).set_axis(compared.index)
    columns = [view[_RATIO], on_seconds, view[[*_LOG_TEST, "verdict"]], compared[_WINS_AND_LOSSES]]
    parts = [
        study.grid("time_s")[study.complete].count().rename("solved"),
        _totals(study, times, "n_instances"),
        _with_baselines(study, pd.concat(columns, axis="columns"), len(times)),
        study.grid("par_score_s")[study.complete].mean().rename("par_score_s"),
    ]
    return pd.concat(parts, axis="columns").astype(dict.fromkeys(_WINS_AND_LOSSES[:3], "Int64"))


def virtual_best(study: Study) -> pd.DataFrame:
    """The fastest configuration on each problem, as one more row of `summarise_all`."""
    times = study.grid("charged_time_s")[study.complete]
    baseline = study.configs[0]
    both = pd.DataFrame({"best": times.min(axis="columns"), "baseline": times[baseline]})
    row = {
        "solved": study.grid("time_s")[study.complete].notna().any(axis="columns").sum(),
        "n_instances": len(times),
        "mean_time_s": both["best"].mean(),
        "sgm_time_s": means(both, study.options.shift)["best"],
        "baseline": baseline,
        "ratio": ratios(both, [("best", "baseline")], study.options.shift)["ratio"][0],
        "par_score_s": study.grid("par_score_s")[study.complete].min(axis="columns").mean(),
    }
    return pd.DataFrame(row, index=["virtual best"])


def summarise_gaps(study: Study) -> pd.DataFrame:
    """The final gaps of the runs that stopped unsolved."""
    runs = study.runs[study.runs["status"].isin(STOPPED)]
    gaps = final_gaps(runs).replace(np.inf, np.nan).groupby(runs["config"])
    found = gaps.agg(stopped_runs="size", with_gap="count", gap_median="median", gap_max="max")
    counts = dict.fromkeys(["stopped_runs", "with_gap"], 0)
    return found.reindex(study.configs).fillna(counts).astype(dict.fromkeys(counts, int))


def means(values: pd.DataFrame, shift: float) -> pd.Series:
    """The shifted geometric mean of each column, and NaN if there are no rows."""
    found = shifted_geometric_mean(values.to_numpy(float), shift) if len(values) else np.nan
    return pd.Series(found, index=values.columns)


def _with_baselines(study: Study, compared: pd.DataFrame, n: int) -> pd.DataFrame:
    """Add the baselines' rows. Against itself, each has ratios and p-values of 1."""
    rows = compared.reindex(study.configs)
    baselines = ~rows.index.isin(compared.index)
    words = [name for name in rows if name in ("verdict", "p_value_says")]
    ones = [name for name in rows.columns.drop(words) if name.startswith(("ratio", "p_"))]
    rows.loc[baselines, ones] = 1.0 if n else np.nan
    return rows.assign(**{name: rows[name].astype(object).fillna("") for name in words})


def _outcomes(study: Study) -> pd.DataFrame:
    status = study.grid("status")
    runs = study.cells[["runs", "solved_runs"]].groupby("config").sum().reindex(study.configs)
    return pd.DataFrame(
        {
            "solved": study.grid("time_s").count(),
            "stopped": status.isin(STOPPED).sum(),
            "errors": status.isin(FAILED).sum(),
            "missing": (status.isna() | (status == "missing")).sum(),
            "n_instances": len(study.problems),
            "n_runs": runs["runs"],
            "solved_runs": runs["solved_runs"],
            "refuted": (status == "refuted").sum(),
        }
    )


def _totals(study: Study, times: pd.DataFrame, size_column: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            size_column: len(times),
            "sum_time_s": times.sum(min_count=1),
            "mean_time_s": times.mean(),
            "sgm_time_s": means(times, study.options.shift),
            "baseline": pd.Series(study.baselines),
        }
    )


def _counts(study: Study, count: Count) -> pd.DataFrame:
    """Geometric means of a count, over the common problems on which all have it.

    With no shift, a count of zero is treated as absent. A configuration that never has the count
    is left out: the extensive form, for example, has no iterations.
    """
    values = study.grid(count.column)[study.common].astype(float)
    values = values.loc[:, (values > 0).any()]
    values = values.where(values + count.shift > 0).dropna().reindex(columns=study.configs)
    found = ratios(values, list(study.baselines.items()), count.shift).set_axis(study.configs)
    found = found.replace(np.inf, np.nan).add_prefix(f"{count.prefix}_")
    found.insert(0, count.column, means(values, count.shift))
    return found.assign(**{f"n_{count.prefix}": values.count()})


def _seed_spread(study: Study) -> pd.DataFrame:
    """The median and largest ratio of the slowest seed to the fastest, over the solved problems."""
    cells = study.cells
    spread = (cells["max_time_s"] / cells["min_time_s"]).where(cells["runs"] > 1)
    stats = spread.groupby("config").agg(["median", "max"]).reindex(study.configs)
    return stats.add_prefix("seed_spread_")
