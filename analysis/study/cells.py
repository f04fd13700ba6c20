"""Applies the time limits to the runs, and averages their seeds into cells.

A cell holds the runs of one configuration on one problem.
"""

import numpy as np
import pandas as pd

from analysis.columns import FAILED, SOLVED, STOPPED
from analysis.finding import Finding, run_names
from analysis.means import from_log, to_log
from analysis.wording import listing

CELL_KEY = ["problem", "config"]

CLOCK_TICK_S = 1e-3
"""A time of zero counts as this many seconds, since zero has no logarithm."""

_EARLY = 0.8
"""A time-out before this share of a time limit was not caused by that limit."""

# A cell whose seeds ended differently takes the first of these that occurs.
_WORST_FIRST = ("missing", *FAILED, *STOPPED, *SOLVED)


def with_positive_times(runs: pd.DataFrame) -> pd.DataFrame:
    """Replace times of zero by one clock tick, and flag those runs in `zero_time`."""
    tick = min(CLOCK_TICK_S, runs["time_s"].where(runs["time_s"] > 0, CLOCK_TICK_S).min())
    is_zero = runs["time_s"] == 0
    return runs.assign(
        zero_time=is_zero & runs["status"].isin(SOLVED), time_s=runs["time_s"].mask(is_zero, tick)
    )


def guessed_limits(runs: pd.DataFrame) -> pd.Series:
    """For each run, the limit to assume if its problem has no stated one.

    That is the problem's longest time if a run timed out on it, or else the table's longest time.
    """
    times, problem = runs["time_s"], runs["problem"]
    timed_out = ((runs["status"] == "time_limit") & times.notna()).groupby(problem).transform("any")
    return times.groupby(problem).transform("max").where(timed_out, times.max())


def early_time_outs(runs: pd.DataFrame) -> list[Finding]:
    """The finding, if any, on configurations that seem to have had a shorter limit than we charge.

    Such a configuration times out, yet none of its runs comes near the limit. Charging it the full
    limit would let an equally fast rival win. Our own records state their limits, and are trusted.
    """
    longest_stated = runs["time_limit"].groupby(runs["problem"]).transform("max")
    stated = runs["time_limit"].fillna(longest_stated)
    longest = runs["time_s"].groupby([runs["config"], stated.fillna(0)]).transform("max")
    early = runs[
        (runs["status"] == "time_limit")
        & (runs["time_s"] > CLOCK_TICK_S)
        & (runs["package_version"] == "")
        & (longest < _EARLY * stated.fillna(runs["guessed_limit_s"]))
    ]
    if early.empty:
        return []
    message = (
        f"The runs of {listing(early['config'].unique())} time out after about "
        f"{early['time_s'].median():g} s, well before the limit that they would count as. If their "
        "limit was shorter, give it with --time-limit, which cuts off every run there. If "
        "something else stopped them, give --status WORD=stopped."
    )
    caveat = "the time limits seem to differ"
    flags = "--time-limit SECONDS or --status WORD=stopped"
    return [Finding("warning", "time_limit", message, run_names(early), caveat, flags)]


def with_charged_times(runs: pd.DataFrame, penalty: float) -> pd.DataFrame:
    """Cut off all runs of a problem at its shortest stated limit, and add the columns below.

    With different cut-offs, a short limit would make failing cheap, and a long one would raise
    the solved count.

    - `finished`: the run has an unrefuted proof, whenever it ended.
    - `late`, `solved`: it finished at or after the cut-off, or before it.
    - `cutoff_s`, `limit_s`: the stated cut-off, and the same with `guessed_limit_s` filling gaps.
    - `charged_s`: the time of a solved run, and `penalty` × the limit for an unsolved one.
    """
    cutoff = runs["time_limit"].groupby(runs["problem"]).transform("min")
    limit = cutoff.fillna(runs["guessed_limit_s"])
    finished = runs["status"].isin(SOLVED)
    late = finished & (runs["time_s"] >= cutoff)
    charged = runs["time_s"].where(finished & ~late, penalty * limit)
    return runs.assign(
        status=runs["status"].mask(late, "time_limit"),
        finished=finished,
        late=late,
        solved=finished & ~late,
        cutoff_s=cutoff,
        limit_s=limit,
        charged_s=charged.where(runs["status"] != "missing"),
    )


def final_gaps(runs: pd.DataFrame) -> pd.Series:
    """The gap at which each unsolved run ended. It is ∞ if unknown, and NaN for a solved run."""
    gap = (runs["objective"] - runs["bound"]).abs() / runs["objective"].abs()
    trusted = runs["status"].isin(STOPPED) & ~runs["late"]
    return runs["final_gap"].abs().fillna(gap).where(trusted).fillna(np.inf).where(~runs["solved"])


def average_seeds(runs: pd.DataFrame, shift: float, measure_shift: float) -> pd.DataFrame:
    """One row per cell, with shifted geometric means. A cell is solved if all its runs are."""
    times = runs["time_s"].where(runs["solved"])
    parts = runs[
        [*CELL_KEY, "solved", "iterations", "cuts_added", "nodes", "charged_s", "measure"]
    ].assign(
        recorded=runs["status"] != "missing",
        severity=runs["status"].map({status: rank for rank, status in enumerate(_WORST_FIRST)}),
        time_s=times,
        log_time=to_log(times.to_numpy(), shift),
        log_charged=to_log(runs["charged_s"].to_numpy(), shift),
        log_measure=to_log(runs["measure"].to_numpy(), measure_shift),
        has_measure=runs["measure"].notna() & runs["solved"],
        gap=final_gaps(runs),
    )
    groups = parts.groupby(CELL_KEY, sort=False)
    mean, low, high = (groups.agg(how) for how in ("mean", "min", "max"))

    def geometric_mean(column: str, log_column: str, shift: float) -> pd.Series:
        # Clipping undoes the rounding of log and exp, so that a single time stays itself.
        geometric = from_log(mean[log_column].to_numpy(), shift)
        return pd.Series(geometric, index=mean.index).clip(low[column], high[column])

    measure = geometric_mean("measure", "log_measure", measure_shift)
    solved = low["solved"].astype(bool)
    complete = low["recorded"].astype(bool)
    return pd.DataFrame(
        {
            "status": np.array(_WORST_FIRST, dtype=object)[low["severity"].to_numpy(int)],
            "solved": solved,
            "runs": groups.size(),
            "recorded_runs": groups["recorded"].sum(),
            "solved_runs": groups["solved"].sum(),
            "time_s": geometric_mean("time_s", "log_time", shift).where(solved),
            "min_time_s": low["time_s"].where(solved),
            "max_time_s": high["time_s"].where(solved),
            "charged_time_s": geometric_mean("charged_s", "log_charged", shift).where(complete),
            "par_score_s": mean["charged_s"].where(complete),
            "final_gap": high["gap"],
            "iterations": mean["iterations"],
            "cuts_per_iteration": mean["cuts_added"] / mean["iterations"].replace(0, np.nan),
            "nodes": mean["nodes"],
            "measure": measure.where(low["has_measure"].astype(bool)),
        }
    )
