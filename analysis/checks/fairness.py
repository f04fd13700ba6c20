"""Checks that all times were measured under the same conditions."""

from collections.abc import Iterator

import pandas as pd

from analysis.columns import ENVIRONMENT, NO_RESULT, TIMING_FLAGS
from analysis.finding import Finding, run_names
from analysis.reading.words import texts
from analysis.study import Study
from analysis.wording import count, listing

LIMIT_OVERRUN = 1.25
"""Solvers stop a little late. Timed-out runs further apart than this had different limits."""

_BY_INSTANCE = ("threads", "cores", "mem_gb")
"""Resources that may depend on the instance without being unfair to any configuration."""


def _timed(study: Study) -> pd.DataFrame:
    return study.runs[~study.runs["status"].isin(NO_RESULT)]


def _value_counts(values: pd.Series) -> list[str]:
    counts = values[values != ""].value_counts()
    return [f"{value} ({count(n, 'run')})" for value, n in counts.items()]


def _follows_the_instance(runs: pd.DataFrame, column: str) -> bool:
    """Whether the column varies, but is the same for all runs of each instance."""
    stated = runs[runs[column] != ""]
    is_even = (stated.groupby("problem")[column].nunique() == 1).all()
    return bool(is_even) and stated[column].nunique() > 1


def _studied_parameters(study: Study) -> set[str]:
    """The parameters that a label names, or on which the configurations' definitions differ."""
    configurations = study.configurations.values()
    labelled = {key for each in configurations for key in each.stored.settings}
    defined = [each.definition["parameters"] for each in configurations if each.definition]
    return labelled | {
        key
        for own in defined
        for key in own
        if any(own[key] != other.get(key) for other in defined)
    }


def environment(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    studied = _studied_parameters(study)
    uniform = []
    for column, noun in ENVIRONMENT.items():
        # A setting under study is the subject of the comparison, not a flaw in it.
        deliberate = column in studied or (column == "cores" and "threads" in studied)
        if column in _BY_INSTANCE and _follows_the_instance(runs, column):
            message = f"The {noun} depends on the instance: {listing(_value_counts(runs[column]))}."
            yield Finding("note", column, message)
            continue
        groups = runs.groupby("config")[column] if deliberate else [("", runs[column])]
        counts = [_value_counts(values) for _, values in groups]
        if mixed := next((values_seen for values_seen in counts if len(values_seen) > 1), None):
            message = f"Times come from mixed {noun}s: {listing(mixed)}."
            yield Finding("warning", column, message, caveat=f"{noun}s are mixed")
        elif any(counts) and not deliberate:
            uniform.append(f"{noun}s")
    if uniform:
        yield Finding("passed", "environment", f"No mix of {', '.join(uniform)}.")


def side_by_side(study: Study) -> Iterator[Finding]:
    at_once = pd.to_numeric(_timed(study)["runs_at_once"], errors="coerce")
    if shared := int((at_once > 1).sum()):
        message = (
            f"{count(shared, 'run')} ran side by side with others, up to {at_once.max():g} at "
            "once. They shared caches and memory bandwidth, which can slow a run down."
        )
        yield Finding("note", "side_by_side", message)


def solver_versions(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    solver = (runs["method"] + " " + runs["backend"]).where(runs["backend"] != "", runs["config"])
    for _, versions in runs["solver_version"].groupby(solver):
        if len(values_seen := _value_counts(versions)) > 1:
            message = f"Times come from mixed solver versions: {listing(values_seen)}."
            yield Finding("warning", "solver_version", message, caveat="solver versions are mixed")
            return


def other_solvers(study: Study) -> Iterator[Finding]:
    is_external = study.runs["method"] == "external"
    if is_external.any() and not is_external.all():
        message = (
            f"The times of {listing(study.runs.loc[is_external, 'config'].unique())} include "
            "reading the instance and, for a command, starting up. The others' do not."
        )
        yield Finding("note", "external", message, caveat="other solvers' times include reading")


def logged_cuts(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    is_logged = runs["log_cuts"].str.casefold() == "true"
    is_mixed = is_logged.groupby(runs["problem"]).transform("nunique") > 1
    if study.measure.column.endswith("time_s") and is_mixed.any():
        logged, others = (
            runs.loc[is_mixed & side, "config"].unique() for side in (is_logged, ~is_logged)
        )
        message = (
            f"Logging cuts takes time, so the runs of {listing(logged)} with log_cuts are timed "
            f"unfairly against those of {listing(others)} without it."
        )
        yield Finding("warning", "log_cuts", message, caveat="only some runs log their cuts")


def unusual_runs(study: Study) -> Iterator[Finding]:
    for flag, what_happened in TIMING_FLAGS.items():
        if names := run_names(study.runs[study.runs[flag]]):
            message = f"{count(len(names), 'run')} {what_happened}"
            yield Finding("warning", flag, f"{message}.", names, message)


def late_runs(study: Study) -> Iterator[Finding]:
    late = study.runs[study.runs["late"]]
    in_own_limit = late["time_s"] < late["time_limit"]
    for runs, what_happened in (
        (late[~in_own_limit], "claimed a result at or past the time limit"),
        (late[in_own_limit], "finished after the shortest time limit of their instance"),
    ):
        if names := run_names(runs):
            message = f"{count(len(names), 'run')} {what_happened}. Such a run counts as unsolved."
            yield Finding("warning", "late", message, names, "runs past their limit are unsolved")


def limits(study: Study) -> Iterator[Finding]:
    runs = _timed(study)
    for column, message in (
        (
            "time_limit",
            "Runs of one instance had different time limits (s): {}. To keep the counts "
            "comparable, runs that are compared are cut off at the shortest of their limits.",
        ),
        ("gap", "Runs of one instance had different optimality gaps to reach: {}."),
    ):
        mixed = runs.groupby("problem")[column].transform("nunique") > 1
        if mixed.any():
            values_seen = _value_counts(texts(runs.loc[mixed, column], column))
            caveat = f"{column.replace('_', ' ')}s differ"
            yield Finding("warning", column, message.format(listing(values_seen)), caveat=caveat)


def unstated_limits(study: Study) -> Iterator[Finding]:
    runs = study.runs
    unsolved = runs[runs["cutoff_s"].isna() & ~runs["solved"] & runs["charged_s"].notna()]
    if unsolved.empty:
        return
    low, high = unsolved["limit_s"].min(), unsolved["limit_s"].max()
    span = f"{high:g} s" if low == high else f"{low:g} to {high:g} s"
    message = (
        f"The time limit is guessed from the longest times, so unsolved runs are cut off at "
        f"{span}. If that is too short, failing looks cheap. Give --time-limit."
    )
    # A run that timed out shows the limit. With none, nothing in the table does.
    is_shown = ((runs["status"] == "time_limit") & runs["time_s"].notna()).any()
    flag = "" if is_shown or not study.measure.is_time else "--time-limit SECONDS"
    yield Finding("warning", "time_limit", message, (), "the time limit is guessed", flag)
    timed_out = unsolved[unsolved["status"] == "time_limit"]
    if names := run_names(timed_out[timed_out["time_s"] * LIMIT_OVERRUN < timed_out["limit_s"]]):
        message = (
            f"{count(len(names), 'run')} timed out well before another run of the same instance "
            "ended, so the time limits seem to differ."
        )
        yield Finding("warning", "time_limit", message, names, "time limits differ")


def zero_times(study: Study) -> Iterator[Finding]:
    zero = study.runs[study.runs["zero_time"]]
    if len(zero):
        message = f"A time of zero counts as {zero['time_s'].iloc[0]:g} s."
        yield Finding("note", "zero_time", message, run_names(zero))


CHECKS = (
    environment,
    side_by_side,
    solver_versions,
    other_solvers,
    logged_cuts,
    unusual_runs,
    late_runs,
    limits,
    unstated_limits,
    zero_times,
)
