"""The sizes, colours, axes and legends that all figures share."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from analysis.study import Study

WIDTH_IN = 6.4
"""The text width of a one-column paper, so that type keeps its size there."""

COLOURS = ("#000000", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#777777")
"""Okabe and Ito's palette for colour-blind readers, with grey in place of its faint yellow."""

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_BACKGROUND_LINE = {"color": "#c8c8c8", "linewidth": 0.7, "zorder": 1.5}

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A $ in a name is a dollar sign.
    "pdf.fonttype": 42,  # Publishers reject the default Type 3 fonts.
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "savefig.dpi": 200,
}


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


def new_figure(height_in: float) -> Figure:
    """A figure that pyplot knows nothing of, so it needs no display and no closing."""
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def wrapped(name: str, width: int = 40) -> str:
    return textwrap.fill(name, width, max_lines=4, placeholder="…")


def rows_figure(labels: Sequence[str], extra_in: float = 0.7) -> tuple[Figure, Axes]:
    """A figure with a labelled row at y = 0, 1, ... from the top, and its axes."""
    texts = ["\n".join(map(wrapped, label.split("\n"))) for label in labels]
    lines = max(text.count("\n") for text in texts) + 1
    row_in = max(0.3 if len(texts) < 12 else 0.22, 0.14 * lines + 0.06)
    figure = new_figure(extra_in + row_in * max(len(texts), 2))
    axes = figure.subplots()
    axes.set_yticks(range(len(texts)), texts)
    axes.set_ylim(len(texts) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    return figure, axes


def label_log_axis(axis: Axis, room: float = 1) -> None:
    """Label a logarithmic axis with plain numbers. `room` is its share of the figure's width."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(MaxNLocator(round(2 + 3 * room), steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.7 * room else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


class Lines:
    """A line style per configuration. With many, only baselines and the best have a colour."""

    def __init__(self, study: Study) -> None:
        rank = study.grid("charged_time_s")[study.nontrivial].rank(axis="columns").mean()
        ranked = sorted(study.configs, key=lambda c: (c != study.baselines[c], rank[c]))
        room = len(COLOURS) if len(ranked) <= len(COLOURS) else len(COLOURS) - 2
        self.named = [config for config in study.configs if config in ranked[:room]]
        self._others = len(ranked) - len(self.named)
        self.note = (
            " Beside the baseline, only the configurations of best mean rank are named."
            if self._others
            else ""
        )

    def style(self, config: str) -> dict[str, Any]:
        if config not in self.named:
            return _BACKGROUND_LINE
        index = self.named.index(config)
        return {"color": COLOURS[index], "linestyle": _DASHES[index % 4], "linewidth": 1.4}

    def add_legend(self, figure: Figure, *more: tuple[Artist, str]) -> None:
        entries = [(Line2D([], [], **self.style(config)), config) for config in self.named]
        if self._others:
            entries.append((Line2D([], [], **self.style("")), f"{self._others} others"))
        add_legend(figure, [*entries, *more])


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend below the axes, in as many columns as fit. The figure grows to hold it."""
    labels = [wrapped(label) for _, label in entries]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    rows = math.ceil(len(labels) / max(1, 105 // (longest + 8)))
    # The texts go in afterwards, since matplotlib hides a label that starts with "_".
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["-"] * len(labels),
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        handlelength=2.6,
        columnspacing=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    lines = max(label.count("\n") for label in labels) + 1
    figure.set_figheight(figure.get_figheight() + 0.18 * rows * lines)
