"""The tables with one row per configuration, or per pair of them."""

from dataclasses import replace

import pandas as pd

from analysis.columns import TIME_PARTS
from analysis.statistics import CONFIDENCE, RESAMPLES
from analysis.study import Study
from analysis.summary import COUNTS
from analysis.tables.model import Cell, Column, Table, names, numbers, sort_key
from analysis.traces import share_column
from analysis.wording import ABSENT, STAR_LEGEND, aligned, count, fixed, probability, stars

_TIME = "Time (s)"
_COUNT_HEADINGS = {"iterations": "Iterations", "cuts": "Cuts / iteration"}
_STARS = ", ".join(level.replace(" ", "\u00a0") for level in STAR_LEGEND)
_INFERENCE = (
    f"Brackets hold {CONFIDENCE:.0%} bootstrap intervals from {RESAMPLES} resamples of the "
    "instances. p is from the two-sided Wilcoxon signed-rank test on times, and Holm's "
    f"correction is for all tests in this table ({_STARS})."
)


def common_scope(study: Study) -> str:
    """The problems of the main summary, in words."""
    scope = f"the {count(study.common.sum(), 'instance')} solved by all configurations"
    if study.trivial.any():
        scope += f", leaving out {study.trivial.sum()} that all solved within {study.min_time:g} s"
    return scope


def _ratio_target(study: Study) -> str:
    baselines = set(study.baselines.values())
    if len(baselines) == 1:
        return baselines.pop()
    return f"the first {study.requested_baseline} whose settings match"


def _configs(study: Study, frame: pd.DataFrame, with_baseline: bool = False) -> list[Column]:
    columns = [names("Configuration", frame["config"])]
    if with_baseline and len(set(study.baselines.values())) > 1:
        columns.append(names("Baseline", frame["baseline"]))
    return columns


def _with_best(column: Column, best: float) -> Column:
    """`column` with its best value in bold, unless all are equal."""
    winners = [cell.key == best for cell in column.cells]
    if all(winners):
        return column
    pairs = zip(column.cells, winners, strict=True)
    return replace(column, cells=[c._replace(style="best") if won else c for c, won in pairs])


def _solved(frame: pd.DataFrame) -> Column:
    return _with_best(numbers("Solved", frame["solved"], 0), frame["solved"].max())


def _geometric_time(frame: pd.DataFrame) -> Column:
    times = frame["sgm_time_s"]
    return _with_best(numbers("Geo. mean", times, group=_TIME), times.min())


def _interval(frame: pd.DataFrame, heading: str, prefix: str = "") -> Column:
    cells = []
    for ratio, low, high in frame[[f"{prefix}ratio{end}" for end in ("", "_low", "_high")]].values:
        bounds = "" if pd.isna(low) else f" [{fixed(low)}, {fixed(high)}]"
        cells.append(Cell(fixed(ratio) + bounds, sort_key(ratio)))
    return Column(heading, cells)


def _p_values(frame: pd.DataFrame) -> list[Column]:
    tested = frame["config"] != frame["baseline" if "baseline" in frame else "versus"]
    return [
        Column(
            heading,
            [
                Cell(probability(p), sort_key(p), stars(p)) if is_test else Cell(ABSENT)
                for p, is_test in zip(frame[name], tested, strict=True)
            ],
        )
        for heading, name in (("p", "p_value"), ("Holm p", "p_holm"))
    ]


def summary_table(study: Study, summary: pd.DataFrame) -> Table:
    columns = [*_configs(study, summary), _solved(summary)]
    caption = f"Results on {count(len(study.problems), 'instance')}. "
    if (study.cells["runs"] > 1).any():
        caption += "An instance is solved if all its seeds are, and their times are pooled. "
    if not study.common.any():
        columns += [
            numbers(heading, summary[name], 0)
            for name, heading in (("stopped", "Limit"), ("errors", "Error"), ("missing", "Not run"))
        ]
        caption += "None is left on which to compare the times of solved runs."
        return Table("summary", "Summary", caption, columns)
    ratios = summary["ratio"]
    starred = map(Cell, aligned(ratios, unit="×"), ratios, map(stars, summary["p_value"]))
    columns += [
        numbers("Sum", summary["sum_time_s"], group=_TIME),
        numbers("Mean", summary["mean_time_s"], group=_TIME),
        _geometric_time(summary),
        Column("Ratio", list(starred), _TIME),
    ]
    for name, prefix in COUNTS.items():
        if summary[name].notna().any():
            group = _COUNT_HEADINGS[prefix]
            columns.append(numbers("Geo. mean", summary[name], 1, group=group))
            columns.append(numbers("Ratio", summary[f"{prefix}_ratio"], unit="×", group=group))
    caption += (
        f"Sums and means cover {common_scope(study)}. The geometric mean of time is shifted by "
        f"{study.shift:g} s. Ratios are to {_ratio_target(study)}; stars give the Wilcoxon "
        f"signed-rank test on times, uncorrected ({_STARS})."
    )
    return Table("summary", "Summary", caption, columns)


def ratios_table(study: Study, summary: pd.DataFrame) -> Table | None:
    summary = summary[summary["config"] != summary["baseline"]]
    if summary.empty or not study.common.any():
        return None
    columns = [*_configs(study, summary, True), _interval(summary, "Time"), *_p_values(summary)]
    columns += [
        _interval(summary, heading, f"{prefix}_")
        for prefix, heading in _COUNT_HEADINGS.items()
        if summary[f"{prefix}_ratio"].notna().any()
    ]
    caption = f"Ratios to {_ratio_target(study)} on {common_scope(study)}. {_INFERENCE}"
    return Table("ratios", "Ratios to the baseline", caption, columns)


def all_instances_table(study: Study, summary: pd.DataFrame) -> Table | None:
    if not study.complete.any():
        return None
    ratios = _interval(summary, "Ratio")
    own = summary["config"] == summary["baseline"]
    cells = [
        Cell("1.00", 1.0) if same else cell for cell, same in zip(ratios.cells, own, strict=True)
    ]
    columns = [
        *_configs(study, summary),
        _solved(summary),
        numbers("Mean", summary["mean_time_s"], group=_TIME),
        _geometric_time(summary),
        Column("Ratio", cells),
        *_p_values(summary),
    ]
    caption = (
        f"Results on the {count(study.complete.sum(), 'instance')} that every configuration has "
        "run. An unsolved run counts as the time limit, which understates its time. The geometric "
        f"mean is shifted by {study.shift:g} s, and ratios are to {_ratio_target(study)}. "
        f"{_INFERENCE}"
    )
    return Table("summary_all", "All instances", caption, columns)


def pairwise_table(study: Study, pairs: pd.DataFrame) -> Table | None:
    if pairs.empty or not study.common.any():
        return None
    columns = [
        *_configs(study, pairs),
        names("Versus", pairs["versus"]),
        _interval(pairs, "Time ratio"),
        *_p_values(pairs),
    ]
    caption = (
        f"Every pair of configurations on {common_scope(study)}. A ratio below 1 means that the "
        f"first is faster. {_INFERENCE}"
    )
    return Table("pairwise", "All pairs", caption, columns)


def seeds_table(study: Study, summary: pd.DataFrame) -> Table | None:
    if not (study.cells["runs"] > 1).any():
        return None
    spread = "Slowest / fastest seed"
    columns = [
        *_configs(study, summary),
        numbers("All", summary["n_runs"], 0, group="Runs"),
        numbers("Solved", summary["solved_runs"], 0, group="Runs"),
        numbers("Median", summary["seed_spread_median"], unit="×", group=spread),
        numbers("Largest", summary["seed_spread_max"], unit="×", group=spread),
    ]
    caption = (
        "How much time varies with the seed alone, over the instances that a configuration "
        "solved with all its seeds."
    )
    return Table("seeds", "Spread over seeds", caption, columns)


def effort_table(study: Study, effort: pd.DataFrame) -> Table | None:
    columns, sentences = [], []
    if traced := effort["n_traced"].max():
        columns.append(numbers("Integral (s)", effort["primal_dual_integral_s"]))
        sentences.append(
            "The primal-dual integral is the area under the relative gap over time; this is its "
            f"mean on {count(traced, 'instance')}."
        )
    shares = [
        numbers(heading, 100 * effort[share_column(name)], 1, "%", "Share of time")
        for name, heading in TIME_PARTS.items()
        if effort[share_column(name)].notna().any()
    ]
    if shares:
        sentences.append(f"Shares are of the total on {count(study.complete.sum(), 'instance')}.")
    if not sentences:
        return None
    columns = [*_configs(study, effort), *columns, *shares]
    return Table("effort", "Progress and effort", " ".join(sentences), columns)
