"""Tables that describe the runs and their solutions, and compare nothing."""

from numbers import Real

import numpy as np
import pandas as pd

from analysis.columns import ENVIRONMENT, METHOD_PARAMETERS, NO_RESULT, PLANS, PROBLEM_PARAMETERS
from analysis.reading.words import texts, tidy
from analysis.study import Study
from analysis.study.validity import claims_of, exceeds, strongest
from analysis.wording import listing

_CONDITIONS = {
    **ENVIRONMENT,
    "mem_gb": "memory limit (GB)",
    "solver_version": "solver version",
    "time_limit": "time limit (s)",
    "gap": "optimality gap",
    "seed": "seeds",
}


def per_instance(study: Study) -> pd.DataFrame:
    """One row per problem and configuration."""
    cells = study.cells.drop(columns="par_score_s").reset_index()
    cells = cells.rename(columns={"problem": "instance"})
    measure = cells.pop("measure")
    cells["final_gap"] = cells["final_gap"].replace(np.inf, np.nan)
    cells["solved_by_all"] = cells["instance"].map(study.solved_by_all)
    cells["trivial"] = cells["instance"].map(study.trivial)
    cells["nodes"] = cells.pop("nodes")
    return cells if study.measure.is_time else cells.assign(measure=measure)


def best_plans(study: Study) -> pd.DataFrame:
    """Each problem's best solution that no check rules out, if the runs record their plans."""
    columns = ["objective", "proven", *PLANS, "config", "run_id"]
    runs = pd.concat([study.references, study.runs])
    if runs[list(PLANS)].isna().all(axis=None):
        return pd.DataFrame(columns=["instance", *columns])
    runs = runs[runs["objective"].notna() & ~runs["status"].isin(NO_RESULT)]
    claims = claims_of(runs)
    highest, lowest = strongest(claims)
    disputed = exceeds(highest["lower"], lowest["upper"])
    proven = claims.loc[claims["claimed"] == "optimal", "problem"]
    best = strongest(claims[claims[list(PLANS)].notna().any(axis="columns")])[1]
    best = best.reindex([problem for problem in study.problems if problem in best.index])
    best = best.assign(proven=best.index.isin(proven) & ~disputed.reindex(best.index))
    best = best.assign(**{name: best[name].map(_plan) for name in PLANS})
    return best[columns].rename_axis("instance").reset_index()


def _plan(value: object) -> str:
    if isinstance(value, list | np.ndarray):
        return (
            ", ".join(f"{item:.10g}" if isinstance(item, Real) else tidy(item) for item in value)
            or "none"
        )
    return tidy(value) if isinstance(value, str) else ""


def setup(study: Study) -> pd.DataFrame:
    """The conditions with all their values, and the parameters that every run shares."""
    runs = study.runs[study.runs["status"] != "missing"]
    runs = runs.assign(problem=runs["problem_source"])
    rows = []
    for name in dict.fromkeys([*_CONDITIONS, *PROBLEM_PARAMETERS, *METHOD_PARAMETERS]):
        values = texts(runs[name], name).unique()
        stated = [value for value in values if value]
        if stated and name in _CONDITIONS:
            rows.append((_CONDITIONS[name], listing(stated, at_most=10)))
        elif stated and len(values) == 1:
            rows.append((name, stated[0]))
    return pd.DataFrame(rows, columns=["setting", "value"], dtype=object)
