"""Compares the configurations on subsets of the instances: time brackets and groups."""

from collections.abc import Mapping

import pandas as pd

from analysis.statistics.comparisons import ratios
from analysis.statistics.summary import means
from analysis.study import Study

BRACKETS_S = (0, 1, 10, 100, 1000, 10_000)

_COLUMNS = ["config", "n_instances", "solved", "sgm_time_s", "ratio", "ratio_low", "ratio_high"]


def by_bracket(study: Study) -> pd.DataFrame:
    """Results by bracket. [t, limit] holds the solvable problems whose longest time is t or more.

    Choosing the problems by the baseline's time alone would favour every other configuration.
    """
    slowest = study.grid("charged_time_s").max(axis="columns")
    slowest = slowest.clip(upper=study.runs.groupby("problem")["limit_s"].first())
    solvable = study.nontrivial & study.grid("time_s").notna().any(axis="columns")
    brackets = {f"[{low}, limit]": solvable & (slowest >= low) for low in BRACKETS_S}
    return _by_subset(study, "bracket", brackets)


def by_group(study: Study) -> pd.DataFrame:
    groups = study.groups.reindex(study.problems).fillna("(none)")
    names = groups.unique() if len(study.groups) else []
    return _by_subset(study, "group", {name: study.nontrivial & (groups == name) for name in names})


def _by_subset(study: Study, kind: str, subsets: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row per subset and configuration, with unsolved runs at the limit."""
    charged, solved = study.grid("charged_time_s"), study.grid("time_s")
    parts = [
        ratios(charged[chosen], list(study.baselines.items()), study.options.shift).assign(
            config=study.configs,
            n_instances=chosen.sum(),
            solved=solved[chosen].count().to_numpy(),
            sgm_time_s=means(charged[chosen], study.options.shift).to_numpy(),
            **{kind: name},
        )
        for name, chosen in subsets.items()
        if chosen.any()
    ]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return table.reindex(columns=[kind, *_COLUMNS])
