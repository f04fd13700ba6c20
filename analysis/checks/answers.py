"""Checks that the runs' objectives, bounds and statuses do not contradict each other."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis.columns import SOLVED
from analysis.finding import Finding, run_names
from analysis.study import Study
from analysis.study.validity import claims_of, exceeds, seems_to_maximise, strongest
from analysis.wording import count, listing


def _claim(run: Any) -> str:
    values = [
        f"{name} {value:.10g}"
        for name, value in (("objective", run.objective), ("bound", run.bound))
        if pd.notna(value)
    ]
    return ", ".join([run.claimed.replace("_", " "), *values])


def _with_claims(runs: pd.DataFrame) -> tuple[str, ...]:
    named = zip(run_names(runs), runs.itertuples(), strict=True)
    return tuple(f"{name} ({_claim(run)})" for name, run in named)


def own_bounds(study: Study) -> Iterator[Finding]:
    claims = claims_of(pd.concat([study.runs, study.references]))
    if details := _with_claims(claims[claims["crossed"]]):
        message = f"The bound contradicts the run's own objective in {count(len(details), 'run')}."
        if seems_to_maximise(claims):
            message += " If the problems maximise, give --sense max, or add a column `sense`."
        yield Finding("error", "sense", message, details, "a bound contradicts its own objective")


def agreement(study: Study) -> Iterator[Finding]:
    claims = claims_of(study.runs[study.runs["status"] != "refuted"])
    if claims["objective"].isna().all() and (claims["claimed"] == "optimal").any():
        yield Finding("note", "optimum", "The table has no objectives, so optima are unchecked.")
    claims = claims[~claims["problem"].isin(claims.loc[claims["crossed"], "problem"])]
    highest, lowest = strongest(claims)
    clash = exceeds(highest["lower"], lowest["upper"])
    on_feasibility = highest["claimed"] == "infeasible"
    for check, topic, problems in (
        ("feasibility", "whether a solution exists", clash & on_feasibility),
        ("optimum", "the optimum", clash & ~on_feasibility),
    ):
        if problems.any():
            pairs = zip(highest[problems].itertuples(), lowest[problems].itertuples(), strict=True)
            where = f"disagree on {topic} for {count(problems.sum(), 'instance')}"
            yield Finding(
                "error",
                check,
                f"Runs {where}. At least one answer is wrong, and its time still counts.",
                tuple(
                    f"{a.Index}: {a.config} ({_claim(a)}) against {b.config} ({_claim(b)})"
                    for a, b in pairs
                ),
                f"runs {where}",
            )
    compared = (claims.groupby("problem")["objective"].count() > 1).sum()
    if compared and not clash.any() and not (study.runs["status"] == "refuted").any():
        message = f"Objectives and bounds agree on {count(compared, 'instance')}."
        yield Finding("passed", "optimum", message)


def against_references(study: Study) -> Iterator[Finding]:
    if study.references.empty:
        return
    wrong = study.runs[study.runs["status"] == "refuted"]
    claims, proofs = claims_of(study.runs), claims_of(study.references)
    checked = claims["problem"].isin(proofs["problem"]).sum()
    if len(wrong):
        refuted_configs = listing(wrong["config"].unique())
        witnesses = study.references.loc[wrong["witness"]].itertuples()
        yield Finding(
            "error",
            "reference",
            f"The reference contradicts {count(len(wrong), 'run')}. Such a run counts as unsolved.",
            tuple(
                f"{claim} against the reference ({_claim(witness)})"
                for claim, witness in zip(_with_claims(wrong), witnesses, strict=True)
            ),
            f"the reference refutes {count(len(wrong), 'run')} of {refuted_configs}",
        )
    elif checked and not seems_to_maximise(pd.concat([claims, proofs])):
        message = f"The reference is consistent with {count(checked, 'run')}."
        yield Finding("passed", "reference", message)
    proven = set(proofs.loc[proofs["claimed"].isin(SOLVED), "problem"])
    if unproven := tuple(problem for problem in study.problems if problem not in proven):
        yield Finding(
            "warning",
            "reference",
            f"No reference run solved {count(len(unproven), 'instance')}. "
            "Runs on those are checked only against the reference's bounds, if it has any.",
            unproven,
        )


def failures(study: Study) -> Iterator[Finding]:
    runs = pd.concat([study.runs, study.references])
    if names := run_names(runs[runs["status"] == "cut_error"]):
        what = f"{count(len(names), 'run')} ended in a cut error"
        message = f"{what}: the solution failed its re-evaluation. Such a run counts as unsolved."
        yield Finding("error", "cut_error", message, names, what)
    if names := run_names(runs[runs["status"] == "error"]):
        what = f"{count(len(names), 'run')} ended in an error"
        yield Finding("warning", "error", f"{what}, which counts as unsolved.", names, what)


CHECKS = (own_bounds, agreement, against_references, failures)
