"""The heat map of a search over budgets."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator

from analysis.figures.style import Plot, new_figure, wrapped
from analysis.statistics import Summaries
from analysis.study import Study
from analysis.wording import count, fixed, starred

_MODES = {
    "": ("fixed count", "k"),
    "scenarios": ("share of scenarios", "α"),
    "violated": ("share of violated cuts", "β"),
    "progress": ("share that follows progress", "α"),
    "gap": ("multiple of the gap", "ρ"),
}
_MOST_COLUMNS = 9


def budget_rows(study: Study, summary: pd.DataFrame) -> list[tuple[str, list[tuple[str, Any]]]]:
    """The heat map's rows: a heading, and (setting, summary row) in rising order of budget."""
    found = defaultdict(list)
    for row in summary.itertuples():
        config = study.configurations[row.config]
        mode, _, value = config.stored.settings.get("budget", "").rpartition(":")
        size = pd.to_numeric(value, errors="coerce")
        if pd.notna(size):
            found[str(config.shown.without("budget")), mode].append((size, row))
    rows = []
    for (rest, mode), entries in found.items():
        meaning, symbol = _MODES.get(mode, (mode, mode))
        entries.sort(key=lambda entry: entry[0])
        cells = [(f"{symbol} = {size:g}", row) for size, row in entries]
        for start in range(0, len(cells), _MOST_COLUMNS):
            rows.append((f"{wrapped(rest, 24)}\n{meaning}", cells[start : start + _MOST_COLUMNS]))
    return rows


def budget_heat_map(
    study: Study, summaries: Summaries, with_highlights: bool = True
) -> Plot | None:
    summary, scope = summaries.summary, study.common_scope
    if not study.common.any():
        summary = summaries.summary_all
        scope = f"{count(study.complete.sum(), 'instance')}, with {study.unsolved_charge}"
    rows = budget_rows(study, summary.dropna(subset="ratio"))
    ratios = np.array([row.ratio for _, cells in rows for _, row in cells])
    if len(ratios) < 2:
        return None
    reach = max(ratios.max(), 1 / ratios.min(), 1.25)
    norm, colours = LogNorm(1 / reach, reach), colormaps["RdBu_r"]
    lines = max(heading.count("\n") for heading, _ in rows) + 1
    figure = new_figure(0.75 + len(rows) * max(0.55, 0.15 * lines))
    axes = figure.subplots()
    for y, (_, cells) in enumerate(rows):
        for x, (setting, row) in enumerate(cells):
            shade = float(norm(row.ratio))
            axes.add_patch(Rectangle((x, y), 1, 1, fc=colours(shade), ec="white", linewidth=2))
            ink: dict[str, Any] = {"ha": "center", "va": "center"}
            ink["color"] = "white" if abs(shade - 0.5) > 0.3 else "black"
            axes.text(x + 0.5, y + 0.3, setting, fontsize=6.5, **ink)
            best = with_highlights and row.ratio == ratios.min()
            text = fixed(row.ratio) + starred(row.p_log_holm, row.verdict)
            axes.text(x + 0.5, y + 0.65, text, fontsize=8, weight="bold" if best else None, **ink)
    axes.set(xlim=(0, max(len(cells) for _, cells in rows)), ylim=(len(rows), 0), xticks=[])
    axes.set_yticks(np.arange(len(rows)) + 0.5, [heading for heading, _ in rows])
    axes.tick_params(length=0)
    axes.set_frame_on(False)

    scale = ScalarMappable(norm, colours)
    bar = figure.colorbar(scale, ax=axes, location="bottom", aspect=45, fraction=0.3, pad=0.04)
    ticks = list(reach ** np.linspace(-1, 1, 5))
    bar.set_ticks(ticks, labels=[fixed(tick) for tick in ticks])
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.set_label("Time as a ratio to the baseline")
    caption = (
        f"Shifted geometric mean time for each budget, as a ratio to the baseline, on {scope}. "
        "The lowest is bold. Stars give the test on log times, with Holm's correction."
    )
    return Plot("budget_heat_map", "Budget search", caption, figure)
