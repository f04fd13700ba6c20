"""Rebuild the tables and figures of study.md: `python -m docs.study`.

The ratios and forest plots are those of `cutsweep report`. This script puts them on the page, and
adds the one analysis that the report lacks: the ratio against the subproblems' share of the time.
Given the sweep folder of examples/study.toml, it first writes study/results.csv anew.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import cutsweep
from analysis.figures.style import COLOURS, SETTINGS, label_log_axis, new_figure
from docs.markdown import table

DOCS = Path(__file__).parent
RESULTS, SWEEP_FILE = DOCS / "study/results.csv", DOCS.parent / "examples/study.toml"
COLUMNS = [
    *("instance", "config", "strategy", "reference", "backend", "cut_storage", "cut_age", "budget"),
    *("stabilise", "batch"),
    *("status", "objective", "bound", "time_limit", "time_s", "subproblem_time_s"),
    *("iterations", "cuts_added", "peak_memory_mb", "code_revision"),
]
GROUPS = ("grids", "SMPS", "sensors")
ROUTES = ("Gurobi", "pool")
SECTIONS = (
    ("storage", ""),
    ("choice", ""),
    ("selector", ""),
    ("problems", "SMPS: "),
    ("problems", "sensors: "),
    ("stabilised", ""),
)
"""For each question of the sweep file, its table on the page and the words before its rows."""
FOREST_PLOTS = {
    "storage.png": "question_1.png",
    "choice.png": "question_2.png",
    "stabilised.png": "question_6.png",
}


def comparison_row(prefix: str, pair: Any) -> list[str]:
    """Lay out one row of the report's `comparisons`."""
    is_reference = pair.config.endswith("reference")
    return [
        f"{prefix}{pair.config} ÷ {pair.versus}",
        f"{pair.solved} and {pair.solved_versus} of {pair.n_instances}",
        f"**{rounded(pair.ratio)}** ({rounded(pair.ratio_low)} to {rounded(pair.ratio_high)})",
        rounded(pair.ratio_pair),
        "" if is_reference else rounded(pair.iterations_ratio),
        pair.verdict,
    ]


def rounded(ratio: float) -> str:
    return f"{ratio:.3f}" if ratio < 0.095 else f"{ratio:.2f}"


def shares(report: cutsweep.Report, route: str) -> pd.DataFrame:
    """For each instance that either solves: hybrid's ratio to default, and the subproblems' share
    of default's time."""
    pair = [f"hybrid, {route}", f"default, {route}"]
    cells = report.per_instance.pivot(index="instance", columns="config")
    times = cells["charged_time_s"][pair].astype(float)
    times = times[cells["solved"][pair].eq(True).any(axis="columns")]
    runs = pd.read_csv(RESULTS, index_col="instance")
    default = runs[runs["config"] == pair[1]].loc[times.index]
    is_grid, is_sensors = (times.index.str.startswith(start) for start in ("case", "leaks"))
    points = default.assign(
        ratio=times[pair[0]] / times[pair[1]],
        share=default["subproblem_time_s"] / default["time_s"],
        group=np.select([is_grid, is_sensors], ["grids", "sensors"], "SMPS"),
    )
    return pd.concat(points[points["group"] == group] for group in GROUPS)


def correlation(title: str, points: pd.DataFrame) -> list[str]:
    """Spearman's rank correlation of share and ratio, with a percentile bootstrap interval."""

    def rho(first: np.ndarray, second: np.ndarray, axis: int = -1) -> np.ndarray:
        ranks = (stats.rankdata(side, axis=axis) for side in (first, second))
        return stats.pearsonr(*ranks, axis=axis).statistic

    sides = points["share"].to_numpy(), points["ratio"].to_numpy()
    ends = stats.bootstrap(sides, rho, paired=True, method="percentile", rng=0).confidence_interval
    return [title, str(len(points)), f"**{rho(*sides):.2f}** ({ends.low:.2f} to {ends.high:.2f})"]


def share_figure(points: dict[str, pd.DataFrame]) -> Figure:
    figure = new_figure(3.0)
    panels = figure.subplots(1, len(points), sharex=True, sharey=True)
    for axes, (route, rows) in zip(panels, points.items(), strict=True):
        axes.axhline(1, color="#777777", linewidth=0.6)
        for group, marker, colour in zip(GROUPS, "os^", COLOURS[3:], strict=False):
            own = rows[rows["group"] == group]
            axes.plot(100 * own["share"], own["ratio"], marker, color=colour, ms=4, label=group)
        axes.set(xscale="log", yscale="log", title=route)
        axes.set_xlabel("Subproblems' share of default's time (%)")
    for axis in (panels[0].xaxis, panels[0].yaxis):
        label_log_axis(axis)
    panels[0].set_ylabel("Time of hybrid ÷ default")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def build(report_folder: Path | None = None) -> tuple[str, Figure]:
    """Return the page, with the table below each mark replaced, and the figure of the shares."""
    report = cutsweep.report([RESULTS, SWEEP_FILE], report_folder)
    rows: dict[str, list[list[str]]] = {}
    questions = report.comparisons.groupby("question", sort=False)
    for (section, prefix), (_, pairs) in zip(SECTIONS, questions, strict=True):
        rows.setdefault(section, []).extend(comparison_row(prefix, p) for p in pairs.itertuples())
    header = ["Time of", "Solved", "Ratio", "Where both solve", "Iterations there", "Verdict"]
    tables = {section: table(header, cells) for section, cells in rows.items()}

    points = {route: shares(report, route) for route in ROUTES}
    tables["share"] = table(
        ["Instances", "Count", "Rank correlation"],
        (
            correlation(f"{scope}, {route}", each[each["group"].isin(groups)])
            for scope, groups in (("All", GROUPS), ("SMPS and sensors", GROUPS[1:]))
            for route, each in points.items()
        ),
    )
    page = re.sub(
        r"<!-- (\w+) -->\n(?:\|.*\n)*",
        lambda mark: f"<!-- {mark[1]} -->\n{tables[mark[1]]}\n",
        (DOCS / "study.md").read_text(encoding="utf-8"),
    )
    return page, share_figure(points)


def main() -> None:
    for folder in sys.argv[1:2]:
        results = cutsweep.collect(folder).results[COLUMNS]
        results = results.round({"time_s": 4, "subproblem_time_s": 4, "peak_memory_mb": 0})
        results.to_csv(RESULTS, index=False, float_format="%.10g")
    with tempfile.TemporaryDirectory() as scratch, matplotlib.style.context(SETTINGS):
        page, figure = build(Path(scratch))
        figure.savefig(DOCS / "study/share.png", dpi=150)
        for name, written in FOREST_PLOTS.items():
            shutil.copyfile(Path(scratch, "figures", written), DOCS / "study" / name)
    (DOCS / "study.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
