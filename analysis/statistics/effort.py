"""Statistics from inside the runs: the primal-dual integral, and where the time went."""

import numpy as np
import pandas as pd

from analysis.columns import FAILED, NO_RESULT, TIME_PARTS
from analysis.errors import ResultsError
from analysis.reading.decimals import parse_numbers
from analysis.reading.runs import SOLVER_INFINITY
from analysis.reading.words import texts
from analysis.study import Study

_REQUIRED = ("run_id", "time_s", "bound", "incumbent")
_NUMBERS = ["time_s", "bound", "incumbent", "cuts_added", "cuts_held"]


def trace_steps(study: Study, traces: pd.DataFrame | None) -> pd.DataFrame:
    """The trace rows of the study's runs in order of time; `run` is the index in `study.runs`."""
    if traces is None or traces.empty:
        return pd.DataFrame(columns=["run", *_NUMBERS], dtype=float)
    if lacking := [name for name in _REQUIRED if name not in traces]:
        raise ResultsError(f"The traces have no column named {', '.join(lacking)}.")
    traces = traces.reset_index(drop=True)
    runs = study.runs[~study.runs["status"].isin(NO_RESULT)]
    runs = runs[runs["run_id"] != ""].drop_duplicates("run_id")
    run = traces["run_id"].astype(str).map(pd.Series(runs.index, index=runs["run_id"]))
    steps = parse_numbers(traces.reindex(columns=_NUMBERS))
    steps = steps.where(steps.abs() < SOLVER_INFINITY).assign(run=run)
    if "attempt" in traces:
        chosen = run.map(runs["attempt"])
        steps = steps[(chosen == "") | (chosen == texts(traces["attempt"], "attempt"))]
    steps = steps.dropna(subset=["run", "time_s"]).astype({"run": int})
    return steps.sort_values(["run", "time_s"], kind="stable")


def relative_gap(primal: pd.Series, dual: pd.Series) -> pd.Series:
    """|p − d| / max(|p|, |d|), and 1 if either is absent or their signs differ."""
    gap = (primal - dual).abs() / np.maximum(primal.abs(), dual.abs())
    return gap.mask(primal == dual, 0).fillna(1).clip(upper=1)


def primal_dual_integrals(study: Study, steps: pd.DataFrame) -> pd.Series:
    """∫ gap(t) dt in seconds for each traced run, up to its time or else the time limit.

    The gap is 1 before the first trace row, and holds from each row to the next. A run that
    stops unsolved before the limit keeps its last gap until then.
    """
    end = steps["run"].map(study.runs["charged_s"].clip(upper=study.runs["limit_s"]))
    start = np.minimum(steps["time_s"], end)
    by_run = start.groupby(steps["run"])
    best = steps[["incumbent", "bound"]].groupby(steps["run"]).ffill()
    areas = relative_gap(best["incumbent"], best["bound"]) * (by_run.shift(-1).fillna(end) - start)
    return areas.groupby(steps["run"]).sum() + by_run.first()


def summarise_effort(study: Study, steps: pd.DataFrame) -> pd.DataFrame:
    """For each configuration, its mean primal-dual integral and each part of its time.

    Integrals cover the problems on which every traced configuration has a trace. Shares are of
    the total time of the runs, solved or not, on the problems that all have run, and seconds
    are means over those runs.
    """
    runs = study.runs.assign(integral=primal_dual_integrals(study, steps))
    runs = runs[runs["problem"].map(study.complete)]
    integrals = runs.groupby(["problem", "config"])["integral"].mean().unstack()
    integrals = integrals.dropna(axis="columns", how="all").dropna()

    timed = runs[~runs["status"].isin(FAILED)]
    totals = timed.groupby("config")[list(TIME_PARTS)].sum(min_count=1)
    split = timed[timed[list(TIME_PARTS)].notna().any(axis="columns")]
    shares = totals.div(split.groupby("config")["time_s"].sum(), axis="index")
    effort = shares.rename(columns=share_column).reindex(study.configs)
    effort.insert(0, "primal_dual_integral_s", integrals.mean().astype(float))
    effort.insert(0, "n_traced", integrals.count().reindex(study.configs, fill_value=0))
    seconds = split.groupby("config")[list(TIME_PARTS)].sum(min_count=1)
    return effort.join(seconds.div(split.groupby("config").size(), axis="index"))


def share_column(time_column: str) -> str:
    return time_column.replace("_time_s", "_share")
