"""The summary as a terminal shows it."""

from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from analysis.checks import Finding, run_checks
from analysis.errors import ResultsError
from analysis.runs import Results
from analysis.study import Study, prepare
from analysis.summary import summarise, summarise_all
from analysis.wording import STAR_LEGEND, aligned, count, stars

_COLOURS = {"error": "bold red", "warning": "yellow", "note": "dim"}
_DETAILS_SHOWN = 3


def print_summary(
    results: Results,
    *,
    baseline: str = "default",
    shift: float = 10.0,
    min_time: float = 0.0,
    expected: pd.DataFrame | None = None,
) -> None:
    """Print the summary table and what the checks found, or else why there is no table."""
    try:
        study = prepare(
            results, baseline=baseline, shift=shift, min_time=min_time, expected=expected
        )
    except ResultsError as error:
        _print(Text(f"No summary. {error}"))
        return
    show(study, summarise(study), run_checks(study))


def show(study: Study, summary: pd.DataFrame, findings: Sequence[Finding]) -> None:
    scope = f"{count(study.common.sum(), 'instance')} solved by all"
    if study.trivial.any():
        scope += f", without {study.trivial.sum()} under {study.min_time:g} s"
    if not study.common.any() and study.complete.any():
        charged = summarise_all(study)
        summary = summary.assign(**charged[["sgm_time_s", "ratio", "p_value"]])
        scope = f"{count(study.complete.sum(), 'instance')}, with unsolved runs at the limit"
    _print(_table(summary))
    if summary["sgm_time_s"].notna().any():
        _print(Text(_legend(study, summary, scope), style="dim"))
    if shown := [finding for finding in findings if finding.level != "passed"]:
        print()
        _print(_findings(shown))


def _print(content: RenderableType) -> None:
    console = Console(highlight=False)
    with console.capture() as captured:
        console.print(content)
    text = "\n".join(line.rstrip() for line in captured.get().splitlines())
    # A batch job's locale may be ASCII, and a name is no reason to lose the table.
    print(text.encode(console.encoding, "replace").decode(console.encoding))


def _table(summary: pd.DataFrame) -> Table:
    marks = summary["p_value"].astype(object).map(stars)
    width = marks.str.len().max()
    columns = {
        "solved": [f"{row.solved}/{row.n_instances}" for row in summary.itertuples()],
        "time (s)": aligned(summary["sgm_time_s"]),
        "ratio" + " " * width: [
            ratio + mark.ljust(width)
            for ratio, mark in zip(aligned(summary["ratio"]), marks, strict=True)
        ],
    }
    if summary["iterations"].notna().any():
        columns["iterations"] = aligned(summary["iterations"], 1)
        columns["cuts/iter"] = aligned(summary["cuts_per_iteration"], 1)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("config", overflow="fold")
    # Padded here, since rich would strip the spaces that keep digits aligned beside stars.
    widths = [max(map(len, [heading, *cells])) for heading, cells in columns.items()]
    for heading, size in zip(columns, widths, strict=True):
        table.add_column(heading.rjust(size), no_wrap=True)
    for config, *cells in zip(summary["config"], *columns.values(), strict=True):
        table.add_row(Text(config), *map(str.rjust, cells, widths))
    return table


def _legend(study: Study, summary: pd.DataFrame, scope: str) -> str:
    baselines = list(summary["baseline"].unique())
    versus = (
        baselines[0] if len(baselines) == 1 else f"the nearest {study.requested_baseline} above"
    )
    legend = f"\nTime: shifted geometric mean ({study.shift:g} s) of {scope}.\nRatio: to {versus}."
    if any(map(stars, summary["p_value"])):
        legend += f"\nWilcoxon test: {', '.join(STAR_LEGEND)}."
    return legend


def _findings(findings: Sequence[Finding]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for finding in findings:
        text = Text(finding.message)
        for line in finding.details[:_DETAILS_SHOWN]:
            text.append(f"\n  {line}", style="dim")
        if len(finding.details) > _DETAILS_SHOWN:
            text.append(f"\n  and {len(finding.details) - _DETAILS_SHOWN} more", style="dim")
        grid.add_row(Text(f"{finding.level}:", style=_COLOURS[finding.level]), text)
    return grid
