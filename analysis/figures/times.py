"""The figures of solve times. Each covers the same instances as one of the tables."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cbook import boxplot_stats
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from analysis.figures.style import (
    WIDTH_IN,
    Lines,
    Plot,
    label_log_axis,
    new_figure,
    rows_figure,
    wrapped,
)
from analysis.study import Study

_VIRTUAL_BEST: dict[str, Any] = {"color": "#999999", "linewidth": 3, "alpha": 0.5, "zorder": 1.6}
_POINTS_AS_VECTORS = 2000


def box_plot(study: Study) -> Plot | None:
    times = study.grid("time_s")[study.common]
    if times.empty:
        return None
    figure, axes = rows_figure(study.configs)
    # The axis is logarithmic, so whiskers and outliers are found on log times too.
    parts = ("med", "q1", "q3", "whislo", "whishi", "fliers")
    on_logs = boxplot_stats(np.log(times.to_numpy()))
    boxes = axes.bxp(
        [{part: np.exp(box[part]) for part in parts} for box in on_logs],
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
        f"Times on {study.common_scope}; baselines are grey. A box holds the middle half and the "
        "median. Whiskers reach the last time within 1.5 interquartile ranges of it, in log time."
    )
    return Plot("box_plot", "Distribution of times", caption, figure)


def performance_ratios(study: Study) -> pd.DataFrame:
    """Each time over the best on its problem, both shifted as in the tables; ∞ if unsolved."""
    times = study.grid("time_s")[study.nontrivial] + study.options.shift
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
    shifted = f" + {study.options.shift:g} s," if study.options.shift else ""
    axes.set(xlabel=f"Time{shifted} as a multiple of the fastest", ylabel="Instances solved")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    label_log_axis(axes.xaxis)
    lines.add_legend(figure)
    caption = (
        f"Of {study.describe(study.nontrivial)}, the share that each configuration solves within "
        f"a multiple of the fastest. Higher is better.{lines.note}"
    )
    return Plot("performance_profile", "Performance profile", caption, figure)


def cactus_plot(study: Study) -> Plot | None:
    times = study.grid("time_s")[study.nontrivial]
    best = times.min(axis="columns")
    if best.isna().all():
        return None
    left = best.min() / 1.2
    charged = study.grid("charged_time_s")[study.nontrivial].max(axis=None)
    right = max(charged / study.options.penalty, times.max(axis=None))
    figure = new_figure(3.3)
    axes = figure.subplots()

    def curve(column: pd.Series, style: dict[str, Any]) -> Line2D:
        solved = np.sort(column.dropna())
        counts = [*range(len(solved) + 1), len(solved)]
        return axes.step([left, *solved, right * 1.05], counts, where="post", **style)[0]

    lines = Lines(study)
    for config, column in times.items():
        curve(column, lines.style(config))
    more = [(curve(best, _VIRTUAL_BEST), "virtual best")] if len(study.configs) > 1 else []
    axes.set(xscale="log", xlim=(left, right * 1.05), ylim=(0, len(times) * 1.02))
    axes.set(xlabel="Time (s)", ylabel="Instances solved")
    axes.locator_params("y", integer=True)
    axes.grid()
    label_log_axis(axes.xaxis)
    lines.add_legend(figure, *more)
    caption = (
        f"Of {study.describe(study.nontrivial)}, how many each configuration solves within a "
        f"time. Higher is better.{lines.note}"
    )
    return Plot("cactus", "Cactus plot", caption, figure)


def scatter_plot(study: Study) -> Plot | None:
    times = study.grid("charged_time_s")[study.nontrivial]
    solved = study.grid("time_s")[study.nontrivial].notna()
    lines = Lines(study)
    pairs = [pair for pair in study.to_baselines if pair[0] in lines.named]
    if not pairs or not solved.any(axis=None):
        return None
    across = min(len(pairs), 3) if len(pairs) != 4 else 2
    down = math.ceil(len(pairs) / across)
    figure = new_figure(down * min(WIDTH_IN / across, 3.6))
    ends = (times.min(axis=None) / 1.4, times.max(axis=None) * 1.4)
    for number, (config, baseline) in enumerate(pairs, 1):
        axes = figure.add_subplot(down, across, number)
        axes.plot(ends, ends, color="#777777", linewidth=0.6)
        both = solved[config] & solved[baseline]
        for chosen, marker, colour in ((both, ".", "#0072B2"), (~both, "x", "#D55E00")):
            points = times.loc[chosen, baseline], times.loc[chosen, config]
            many = len(times) > _POINTS_AS_VECTORS
            axes.plot(*points, marker, color=colour, ms=4, mew=0.7, alpha=0.7, rasterized=many)
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, box_aspect=1)
        axes.set(xlabel=wrapped(f"{baseline} (s)", 26), ylabel=wrapped(f"{config} (s)", 26))
        for axis in (axes.xaxis, axes.yaxis):
            label_log_axis(axis, room=0.5)
            axis.set_minor_locator(NullLocator())
    caption = (
        f"Each point is one of {study.describe(study.nontrivial)}. Below the diagonal, the "
        f"baseline is slower. Crosses have {study.unsolved_charge}.{lines.note}"
    )
    return Plot("scatter", "Against the baseline", caption, figure)
