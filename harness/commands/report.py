"""`cutsweep report`"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer


def _setting(text: str, default: str, metavar: str | None = None) -> Any:
    """An option that a sweep file's [report] table may also set."""
    return typer.Option(metavar=metavar, help=text, show_default=f"the sweep's, or {default}")


def _reading(metavar: str, text: str) -> Any:
    """An option that says how to read another solver's table."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading a table")


def _assignments(
    option: str, texts: list[str], split: Callable[[str, str], tuple[str, str, str]]
) -> dict[str, str]:
    """KEY=VALUE texts as a dict. `split` picks the first or last "=", as a heading may hold one."""
    assignments = {}
    for text in texts:
        key, _, value = split(text, "=")
        if not key or not value:
            raise typer.BadParameter(
                f"{text!r} needs two parts, with = between.", param_hint=option
            )
        assignments[key] = value
    return assignments


def report(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE",
            help="A sweep folder, or a table of results: CSV, xlsx, Parquet, Feather or ARFF.",
        ),
    ],
    more: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="MORE",
            help="Further folders or tables to report together with it, or a sweep file that gives "
            "the questions and the report's settings.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder to write the report into.",
            show_default="SOURCE/report, ./NAME-report for a file, or ./combined-report",
        ),
    ] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(
            metavar='"A vs B"',
            help="Two configurations to compare, in place of the sweep's questions. "
            "Either may be `reference`. May be repeated.",
        ),
    ] = None,
    baseline: Annotated[
        str | None, _setting("The configuration that the others are compared with.", "default")
    ] = None,
    measure: Annotated[
        str | None,
        _setting(
            "The column to compare, such as `iterations`. Less is better.", "time_s", "COLUMN"
        ),
    ] = None,
    penalty: Annotated[
        float | None,
        _setting("Count an unsolved run as this many time limits: 2 gives PAR2.", "1", "FACTOR"),
    ] = None,
    shift: Annotated[
        float | None, _setting("Seconds added to each time before the geometric mean.", "10")
    ] = None,
    min_time: Annotated[
        float | None,
        _setting(
            "Leave an instance out of the means over solved runs if every configuration solves it "
            "in fewer seconds than this. The answers and the times on all instances keep it.",
            "0",
        ),
    ] = None,
    configs: Annotated[
        list[str] | None,
        typer.Option(metavar="GLOB", help="Report only these configurations. May be repeated."),
    ] = None,
    instances: Annotated[
        list[str] | None,
        typer.Option(metavar="GLOB", help="Report only these instances. May be repeated."),
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Also report each group of instances in this column."),
    ] = None,
    time_limit: Annotated[
        float | None,
        _reading("S", "The time limit in seconds, for runs that state none or a longer one."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _reading(
            "NAME=HEADING",
            "The table's heading for one of our columns, such as `time_s=CPU`. "
            "`instance=name+size` joins two columns. `status=none` and `seed=none` confirm that "
            "the table has no such column.",
        ),
    ] = None,
    status: Annotated[
        list[str] | None,
        _reading(
            "WORD=STATUS",
            "What one of the table's status words means, such as `converged=optimal`. "
            "The word `empty` stands for an empty cell.",
        ),
    ] = None,
    sense: Annotated[
        str | None,
        _reading("min|max", "Whether to minimise or maximise, for runs that do not say."),
    ] = None,
) -> None:
    """Check and compare the results, and write them as a web page, figures, LaTeX and CSV."""
    from harness import reporting

    flags = {
        "questions": compare or None,
        "baseline": baseline,
        "measure": measure,
        "penalty": penalty,
        "shift": shift,
        "min_time": min_time,
        "configs": configs,
        "instances": instances,
        "group": group,
        "time_limit": time_limit,
        "columns": _assignments("--column", column or [], str.partition),
        "statuses": _assignments("--status", status or [], str.rpartition),
        "sense": sense,
    }
    settings: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if any(path.suffix != ".toml" for path in more or ()):
        out = out or Path("combined-report")
    out = out or (source / "report" if source.is_dir() else Path(f"{source.stem}-report"))
    sources: Any = [source, *more] if more else source
    reporting.report(sources, out, echo=True, **settings)
    print(f"\nWrote {out / 'report.html'}, with figures, LaTeX and CSV beside it.")
