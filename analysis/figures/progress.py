"""Inside the runs: bounds and master size over time, and where the time went."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from analysis.columns import TIME_PARTS
from analysis.figures.style import Lines, Plot, add_legend, new_figure, rows_figure, wrapped
from analysis.study import Study
from analysis.traces import share_column
from analysis.wording import count

_PROBLEMS_SHOWN = 4
_PART_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")


def progress_plot(study: Study, steps: pd.DataFrame) -> Plot | None:
    runs = study.runs.loc[steps["run"].unique()]
    runs = runs.sort_values("seed", kind="stable").drop_duplicates(["problem", "config"])
    if runs.empty:
        return None
    problems = _from_hard_to_easy(runs)
    with_cuts = bool(steps["cuts_added"].notna().any())
    figure = new_figure(0.3 + 1.75 * len(problems))
    panels = figure.subplots(len(problems), 1 + with_cuts, squeeze=False)
    lines = Lines(study)
    for problem, (bounds, *sizes) in zip(problems, panels, strict=True):
        shown = runs[runs["problem"] == problem]
        traces = steps[steps["run"].isin(shown.index)]
        for run in shown.itertuples():
            trace, style = traces[traces["run"] == run.Index], lines.style(run.config)
            times = np.append(trace["time_s"], np.fmax(run.time_s, trace["time_s"].max()))
            for column, last in (("incumbent", run.objective), ("bound", run.bound)):
                values = pd.Series([*trace[column], last]).ffill()
                bounds.step(times, values, where="post", **style)
            for axes in sizes:
                cuts = np.cumsum([0, *trace["cuts_added"].fillna(0), 0])
                axes.step([0, *times], cuts, where="post", **style)
        _frame(bounds, shown["objective"].median(), traces["bound"])
        bounds.set_title(wrapped(problem, 45), loc="left")
        for axes, label in zip([bounds, *sizes], ["Objective", "Cuts in the master"], strict=False):
            axes.set(ylabel=label, xlim=(0, None))
            axes.ticklabel_format(useOffset=False)
            axes.locator_params(nbins=5)
            axes.grid()
        for axes in sizes:
            axes.locator_params("y", integer=True)
    for axes in panels[-1]:
        axes.set_xlabel("Time (s)")
    lines.add_legend(figure)
    caption = (
        "The best solution (falling) and the bound (rising) over time"
        f"{', and the cuts added so far' if with_cuts else ''}, for one seed. Instances are spaced "
        f"evenly from the hardest to the easiest.{lines.note}"
    )
    return Plot("progress", "Bounds over time", caption, figure)


def _from_hard_to_easy(runs: pd.DataFrame) -> list[str]:
    """A few problems across the range, of those with traces of the most configurations."""
    times = runs.groupby("problem", sort=False)["charged_s"].agg(["size", "mean"])
    order = times[times["size"] == times["size"].max()].sort_values("mean", ascending=False).index
    return list(
        order[np.unique(np.linspace(0, len(order) - 1, _PROBLEMS_SHOWN).round().astype(int))]
    )


def _frame(axes: Axes, optimum: float, bounds: pd.Series) -> None:
    """Zoom in on where most bounds lie: early values can be a thousand times further out."""
    reach = 1.5 * (bounds - optimum).abs().quantile(0.8)
    if reach > 0:
        low, high = axes.dataLim.intervaly
        floor, ceiling = max(low, optimum - reach), min(high, optimum + reach)
        if floor < ceiling:
            margin = 0.05 * (ceiling - floor)
            axes.set_ylim(floor - margin, ceiling + margin)


def time_split(study: Study, effort: pd.DataFrame) -> Plot | None:
    shares = effort.set_index("config")[[share_column(name) for name in TIME_PARTS]]
    shares = shares.astype(float).set_axis(list(TIME_PARTS.values()), axis="columns")
    shares = shares.dropna(how="all").dropna(axis="columns", how="all").fillna(0)
    if shares.empty:
        return None
    figure, axes = rows_figure(list(shares.index))
    left, entries = np.zeros(len(shares)), []
    for (part, share), colour in zip(shares.items(), _PART_COLOURS, strict=False):
        axes.barh(range(len(shares)), share, 0.7, left, color=colour, ec="white", linewidth=0.5)
        entries.append((Patch(color=colour), part))
        left = left + share.to_numpy()
    axes.set(xlim=(0, max(1, left.max())), xlabel="Share of time")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure, entries)
    caption = f"Each part's share of the total time on {count(study.complete.sum(), 'instance')}."
    return Plot("time_split", "Where the time went", caption, figure)
