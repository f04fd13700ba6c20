"""Prints a report's conclusion or answers, its main table and its findings."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd
from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from analysis.finding import Finding
from analysis.headline import Headline
from analysis.statistics import Summaries
from analysis.statistics.ranking import ALL_HAVE_A_VALUE, leads_with_ranking, ranked_parts
from analysis.study import Study
from analysis.wording import ABSENT, STAR_LEGEND, aligned, count, listing, starred

_COLOURS = {"error": "bold red", "warning": "yellow", "note": "dim"}
_DETAILS_SHOWN = 3


def say(message: str) -> None:
    """Print plain text, wrapped to the terminal's width."""
    _print(Text(message))


def show(
    study: Study, summaries: Summaries, findings: Sequence[Finding], headline: Headline
) -> None:
    """Print the headline, the main table, and the findings that the headline does not quote.

    The answers to declared questions come last, where the terminal leaves them in view.
    """
    shown = [f for f in findings if f.level != "passed" and f.message not in headline.evidence]
    # A table of all configurations would give the declared pairs other ratios, on fewer instances
    # or with a shorter limit.
    is_uneven = len(study.parts) > 1 or (study.has_unequal_limits and len(study.configs) > 2)
    details: list[RenderableType] = []
    if not (study.declared and is_uneven):
        details += (
            _ranking(study, summaries.ranking)
            if leads_with_ranking(study)
            else _times(study, summaries)
        )
    if shown:
        details.append(_findings(shown))
    opening = _headline(headline)
    paragraphs = [*details, *opening] if headline.answers else [*opening, *details]
    for number, paragraph in enumerate(paragraphs):
        if number:
            print()
        _print(paragraph)


def _print(content: RenderableType) -> None:
    console = Console(highlight=False)
    with console.capture() as captured:
        console.print(content)
    text = "\n".join(line.rstrip() for line in captured.get().splitlines())
    # A batch job's locale may be ASCII. Characters that it lacks print as "?".
    print(text.encode(console.encoding, "replace").decode(console.encoding))


def _headline(headline: Headline) -> Iterator[RenderableType]:
    if headline.conclusion:
        yield Text(" ".join([headline.conclusion, *headline.evidence]))
    for question, sentences in headline.answers.items():
        answers = _hanging([(Text("-"), Text(sentence)) for sentence in sentences])
        yield Group(Text(question, style="bold"), answers)


def _times(study: Study, summaries: Summaries) -> Iterator[RenderableType]:
    """Each baseline with the configurations that are compared with it, the fastest first."""
    every = summaries.summary_all
    sections = pd.Series(pd.factorize(every["baseline"])[0])
    order = every.assign(section=sections).sort_values(["section", "sgm_time_s"]).index
    columns = _time_columns(study, summaries.summary.loc[order], every.loc[order])
    last_rows = set(sections.value_counts(sort=False).cumsum() - 1)
    yield _table(list(every["config"][order]), columns, last_rows)
    if study.complete.any():
        has_stars = any("*" in cell for cells in columns.values() for cell in cells)
        yield Text(_legend(study, has_stars), style="dim")


def _ranking(study: Study, ranking: pd.DataFrame) -> Iterator[RenderableType]:
    measure, parts = study.measure, ranked_parts(study)
    for (number, rows), (problems, _) in zip(ranking.groupby("part"), parts, strict=True):
        columns = {
            "solved": [f"{row.solved}/{row.n_run}" for row in rows.itertuples()],
            "time (s)" if measure.is_time else measure.column: aligned(rows["sgm"]),
            "to first": aligned(rows["ratio"]),
        }
        if not measure.is_time:
            columns["instances"] = [
                ABSENT if pd.isna(row.sgm) else str(row.n_instances) for row in rows.itertuples()
            ]
        table = _table(list(rows["config"]), columns)
        heading = Text(f"Part {number}: {listing(study.instance_names(problems), at_most=3)}")
        yield Group(heading, table) if len(study.parts) > 1 else table
    scope = f"on the instances {ALL_HAVE_A_VALUE}"
    if measure.is_time:
        scope = f"with {study.unsolved_charge}"
    yield Text(f"Ranked by the {measure.mean}, {scope}. A rank is not a test.", style="dim")


def _time_columns(study: Study, summary: pd.DataFrame, every: pd.DataFrame) -> dict[str, list[str]]:
    main = summary if study.common.any() else every
    solved = [f"{row.solved}/{row.n_instances - row.missing}" for row in summary.itertuples()]
    columns = {"solved": solved}
    if (summary["n_runs"] > summary["n_instances"]).any():
        columns["runs"] = [f"{row.solved_runs}/{row.n_runs}" for row in summary.itertuples()]
    columns["time (s)"] = aligned(main["sgm_time_s"])
    columns |= _ratios("ratio", main)
    if _has_two_ratios(study):
        columns |= _ratios("on all", every)
    if study.options.penalty != 1:
        columns[f"PAR{study.options.penalty:g}"] = aligned(every["par_score_s"])
    if summary["iterations"].notna().any():
        columns["iterations"] = aligned(summary["iterations"], 1)
        columns["cuts/iter"] = aligned(summary["cuts_per_iteration"], 1)
    return columns


def _has_two_ratios(study: Study) -> bool:
    """Whether the instances solved by all are some, but not all, of those that all have run."""
    return study.common.any() and not study.common.equals(study.complete)


def _ratios(heading: str, summary: pd.DataFrame) -> dict[str, list[str]]:
    marks = [starred(row.p_log_holm, row.verdict) for row in summary.itertuples()]
    width = max(map(len, marks))
    pairs = zip(aligned(summary["ratio"]), marks, strict=True)
    return {heading + " " * width: [ratio + mark.ljust(width) for ratio, mark in pairs]}


def _table(
    configs: list[str], columns: dict[str, list[str]], last_rows: Collection[int] = ()
) -> Table:
    """A row per configuration. A blank line follows the rows with an index in `last_rows`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("config", overflow="fold")
    # Padded here, since rich would strip the spaces that keep digits aligned beside stars.
    widths = [max(map(len, [heading, *cells])) for heading, cells in columns.items()]
    for heading, size in zip(columns, widths, strict=True):
        table.add_column(Text(heading.rjust(size)), no_wrap=True)
    for row, (config, *cells) in enumerate(zip(configs, *columns.values(), strict=True)):
        table.add_row(Text(config), *map(str.rjust, cells, widths), end_section=row in last_rows)
    return table


def _legend(study: Study, has_stars: bool) -> str:
    every = f"{count(study.complete.sum(), 'instance')}, with {study.unsolved_charge}"
    scope = study.common_scope if study.common.any() else every
    lines = [f"Time: shifted geometric mean ({study.options.shift:g} s) of {scope}."]
    lines.append(f"Ratio: to {study.ratio_target}.")
    if _has_two_ratios(study):
        lines.append(f"On all: the ratio on {every}.")
    if study.options.penalty != 1:
        lines.append(f"PAR{study.options.penalty:g}: the arithmetic mean time on {every}.")
    if has_stars:
        test = "over seeds" if study.compares_seeds else "on log times"
        lines.append(f"Holm-corrected test {test}: {', '.join(STAR_LEGEND)}.")
    return "\n".join(lines)


def _findings(findings: Sequence[Finding]) -> Table:
    rows: list[tuple[Text, RenderableType]] = []
    for finding in findings:
        rows.append(
            (Text(f"{finding.level}:", style=_COLOURS[finding.level]), Text(finding.message))
        )
        lines = list(finding.details[:_DETAILS_SHOWN])
        if len(finding.details) > _DETAILS_SHOWN:
            lines.append(f"and {len(finding.details) - _DETAILS_SHOWN} more")
        if lines:
            rows.append(
                (Text(), _hanging([(Text("-"), Text(line, style="dim")) for line in lines]))
            )
    return _hanging(rows)


def _hanging(rows: Sequence[tuple[Text, RenderableType]]) -> Table:
    """A list of (marker, text), in which each text wraps beside its marker."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid
