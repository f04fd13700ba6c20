"""Were all times measured under the same conditions?"""

from collections.abc import Iterator

import pandas as pd

from analysis.checks.finding import Finding, run_names
from analysis.columns import ENVIRONMENT
from analysis.labels import Label
from analysis.runs import texts
from analysis.statuses import NO_RESULT
from analysis.study import Study
from analysis.wording import count, listing

LIMIT_OVERRUN = 1.25
"""Solvers stop a little late. Timed-out runs further apart than this had different limits."""


def _timed(study: Study) -> pd.DataFrame:
    return study.runs[~study.runs["status"].isin(NO_RESULT)]


def _tally(values: pd.Series) -> list[str]:
    counts = values[values != ""].value_counts()
    return [f"{value} ({count(n, 'run')})" for value, n in counts.items()]


def environment(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    studied = {key for config in study.configs for key in Label.parse(config).settings}
    uniform = []
    for column, plural in ENVIRONMENT.items():
        # A setting that the labels name is the subject of the comparison, not a flaw in it.
        deliberate = column in studied or (column == "cores" and "threads" in studied)
        groups = runs.groupby("config")[column] if deliberate else [("", runs[column])]
        tallies = [_tally(values) for _, values in groups]
        if mixed := next((tally for tally in tallies if len(tally) > 1), None):
            yield Finding("warning", column, f"Times come from mixed {plural}: {listing(mixed)}.")
        elif any(tallies) and not deliberate:
            uniform.append(plural.removesuffix(" (GB)"))
    if uniform:
        yield Finding("passed", "environment", f"No mix of {', '.join(uniform)}.")


def solver_versions(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    solver = (runs["method"] + " " + runs["backend"]).where(runs["backend"] != "", runs["config"])
    for _, versions in runs["solver_version"].groupby(solver):
        if len(tally := _tally(versions)) > 1:
            message = f"Times come from mixed solver versions: {listing(tally)}."
            yield Finding("warning", "solver_version", message)
            return


def unusual_runs(study: Study) -> Iterator[Finding]:
    if names := run_names(study.runs[study.runs["resources_raised"]]):
        message = f"{count(len(names), 'run')} had more memory or wall time than the others."
        yield Finding("warning", "resources_raised", message, names)
    if names := run_names(study.runs[study.runs["suspended"]]):
        message = f"The scheduler suspended {count(len(names), 'run')}, which distorts the time."
        yield Finding("warning", "suspended", message, names)


def limits(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    for column, message in (
        (
            "time_limit",
            "Runs of one instance had different time limits (s): {}. Solved counts are not "
            "comparable; the summary over all instances cuts every run off at the shortest.",
        ),
        ("gap", "Runs of one instance had different optimality gaps to reach: {}."),
    ):
        mixed = runs.groupby("problem")[column].transform("nunique") > 1
        if mixed.any():
            tally = _tally(texts(runs.loc[mixed, column], column))
            yield Finding("warning", column, message.format(listing(tally)))


def unstated_limits(study: Study) -> Iterator[Finding]:
    runs = study.runs
    unsolved = runs[runs["time_limit"].isna() & ~runs["solved"] & runs["charged_s"].notna()]
    if unsolved.empty:
        return
    low, high = unsolved["limit_s"].min(), unsolved["limit_s"].max()
    span = f"{high:g} s" if low == high else f"{low:g} to {high:g} s"
    message = f"With no time_limit given, unsolved runs count as {span}, from the longest times."
    yield Finding("note", "time_limit", message)
    timed_out = unsolved[unsolved["status"] == "time_limit"]
    if names := run_names(timed_out[timed_out["time_s"] * LIMIT_OVERRUN < timed_out["limit_s"]]):
        message = (
            f"{count(len(names), 'run')} timed out well before another run of the same instance "
            "ended, so the time limits seem to differ."
        )
        yield Finding("warning", "time_limit", message, names)


def zero_times(study: Study) -> Iterator[Finding]:
    zero = study.runs[study.runs["zero_time"]]
    if len(zero):
        message = f"A time of zero counts as {zero['time_s'].iloc[0]:g} s."
        yield Finding("note", "zero_time", message, run_names(zero))


CHECKS = (environment, solver_versions, unusual_runs, limits, unstated_limits, zero_times)
