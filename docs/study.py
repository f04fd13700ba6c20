"""Rebuild the tables and figures of study.md from study/results.csv: `python -m docs.study`.

Given the sweep folder of examples/study.toml, it first writes that file anew.
"""

import re
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import cutsweep
from analysis.figures.style import COLOURS, SETTINGS, label_log_axis, new_figure, rows_figure
from docs.markdown import table

DOCS = Path(__file__).parent
RESULTS = DOCS / "study/results.csv"
COLUMNS = [
    *("instance", "strategy", "reference", "backend", "cut_storage", "cut_age", "budget"),
    *("status", "objective", "bound", "time_limit", "time_s", "subproblem_time_s"),
    *("iterations", "cuts_added", "peak_memory_mb", "code_revision"),
]
FAMILIES = ("grids", "SMPS", "sensors")
ROUTES = ("Gurobi", "pool")

PAIRS = {
    "storage": [
        ("hybrid, pool", "hybrid, Gurobi"),
        ("hybrid, pool", "hybrid, SCIP"),
        ("default, pool", "default, Gurobi"),
        ("default, pool", "default, SCIP"),
        ("hybrid, pool, age 10", "hybrid, pool"),
        ("hybrid, Gurobi", "default, Gurobi"),
        ("hybrid, SCIP", "default, SCIP"),
        ("hybrid, pool", "default, pool"),
        ("screen", "hybrid, pool"),
    ],
    "choice": [
        ("hybrid, Gurobi, progress", "hybrid, Gurobi"),
        ("hybrid, pool, progress", "hybrid, pool"),
        ("score, Gurobi", "hybrid, Gurobi"),
        ("score, pool", "hybrid, pool"),
        ("violation, pool", "hybrid, pool"),
    ],
}
"""On the grids. Each is a configuration, and the one that it is compared to."""


class Duel(NamedTuple):
    title: str
    report: cutsweep.Report
    ratios: pd.Series
    """By instance, where at least one of the two solves it."""

    def cells(self) -> list[str]:
        pair, solved = self.report.pairwise.iloc[0], self.report.summary_all["solved"]
        return [
            self.title,
            f"{solved[1]} and {solved[0]} of {pair.n_all}",
            f"**{short(pair.ratio_all)}** {span(pair.ratio_low_all, pair.ratio_high_all)}",
            short(pair.ratio_pair),
            "" if "screen" in self.title else short(self.report.summary["iterations_ratio"][1]),
        ]


@cache
def load() -> pd.DataFrame:
    runs = pd.read_csv(RESULTS)
    route = runs["backend"].map({"gurobi": ", Gurobi", "scip": ", SCIP"})
    config = runs["strategy"] + route.mask(runs["cut_storage"] == "pool", ", pool")
    config += np.where(runs["cut_age"] == 10, ", age 10", "")
    config += np.where(runs["budget"].str.startswith("progress"), ", progress", "")
    is_grid, is_sensors = (runs["instance"].str.startswith(start) for start in ("case", "leaks"))
    return runs.assign(
        config=config.mask(runs["reference"], np.where(is_grid, "screen", "extensive")),
        family=np.select([is_grid, is_sensors], ["grids", "sensors"], "SMPS"),
    )


@cache
def duel(family: str, first: str, second: str) -> Duel:
    runs = load()
    rows = runs[(runs["family"] == family) & runs["config"].isin([first, second])]
    rows = rows[rows.duplicated("instance", keep=False)]
    columns = ["instance", "config", "status", "time_s", "time_limit", "objective", "bound"]
    table = rows[[*columns, "iterations"]].rename(columns={"config": "strategy"})
    report = cutsweep.report(table, baseline=second, shift=0)
    cells = report.per_instance.pivot(index="instance", columns="config")
    times = cells["charged_time_s"][cells["solved"].any(axis="columns")].astype(float)
    where = "" if family == "grids" else f"{family}: "
    return Duel(f"{where}{first} ÷ {second}", report, times[first] / times[second])


def shares(route: str) -> pd.DataFrame:
    """By instance: hybrid's ratio to default, and the subproblems' share of default's time."""
    runs = load()
    pair = f"hybrid, {route}", f"default, {route}"
    ratios = pd.concat(duel(family, *pair).ratios for family in FAMILIES)
    default = runs[runs["config"] == pair[1]].set_index("instance").loc[ratios.index]
    return default.assign(ratio=ratios, share=default["subproblem_time_s"] / default["time_s"])


def correlation(title: str, points: pd.DataFrame) -> list[str]:
    """Spearman's, with a percentile bootstrap over the instances."""

    def rho(first: np.ndarray, second: np.ndarray, axis: int = -1) -> np.ndarray:
        ranks = (stats.rankdata(side, axis=axis) for side in (first, second))
        return stats.pearsonr(*ranks, axis=axis).statistic

    sides = points["share"].to_numpy(), points["ratio"].to_numpy()
    ends = stats.bootstrap(sides, rho, paired=True, method="percentile", rng=0).confidence_interval
    return [title, str(len(points)), f"**{rho(*sides):.2f}** ({ends.low:.2f} to {ends.high:.2f})"]


def short(ratio: float) -> str:
    return f"{ratio:.3f}" if ratio < 0.095 else f"{ratio:.2f}"


def span(low: float, high: float) -> str:
    return f"({short(low)} to {short(high)})"


def ratio_figure(duels: Sequence[Duel]) -> Figure:
    figure, axes = rows_figure([each.title.replace(" ÷", "\u00a0÷") for each in duels])
    axes.axvline(1, color="#777777", linewidth=0.6)
    for y, each in enumerate(duels):
        pair = each.report.pairwise.iloc[0]
        axes.plot(each.ratios, np.full(len(each.ratios), y + 0.22), ".", color="#999999", ms=3)
        axes.plot([pair.ratio_low_all, pair.ratio_high_all], [y, y], color=COLOURS[4], linewidth=2)
        axes.plot(pair.ratio_all, y, "o", color=COLOURS[4], ms=5)
    axes.set(xscale="log", xlabel="Time ratio, with its interval. Grey: single instances")
    axes.grid(axis="x")
    label_log_axis(axes.xaxis)
    return figure


def share_figure(points: dict[str, pd.DataFrame]) -> Figure:
    figure = new_figure(3.0)
    panels = figure.subplots(1, len(points), sharex=True, sharey=True)
    for axes, (route, rows) in zip(panels, points.items(), strict=True):
        axes.axhline(1, color="#777777", linewidth=0.6)
        for family, marker, colour in zip(FAMILIES, "os^", COLOURS[3:], strict=False):
            own = rows[rows["family"] == family]
            axes.plot(100 * own["share"], own["ratio"], marker, color=colour, ms=4, label=family)
        axes.set(xscale="log", yscale="log", title=route)
        axes.set_xlabel("Subproblems' share of default's time (%)")
    for axis in (panels[0].xaxis, panels[0].yaxis):
        label_log_axis(axis)
    panels[0].set_ylabel("Time of hybrid ÷ default")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def build() -> tuple[str, dict[str, Figure]]:
    """The page with each table below its mark replaced, and the figures by name."""
    duels = {name: [duel("grids", *pair) for pair in pairs] for name, pairs in PAIRS.items()}
    points = {route: shares(route) for route in ROUTES}
    figures = {name: ratio_figure(each) for name, each in duels.items()}
    duels["problems"] = [
        duel(family, f"{strategy}, {route}", f"default, {route}")
        for family in FAMILIES[1:]
        for route in ROUTES
        for strategy in ("hybrid", "violation")
    ]
    header = ["Time of", "Solved", "Ratio", "Where both solve", "Iterations there"]
    tables = {name: table(header, map(Duel.cells, each)) for name, each in duels.items()}
    tables["share"] = table(
        ["Instances", "Count", "Rank correlation"],
        (
            correlation(f"{scope}, {route}", rows[rows["family"].isin(families)])
            for scope, families in (("All", FAMILIES), ("SMPS and sensors", FAMILIES[1:]))
            for route, rows in points.items()
        ),
    )
    page = re.sub(
        r"<!-- (\w+) -->\n(?:\|.*\n)*",
        lambda mark: f"<!-- {mark[1]} -->\n{tables[mark[1]]}\n",
        (DOCS / "study.md").read_text(encoding="utf-8"),
    )
    return page, figures | {"share": share_figure(points)}


def main() -> None:
    for folder in sys.argv[1:2]:
        results = cutsweep.collect(folder).results[COLUMNS]
        rounded = results.round({"time_s": 4, "subproblem_time_s": 4, "peak_memory_mb": 0})
        rounded.to_csv(RESULTS, index=False, float_format="%.10g")
    with matplotlib.style.context(SETTINGS):
        page, figures = build()
        for name, figure in figures.items():
            figure.savefig(DOCS / f"study/{name}.png", dpi=150)
    (DOCS / "study.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
