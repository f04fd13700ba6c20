"""Computes a study's numbers, as DataFrames."""

from dataclasses import dataclass, field

import pandas as pd

from analysis.statistics.comparisons import all_pairs, head_to_head
from analysis.statistics.descriptions import best_plans, per_instance, setup
from analysis.statistics.effort import summarise_effort
from analysis.statistics.pairs import compare_pairs
from analysis.statistics.ranking import rank
from analysis.statistics.subsets import by_bracket, by_group
from analysis.statistics.summary import summarise, summarise_all, summarise_gaps, virtual_best
from analysis.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Summaries:
    """The tables of means, pairwise comparisons and rankings that the terminal shows.

    A value that does not exist is <NA>.
    """

    summary: pd.DataFrame
    """One row per configuration, over the instances solved by all."""
    summary_all: pd.DataFrame
    """One row per configuration, with unsolved runs at the time limit."""
    pairwise: pd.DataFrame
    """One row per pair of configurations."""
    comparisons: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per declared pair, or else per configuration against its baseline."""
    ranking: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per part and configuration. In a part, all run the same instances."""


@dataclass(frozen=True, eq=False, repr=False)
class Numbers(Summaries):
    """All the numbers that the tables and figures are made from."""

    per_instance: pd.DataFrame
    """One row per instance and configuration, with the seeds averaged."""
    effort: pd.DataFrame
    """One row per configuration: the primal-dual integral, and where the time went."""
    virtual_best: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row like those of `summary_all`, for the fastest configuration on each instance."""
    brackets: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per time bracket and configuration."""
    groups: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per group of instances and configuration."""
    gaps: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per configuration: the final gaps of its unsolved runs."""
    best_plans: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per instance with a recorded plan."""
    setup: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """One row per condition or shared parameter."""


def summaries(study: Study, every_pair: bool) -> Summaries:
    """The main numbers. Without `every_pair`, `pairwise` only compares with the baselines."""
    to_baselines = head_to_head(study, study.to_baselines)
    has_more = every_pair and all_pairs(study) != study.to_baselines
    pairwise = head_to_head(study, all_pairs(study)) if has_more else to_baselines
    first = ["config", "versus", "ratio", "ratio_low", "ratio_high", "p_value", "p_holm"]
    return Summaries(
        summary=_by_config(summarise(study, to_baselines)),
        summary_all=_by_config(summarise_all(study, to_baselines)),
        pairwise=_nullable(pairwise[[*first, *pairwise.columns.drop(first)]]),
        comparisons=_nullable(compare_pairs(study)),
        ranking=_nullable(rank(study)),
    )


def all_numbers(study: Study, steps: pd.DataFrame) -> Numbers:
    """Every table of numbers. `steps` holds the runs' traces, from `effort.trace_steps`."""
    return Numbers(
        **vars(summaries(study, every_pair=True)),
        per_instance=_nullable(per_instance(study)),
        effort=_by_config(summarise_effort(study, steps)),
        virtual_best=_by_config(virtual_best(study)),
        brackets=_nullable(by_bracket(study)),
        groups=_nullable(by_group(study)),
        gaps=_by_config(summarise_gaps(study)),
        best_plans=_nullable(best_plans(study)),
        setup=setup(study),
    )


def _by_config(table: pd.DataFrame) -> pd.DataFrame:
    return _nullable(table.rename_axis(index="config", columns=None).reset_index())


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with <NA> in place of NaN."""
    columns = {
        name: pd.array(column.to_numpy(), "Float64") if column.dtype == float else column
        for name, column in table.items()
    }
    return pd.DataFrame(columns, table.index)
