"""Can all the answers be right?

Each run confines the true optimum of its problem to an interval. Its objective is the upper
end. The lower end is its bound, raised to within the gap if it claims optimality, or +∞ if it
claims infeasibility. Two runs contradict each other when their intervals do not meet.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.checks.finding import Finding, run_names
from analysis.statuses import NO_RESULT
from analysis.study import Study
from analysis.wording import count

DEFAULT_GAP = 1e-4
"""What "optimal" means in a table with no `gap` column: the default of most MIP solvers."""

ROUNDING = 1e-5
"""Relative slack between two answers: feasibility tolerances move an optimum this far."""

_FEASIBLE = 1e300
"""The upper end for a run that proved a solution to exist but gave no objective."""


def _claims(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that gave an answer, with `lower` and `upper` as if all problems minimised."""
    runs = runs[~runs["status"].isin(NO_RESULT)]
    sign = np.where(runs["sense"] == "max", -1, 1)
    objective, bound = sign * runs["objective"], sign * runs["bound"]
    optimal, infeasible, unbounded = (
        runs["status"] == status for status in ("optimal", "infeasible", "unbounded")
    )
    within_gap = objective - runs["gap"].fillna(DEFAULT_GAP) * objective.abs()
    lower = np.fmax(bound, within_gap.where(optimal)).fillna(-np.inf)
    lower = lower.mask(optimal, lower.clip(lower=-_FEASIBLE))
    upper = objective.mask(optimal & objective.isna(), _FEASIBLE).fillna(np.inf)
    return runs.assign(
        lower=lower.mask(infeasible, np.inf).mask(unbounded, -np.inf),
        upper=upper.mask(infeasible, np.inf).mask(unbounded, -2 * _FEASIBLE),
    )


def _exceeds(lower: pd.Series, upper: pd.Series) -> pd.Series:
    return lower > upper + ROUNDING * upper.abs().clip(lower=1)


def _strongest(claims: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each problem, the run with the highest lower end and that with the lowest upper end."""
    highest = claims.sort_values("lower", ascending=False, kind="stable")
    lowest = claims.sort_values("upper", kind="stable")
    highest, lowest = (
        runs.drop_duplicates("problem").set_index("problem") for runs in (highest, lowest)
    )
    return highest, lowest.reindex(highest.index)


def _says(run: Any) -> str:
    values = [
        f"{name} {value:.10g}"
        for name, value in (("objective", run.objective), ("bound", run.bound))
        if pd.notna(value)
    ]
    return ", ".join([run.status.replace("_", " "), *values])


def agreement(study: Study) -> Iterator[Finding]:
    claims = _claims(study.runs)
    highest, lowest = _strongest(claims)
    clash = _exceeds(highest["lower"], lowest["upper"])
    on_feasibility = highest["status"] == "infeasible"
    for check, topic, problems in (
        ("feasibility", "whether a solution exists", clash & on_feasibility),
        ("optimum", "the optimum", clash & ~on_feasibility),
    ):
        if problems.any():
            pairs = zip(highest[problems].itertuples(), lowest[problems].itertuples(), strict=True)
            yield Finding(
                "error",
                check,
                f"Runs disagree on {topic} for {count(problems.sum(), 'instance')}. "
                "At least one answer is wrong, and its time still counts below.",
                tuple(
                    f"{a.Index}: {a.config} ({_says(a)}) against {b.config} ({_says(b)})"
                    for a, b in pairs
                ),
            )
    compared = (claims.groupby("problem")["objective"].count() > 1).sum()
    if compared and not clash.any():
        message = f"Objectives and bounds agree on {count(compared, 'instance')}."
        yield Finding("passed", "optimum", message)
    if claims["objective"].isna().all() and (claims["status"] == "optimal").any():
        yield Finding("note", "optimum", "The table has no objectives, so optima are unchecked.")


def against_references(study: Study) -> Iterator[Finding]:
    if study.references.empty:
        return
    references, claims = _claims(study.references), _claims(study.runs)
    highest, lowest = _strongest(references)
    claims = claims[claims["problem"].isin(highest.index)]
    too_good = _exceeds(claims["problem"].map(highest["lower"]).astype(float), claims["upper"])
    too_bold = _exceeds(claims["lower"], claims["problem"].map(lowest["upper"]).astype(float))
    wrong = claims[too_good | too_bold]
    if len(wrong):
        witnesses = [{run.Index: run for run in side.itertuples()} for side in (lowest, highest)]
        details = tuple(
            f"{name} ({_says(run)}) against the reference "
            f"({_says(witnesses[int(too_good[run.Index])][run.problem])})"
            for name, run in zip(run_names(wrong), wrong.itertuples(), strict=True)
        )
        message = f"The reference contradicts {count(len(wrong), 'run')}."
        yield Finding("error", "reference", message, details)
    elif len(claims):
        message = f"The reference is consistent with {count(len(claims), 'run')}."
        yield Finding("passed", "reference", message)
    proven = set(references.loc[references["solved"], "problem"])
    if unproven := tuple(problem for problem in study.problems if problem not in proven):
        yield Finding(
            "warning",
            "reference",
            f"No reference run solved {count(len(unproven), 'instance')}. "
            "Runs there are checked only against the bounds that it reached, if any.",
            unproven,
        )


def failures(study: Study) -> Iterator[Finding]:
    runs = pd.concat([study.runs, study.references])
    if names := run_names(runs[runs["status"] == "cut_error"]):
        message = (
            f"{count(len(names), 'run')} ended in a cut error: the solution failed its "
            "re-evaluation. Such a run counts as unsolved."
        )
        yield Finding("error", "cut_error", message, names)
    if names := run_names(runs[runs["status"] == "error"]):
        message = f"{count(len(names), 'run')} ended in an error, which counts as unsolved."
        yield Finding("warning", "error", message, names)


CHECKS = (agreement, against_references, failures)
