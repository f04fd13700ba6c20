"""Figures of the gap and the master's size over time, and of where the time went."""

import numpy as np
import pandas as pd
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from analysis.columns import TIME_PARTS
from analysis.figures.style import Lines, Plot, add_legend, new_figure, rows_figure, wrapped
from analysis.statistics.effort import relative_gap
from analysis.study import Study
from analysis.wording import count

_SMALLEST_GAP = 1e-3
"""The axis is logarithmic down to this, and linear from there to zero."""

_PROBLEMS_SHOWN = 4
_PART_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")


def progress_plot(study: Study, steps: pd.DataFrame) -> Plot | None:
    runs = study.runs.loc[steps["run"].unique()]
    runs = runs[~runs["problem"].isin(study.trivial.index[study.trivial])]
    runs = runs.sort_values("seed", kind="stable").drop_duplicates(["problem", "config"])
    if runs.empty:
        return None
    problems = _from_hard_to_easy(runs)
    with_cuts = bool(steps["cuts_added"].notna().any())
    figure = new_figure(0.3 + 1.75 * len(problems))
    panels = figure.subplots(len(problems), 1 + with_cuts, squeeze=False)
    lines = Lines(study)
    for problem, (gaps, *sizes) in zip(problems, panels, strict=True):
        shown = runs[runs["problem"] == problem]
        traces = steps[steps["run"].isin(shown.index)]
        for run in shown.itertuples():
            trace, style = traces[traces["run"] == run.Index], lines.style(run.config)
            times = np.append(trace["time_s"], np.fmax(run.time_s, trace["time_s"].max()))
            best, bound = (
                pd.Series([*trace[column], last]).ffill()
                for column, last in (("incumbent", run.objective), ("bound", run.bound))
            )
            gaps.step([0, *times], [1, *relative_gap(best, bound)], where="post", **style)
            for axes in sizes:
                cuts = np.cumsum([0, *trace["cuts_added"].fillna(0), 0])
                if trace["cuts_held"].notna().any():
                    cuts = pd.Series([0, *trace["cuts_held"], np.nan]).ffill().to_numpy()
                axes.step([0, *times], cuts, where="post", **style)
        gaps.set_yscale("symlog", linthresh=_SMALLEST_GAP, linscale=0.6)
        gaps.set_ylim(-0.1 * _SMALLEST_GAP, 1.4)
        gaps.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
        gaps.set_title(wrapped(problem, 45), loc="left")
        for axes, label in zip([gaps, *sizes], ["Gap", "Cuts in the master"], strict=False):
            axes.set(ylabel=label, xlim=(0, None))
            axes.locator_params("x", nbins=5)
            axes.grid()
        for axes in sizes:
            axes.locator_params("y", integer=True, nbins=5)
    for axes in panels[-1]:
        axes.set_xlabel("Time (s)")
    lines.add_legend(figure)
    caption = (
        "The gap between the best solution and the bound over time, 100% while one is absent"
        f"{', and the cuts in the master' if with_cuts else ''}, for one seed. Instances are "
        f"spaced evenly from the hardest to the easiest.{lines.note}"
    )
    return Plot("progress", "Gap over time", caption, figure)


def _from_hard_to_easy(runs: pd.DataFrame) -> list[str]:
    """A few problems, from hard to easy, of those traced under the most configurations."""
    times = runs.groupby("problem", sort=False)["charged_s"].agg(["size", "mean"])
    order = times[times["size"] == times["size"].max()].sort_values("mean", ascending=False).index
    return list(
        order[np.unique(np.linspace(0, len(order) - 1, _PROBLEMS_SHOWN).round().astype(int))]
    )


def time_split(study: Study, effort: pd.DataFrame) -> Plot | None:
    parts = effort.set_index("config")[list(TIME_PARTS)]
    parts = parts.astype(float).set_axis(list(TIME_PARTS.values()), axis="columns")
    parts = parts.dropna(how="all").dropna(axis="columns", how="all").fillna(0)
    if parts.empty:
        return None
    figure, axes = rows_figure(list(parts.index))
    left, entries = np.zeros(len(parts)), []
    for (part, seconds), colour in zip(parts.items(), _PART_COLOURS, strict=False):
        axes.barh(range(len(parts)), seconds, 0.7, left, color=colour, ec="white", linewidth=0.5)
        entries.append((Patch(color=colour), part))
        left = left + seconds.to_numpy()
    axes.set_xlabel("Mean time of a run (s)")
    axes.grid(axis="x")
    add_legend(figure, entries)
    caption = f"The mean over all runs on {count(study.complete.sum(), 'instance')}, solved or not."
    return Plot("time_split", "Where the time went", caption, figure)
