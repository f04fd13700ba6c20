"""Ranks the configurations on the measure, in parts that share their instances."""

import pandas as pd

from analysis.statistics.comparisons import ratios
from analysis.statistics.summary import means
from analysis.study import Study

MAX_PARTS = 12
"""Only this many parts are ranked: those with the most instances."""

ALL_HAVE_A_VALUE = "that all ranked configurations solve and have a value for"
"""Words for the instances on which a measure other than time is ranked."""

_COLUMNS = ["part", "rank", "config", "n_run", "solved", "measure", "n_instances", "sgm"]


def ranked_parts(study: Study) -> list[tuple[list[str], list[str]]]:
    """The parts that have something to compare, each as (problems, configurations)."""
    return [part for part in study.parts if len(part[1]) > 1][:MAX_PARTS]


def rank(study: Study) -> pd.DataFrame:
    """A row per part and configuration, the best first. Ratios are to the part's best.

    `solved` is out of the `n_run` instances that all have run. `sgm` is the shifted geometric mean
    of the measure over `n_instances`: the same ones for time, and else those that all solve.
    """
    tables, shift = [], study.measure.shift
    for number, (problems, configs) in enumerate(ranked_parts(study), 1):
        run = study.grid("charged_time_s").loc[problems, configs].dropna().index
        values = study.measured.loc[run, configs]
        # A solver that never reports the measure must not leave the others without instances.
        values = values.dropna(axis="columns", how="all").dropna().reindex(columns=configs)
        solved = study.grid("time_s").loc[run, configs].count()
        table = pd.DataFrame({"solved": solved, "sgm": means(values, shift)})
        table = table.sort_values(["sgm", "solved"], ascending=[True, False])
        table = table.rename_axis("config").reset_index()
        to_best = [(config, table["config"][0]) for config in table["config"]]
        table = table.join(ratios(values, to_best, shift)).replace(float("inf"), float("nan"))
        tables.append(
            table.assign(
                part=number,
                rank=table["sgm"].rank(method="min").astype("Int64"),
                n_run=len(run),
                measure=study.measure.column,
                n_instances=len(values),
            )
        )
    ranking = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return ranking.reindex(columns=[*_COLUMNS, "ratio", "ratio_low", "ratio_high"])


def leads_with_ranking(study: Study) -> bool:
    """Whether the ranking replaces the time tables over all configurations as the main result."""
    return (study.is_split or not study.measure.is_time) and bool(ranked_parts(study))
