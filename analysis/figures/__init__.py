"""Draws a report's figures as PNG and PDF."""

import io
import warnings
from dataclasses import dataclass

import matplotlib.style
import pandas as pd

from analysis.figures.budgets import budget_heat_map
from analysis.figures.forest import forest_plots
from analysis.figures.progress import progress_plot, time_split
from analysis.figures.style import SETTINGS, Plot, wrapped
from analysis.figures.times import box_plot, cactus_plot, performance_profile, scatter_plot
from analysis.statistics import Numbers
from analysis.study import Study


@dataclass(frozen=True)
class Picture:
    """A drawn figure, with its file name and its words."""

    name: str
    title: str
    caption: str
    png: bytes
    pdf: bytes


def draw_figures(study: Study, numbers: Numbers, steps: pd.DataFrame, failed: str) -> list[Picture]:
    """The figures that have something to show. The user's matplotlib settings are ignored.

    `failed` names the failed checks. Each figure prints it, since a figure may be shared alone.
    """
    with matplotlib.style.context(SETTINGS, after_reset=True), warnings.catch_warnings():
        # A character that the font lacks shows as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plots = (
            *forest_plots(study, numbers.comparisons),
            performance_profile(study),
            cactus_plot(study),
            scatter_plot(study),
            box_plot(study),
            budget_heat_map(study, numbers, with_highlights=not failed),
            progress_plot(study, steps),
            time_split(study, numbers.effort),
        )
        return [_render(plot, failed) for plot in plots if plot]


def _render(plot: Plot, failed: str) -> Picture:
    if failed:
        plot.figure.suptitle(wrapped(f"Failed checks: {failed}.", 100), color="#b3261e", size=8)
    png, pdf = io.BytesIO(), io.BytesIO()
    plot.figure.savefig(png, format="png")
    plot.figure.set_layout_engine("none")  # The layout is settled, and slow to work out again.
    # With no date in it, the same results give the same bytes.
    plot.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(plot.name, plot.title, plot.caption, png.getvalue(), pdf.getvalue())
