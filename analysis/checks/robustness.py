"""Checks whether another fair way to compare would give another answer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.finding import Finding
from analysis.questions import SIGNIFICANCE_LEVEL
from analysis.statistics import Summaries
from analysis.statistics.comparisons import TIE, ratios
from analysis.study import Study
from analysis.wording import count, fixed

DWARFED = 10
"""If the shift is this many times the median time, the mean is nearly an arithmetic one."""


def _relevant(study: Study, rows: pd.DataFrame, other: str) -> pd.DataFrame:
    """The rows whose pair, `config` and the column `other`, the report draws conclusions on."""
    if not study.measure.is_time or (study.is_split and not study.declared):
        return rows[:0]
    if not study.declared:
        return rows
    declared = {frozenset((pair.config, pair.versus)) for pair in study.declared}
    pairs = map(frozenset, zip(rows["config"], rows[other], strict=True))
    return rows.loc[[pair in declared for pair in pairs]]


def directions(study: Study, summaries: Summaries) -> Iterator[Finding]:
    pairs = _relevant(study, summaries.pairwise, "versus")
    views = pairs[["ratio", "ratio_pair", "ratio_all"]].astype(float)
    low, high = views.min(axis="columns"), views.max(axis="columns")
    split = pairs[(low < 1) & (high > 1) & (high > TIE * low)]
    if len(split):
        yield Finding(
            "warning",
            "direction",
            f"Which is faster depends on the instances counted, for {count(len(split), 'pair')}.",
            tuple(
                f"{row.config} / {row.versus}: {fixed(row.ratio)} on the {row.n_common} that all "
                f"solve, {fixed(row.ratio_pair)} on the {row.n_pair} that both solve, "
                f"{fixed(row.ratio_all)} on all {row.n_all}"
                for row in split.itertuples()
            ),
            caveat="which is faster depends on the instances counted",
        )


def ranks(study: Study, summaries: Summaries) -> Iterator[Finding]:
    both = pd.concat([summaries.summary, summaries.summary_all]).dropna(subset="ratio")
    opposite = both["ratio"].astype(float).lt(1).map({True: "slower", False: "faster"})
    on_seconds = (both["p_value"] < SIGNIFICANCE_LEVEL) & (both["p_value_says"] == opposite)
    mixed = summaries.summary_all["verdict"] == "mixed"
    against = pd.concat([summaries.summary_all[mixed], both[on_seconds]]).drop_duplicates("config")
    against = _relevant(study, against, "baseline")
    if len(against):
        yield Finding(
            "warning",
            "ranks",
            "A rank test points against the ratio: some instances go one way, and others far "
            "the other. See the scatter plot.",
            tuple(
                f"{row.config} / {row.baseline} is {fixed(row.ratio)}, but by rank it is "
                f"{'slower' if row.ratio < 1 else 'faster'}"
                for row in against.itertuples()
            ),
            caveat="a rank test points against a ratio",
        )


def dwarfed_times(study: Study, summaries: Summaries) -> Iterator[Finding]:
    times = study.grid("time_s")[~study.trivial]
    median, shift = times.stack().median(), study.options.shift
    if study.measure.is_time and study.to_baselines and median * DWARFED < shift:
        unshifted = ratios(times, study.to_baselines, shift=0)["ratio"]
        shifted = ratios(times, study.to_baselines, shift)["ratio"]
        flips = ((unshifted - 1) * (shifted - 1) < 0) & (
            abs(np.log(unshifted / shifted)) > np.log(TIE)
        )
        yield Finding(
            "warning",
            "shift",
            f"The shift of {shift:g} s dwarfs the times, whose median is {median:.2g} s, "
            "so the longest runs decide the ratios. Choose a smaller --shift.",
            tuple(
                f"{config} / {baseline} at shift 0: {fixed(ratio)} on the instances that both solve"
                for (config, baseline), ratio in zip(study.to_baselines, unshifted, strict=True)
            ),
            caveat="the shift dwarfs the times",
            blocks_winner=bool(flips.any()),
        )


CHECKS = (directions, ranks, dwarfed_times)
