"""The steps from a table of results to a study."""

import math
from collections.abc import Sequence
from fnmatch import fnmatchcase
from numbers import Real

import pandas as pd

from analysis.errors import ResultsError
from analysis.finding import Finding
from analysis.labels import Label, baselines_named, closest_baseline
from analysis.reading import Hints, Results, load_runs
from analysis.study.identity import identify, without_copies
from analysis.study.joining import completed
from analysis.study.judging import judge, without_outdated
from analysis.study.model import Study
from analysis.study.pooling import pool_seeds, with_charged_times
from analysis.wording import count, listing

MAX_CELLS = 5_000_000
"""Problems × configurations. Past this, a column is most likely not what its heading says."""

MAX_GROUPS = 200


def prepare(
    results: Results,
    *,
    baseline: str = "default",
    shift: float = 10.0,
    min_time: float = 0.0,
    expected: pd.DataFrame | None = None,
    hints: Hints | None = None,
    configs: Sequence[str] = (),
    instances: Sequence[str] = (),
) -> Study:
    """Read and arrange the results. If no run is the baseline, the first configuration is."""
    for name, value in {"shift": shift, "min_time": min_time}.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise ResultsError(f"{name} is {value!r}; it must be zero or more seconds.")
    rows, notices = load_runs(results, hints or Hints(), expected)
    rows = without_outdated(
        identify(completed(rows, notices).assign(claimed=rows["status"])), notices
    )
    distinct = without_copies(rows)
    if dropped := len(rows) - len(distinct):
        message = f"Left out {count(dropped, 'row')}: copies, or further attempts."
        notices.append(Finding("warning", "duplicates", message))
    references = distinct[distinct["reference"]]
    # Limits are settled first, so that choosing a part of the table changes no run's time.
    runs = with_charged_times(judge(distinct[~distinct["reference"]], references))
    runs = _chosen(runs, "config", configs, "--configs")
    runs = _chosen(runs, "problem", instances, "--instances")
    problems, names = list(runs["problem"].unique()), _recorded_configs(runs)
    if len(problems) * len(names) > MAX_CELLS:
        raise ResultsError(
            f"{len(problems):,} instances × {len(names):,} configurations is past the limit of "
            f"{MAX_CELLS:,}. Check that {listing(names, 3)} are configurations."
        )
    return Study(
        runs=runs,
        references=references[references["problem"].isin(problems)] if instances else references,
        cells=pool_seeds(runs, shift),
        problems=problems,
        baselines=_pair(names, baselines_named(baseline, names) or names[:1]),
        requested_baseline=baseline,
        groups=_groups(runs),
        notices=notices,
        is_planned=expected is not None and len(expected) > 0,
        shift=float(shift),
        min_time=float(min_time),
    )


def _chosen(runs: pd.DataFrame, column: str, globs: Sequence[str], option: str) -> pd.DataFrame:
    """The runs whose label, or its name without the settings, fits one of the globs."""
    if not globs:
        return runs
    labels, kept = runs[column].unique(), []
    for glob in [globs] if isinstance(globs, str) else globs:
        fitting = [
            label
            for label in labels
            if label == glob or fnmatchcase(label, glob) or Label.parse(label).name == glob
        ]
        if not fitting:
            raise ResultsError(f"{option} {glob!r} fits none of {listing(labels, 12)}.")
        kept += fitting
    return runs[runs[column].isin(kept)]


def _recorded_configs(runs: pd.DataFrame) -> list[str]:
    recorded = set(runs.loc[runs["status"] != "missing", "config"])
    if not recorded:
        raise ResultsError("There is nothing to compare yet: no run but a reference has a result.")
    return [config for config in runs["config"].unique() if config in recorded]


def _groups(runs: pd.DataFrame) -> pd.Series:
    pairs = runs.loc[runs["group"] != "", ["problem", "group"]].drop_duplicates()
    groups = pairs.set_index("problem")["group"]
    if groups.index.has_duplicates:
        problem = groups.index[groups.index.duplicated()][0]
        raise ResultsError(
            f"--group: {problem} is in the groups {listing(groups[problem])}. "
            "Choose a column with one value per instance."
        )
    if groups.nunique() > MAX_GROUPS:
        raise ResultsError(f"--group makes {groups.nunique():,} groups; the limit is {MAX_GROUPS}.")
    return groups


def _pair(configs: list[str], baselines: list[str]) -> dict[str, str]:
    """Each baseline, followed by the configurations that are compared to it."""
    closest = {config: closest_baseline(config, baselines) for config in configs}
    order = sorted(configs, key=lambda c: (baselines.index(closest[c]), c != closest[c]))
    return {config: closest[config] for config in order}
