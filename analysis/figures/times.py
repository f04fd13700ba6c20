"""The distribution of solve times: the box plot and the performance profile."""

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from analysis.figures.style import Lines, Plot, label_log_axis, new_figure, rows_figure
from analysis.study import Study
from analysis.tables.summaries import common_scope
from analysis.wording import count


def box_plot(study: Study) -> Plot | None:
    times = study.grid("time_s")[study.common]
    if times.empty:
        return None
    figure, axes = rows_figure(study.configs)
    boxes = axes.boxplot(
        times.to_numpy(),
        positions=range(len(study.configs)),
        orientation="horizontal",
        manage_ticks=False,
        widths=0.58,
        patch_artist=True,
        boxprops={"linewidth": 0.8},
        whiskerprops={"linewidth": 0.8},
        capprops={"linewidth": 0.8},
        medianprops={"color": "black", "linewidth": 1.6, "solid_capstyle": "butt"},
        flierprops={"markersize": 3, "markeredgewidth": 0.6},
    )
    for box, (config, baseline) in zip(boxes["boxes"], study.baselines.items(), strict=True):
        box.set_facecolor("#d5d5d5" if config == baseline else "#a9d6f2")
    axes.set(xscale="log", xlabel="Time (s)")
    axes.grid(axis="x")
    label_log_axis(axes.xaxis)
    caption = (
        f"Times on {common_scope(study)}; baselines are grey. A box holds the middle half and the "
        "median. Whiskers reach the last time within 1.5 interquartile ranges of it."
    )
    return Plot("box_plot", "Distribution of times", caption, figure)


def performance_ratios(study: Study) -> pd.DataFrame:
    """Each time over the best on its problem, and ∞ if unsolved, where all have run."""
    times = study.grid("time_s")[study.complete]
    return times.div(times.min(axis="columns"), axis="index").fillna(np.inf)


def performance_profile(study: Study) -> Plot | None:
    ratios = performance_ratios(study)
    finite = ratios.to_numpy()[np.isfinite(ratios.to_numpy())]
    if not len(finite) or len(study.configs) < 2:
        return None
    right = max(finite.max() ** 1.05, 1.1)
    figure = new_figure(3.3)
    axes = figure.subplots()
    lines = Lines(study)
    for config, column in ratios.items():
        solved = np.sort(column[np.isfinite(column)])
        factors = np.concatenate([[1], solved[solved > 1], [right]])
        shares = np.searchsorted(solved, factors, side="right") / len(ratios)
        axes.step(factors, shares, where="post", **lines.style(config))
    axes.set(xscale="log", xlim=(1, right), ylim=(-0.01, 1.02))
    axes.set(xlabel="Time as a multiple of the fastest", ylabel="Instances solved")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    label_log_axis(axes.xaxis)
    lines.add_legend(figure)
    caption = (
        f"The share of {count(len(ratios), 'instance')} that each configuration solves within a "
        f"multiple of the fastest time. Higher is better.{lines.note}"
    )
    return Plot("performance_profile", "Performance profile", caption, figure)
