"""Forest plots: each pair's ratio with its interval."""

import numpy as np
import pandas as pd

from analysis.figures.style import COLOURS, Plot, label_log_axis, rows_figure
from analysis.means import Floats
from analysis.statistics.inference import CONFIDENCE
from analysis.statistics.pairs import chosen_pairs, pair_sides
from analysis.study import Study
from analysis.wording import DIFFERENCES, fixed, interval

MAX_QUESTION_PLOTS = 20

_MOST_BASELINE_ROWS = 30
_MOST_POINTS = 300
"""With more instances than this, a row shows no single instances."""

_AXIS_REACH = 5
"""The axis reaches at most this factor past the ratios. Wider intervals run off its edge."""


def forest_plots(study: Study, comparisons: pd.DataFrame) -> list[Plot]:
    """One plot of all pairs, and one for each question if there are several."""
    sides = pair_sides(study, chosen_pairs(study))
    points = []
    for first, second in sides:
        shown = (first.solved | second.solved) & (first.values > 0) & (second.values > 0)
        points.append(first.values[shown] / second.values[shown])
    rows = comparisons.assign(points=pd.Series(points, dtype=object))
    rows = rows[rows["ratio"].astype(float) > 0]
    if rows.empty:
        return []
    if not study.declared:
        best = rows.sort_values("ratio", kind="stable")[:_MOST_BASELINE_ROWS]
        note = f" Only the {len(best)} lowest ratios are shown." if len(best) < len(rows) else ""
        return [_forest_plot(study, best, "forest", "Ratios to the baseline", note)]
    plots = [_forest_plot(study, rows, "forest", "Ratios of all declared pairs")]
    questions = comparisons["question"].unique()
    for number, question in enumerate(questions[:MAX_QUESTION_PLOTS], 1):
        own = rows[rows["question"] == question]
        if len(questions) > 1 and len(own):
            plots.append(_forest_plot(study, own, f"question_{number}", question))
    return plots


def _forest_plot(study: Study, rows: pd.DataFrame, name: str, title: str, note: str = "") -> Plot:
    pairs = list(rows.itertuples())
    gap = " " if max(len(pair.config) + len(pair.versus) for pair in pairs) < 30 else "\n"
    figure, axes = rows_figure([f"{pair.config}{gap}÷ {pair.versus}" for pair in pairs])
    axes.axvline(1, color="#777777", linewidth=0.8)
    ends = rows[["ratio_low", "ratio", "ratio_high"]].astype(float).to_numpy()
    drawn: list[Floats] = [np.ones(1), ends[:, 1]]
    for y, (pair, (low, ratio, high)) in enumerate(zip(pairs, ends, strict=True)):
        if len(pair.points) <= _MOST_POINTS:
            axes.plot(pair.points, np.full(len(pair.points), y + 0.25), ".", color="#999999", ms=3)
            drawn.append(pair.points)
        axes.plot([low, high], [y, y], color=COLOURS[4], linewidth=1.8)
        face = COLOURS[4] if pair.verdict in DIFFERENCES else "white"
        axes.plot(ratio, y, "o", color=COLOURS[4], markerfacecolor=face, ms=5.5)

    values = np.concatenate(drawn)
    left = max(np.nanmin([values.min(), *ends[:, 0]]), values.min() / _AXIS_REACH)
    right = min(np.nanmax([values.max(), *ends[:, 2]]), values.max() * _AXIS_REACH)
    axes.set(xscale="log", xlim=(left / 1.1, right * 1.1), xlabel=f"Ratio of {study.measure.noun}")
    axes.grid(axis="x")
    label_log_axis(axes.xaxis, room=0.6)
    numbers = axes.secondary_yaxis("right")
    texts = [f"{fixed(ratio)} {interval(low, high)}" for low, ratio, high in ends]
    numbers.set_yticks(range(len(pairs)), texts)
    numbers.tick_params(length=0)
    numbers.spines["right"].set_visible(False)
    caption = (
        f"{study.describe_ratios()} Lines are {CONFIDENCE:.0%} intervals, and a filled circle "
        "marks a significant difference."
    )
    if len(drawn) > 2:
        caption += " Grey dots are the single instances that at least one side solves."
    return Plot(name, title, caption + note, figure)
