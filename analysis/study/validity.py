"""Decides which results stand: those that are neither outdated nor refuted by a reference run.

Each run claims that the true optimum of its problem lies in an interval. When minimising, the
upper end is the run's objective. The lower end is its bound, raised to within the gap if it
claims optimality, or +∞ if it claims infeasibility. Two runs contradict each other when their
intervals do not meet.
"""

import numpy as np
import pandas as pd

from analysis.columns import NO_RESULT, NUMBERS, RUN_KEY
from analysis.finding import Finding
from analysis.wording import count

DEFAULT_GAP = 1e-4
"""What "optimal" means in a table with no `gap` column: the default of most MIP solvers."""

ROUNDING = 1e-5
"""Relative slack between two answers: feasibility tolerances move an optimum this far."""

_FEASIBLE = 1e300
"""The upper end for a run that proved a solution to exist but gave no objective."""


def without_outdated(rows: pd.DataFrame, notices: list[Finding]) -> pd.DataFrame:
    """Treat outdated results as missing if their problem has a current one, and warn of all.

    A result is outdated if the release that made it had a fault that may have affected it.
    """
    recorded = rows["status"] != "missing"
    outdated = recorded & (rows["outdated"] != "")
    current = recorded & ~outdated
    discarded = outdated & current.groupby(rows["problem"]).transform("any")
    for chosen, action in (
        (discarded, "left out"),
        (outdated & ~discarded, "kept, as no newer one exists"),
    ):
        for reason, runs in rows[chosen].groupby("outdated", sort=False):
            message = f"{count(len(runs), 'outdated result')} {action}. {reason}"
            problems = tuple(runs["problem"].unique())
            notices.append(
                Finding("warning", "outdated", message, problems, "results are outdated")
            )
    if not discarded.any():
        return rows
    rows = rows.copy()
    rows.loc[discarded, [*NUMBERS, "measure"]] = np.nan
    rows.loc[discarded, ["status", "claimed"]] = "missing"
    repeated = current.groupby([rows[name] for name in RUN_KEY]).transform("any")
    return rows[~(discarded & repeated)]


def with_refutations(runs: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Set the status "refuted" where a reference run contradicts a run; `witness` is its index."""
    witness = _refutations(runs, references).reindex(runs.index)
    return runs.assign(status=runs["status"].mask(witness.notna(), "refuted"), witness=witness)


def _refutations(runs: pd.DataFrame, references: pd.DataFrame) -> pd.Series:
    """The index of the contradicting reference run, for each run that has one."""
    if references.empty:
        return pd.Series(dtype=float)
    proofs = claims_of(references).assign(witness=lambda claims: claims.index)
    claims = claims_of(runs[runs["problem"].isin(proofs["problem"])])
    if seems_to_maximise(pd.concat([claims, proofs])):
        claims = claims[claims["sense"] != ""]
    highest, lowest = (
        side.reindex(claims["problem"]).set_axis(claims.index) for side in strongest(proofs)
    )
    objective_too_low = exceeds(highest["lower"], claims["upper"])
    bound_too_high = exceeds(claims["lower"], lowest["upper"])
    return highest["witness"].where(objective_too_low, lowest["witness"])[
        objective_too_low | bound_too_high
    ]


def seems_to_maximise(claims: pd.DataFrame) -> bool:
    """Whether the runs that state no sense have bounds above their objectives, and none below."""
    unstated = claims[claims["sense"] == ""]
    return unstated["crossed"].any() and not exceeds(unstated["objective"], unstated["bound"]).any()


def claims_of(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that gave an answer, with their interval (`lower`, `upper`) as a minimisation."""
    runs = runs[~runs["claimed"].isin(NO_RESULT)]
    sign = np.where(runs["sense"] == "max", -1, 1)
    objective, bound = sign * runs["objective"], sign * runs["bound"]
    optimal, infeasible, unbounded = (
        runs["claimed"] == status for status in ("optimal", "infeasible", "unbounded")
    )
    within_gap = objective - runs["gap"].fillna(DEFAULT_GAP) * objective.abs()
    lower = np.fmax(bound, within_gap.where(optimal)).fillna(-np.inf)
    lower = lower.mask(optimal, lower.clip(lower=-_FEASIBLE))
    upper = objective.mask(optimal & objective.isna(), _FEASIBLE).fillna(np.inf)
    return runs.assign(
        # Its bound passes its own objective, as when a maximisation is read as a minimisation.
        crossed=exceeds(bound, objective),
        lower=lower.mask(infeasible, np.inf).mask(unbounded, -np.inf),
        upper=upper.mask(infeasible, np.inf).mask(unbounded, -2 * _FEASIBLE),
    )


def exceeds(lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Where `lower` is above `upper` by more than the solvers' tolerances explain."""
    return lower > upper + ROUNDING * upper.abs().clip(lower=1)


def strongest(claims: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each problem, the run with the highest lower end and that with the lowest upper end."""
    highest = claims.sort_values("lower", ascending=False, kind="stable")
    lowest = claims.sort_values("upper", kind="stable")
    highest, lowest = (
        runs.drop_duplicates("problem").set_index("problem") for runs in (highest, lowest)
    )
    return highest, lowest.reindex(highest.index)
