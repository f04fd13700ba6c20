"""`cutsweep report`"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis.options import HELP, Options


def _setting(name: str, metavar: str | None = None) -> Any:
    """An option that a sweep file's [report] table may also set."""
    default = str(getattr(Options, name)).removesuffix(".0")
    return typer.Option(metavar=metavar, help=HELP[name], show_default=f"the sweep's, or {default}")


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
    baseline: Annotated[str | None, _setting("baseline")] = None,
    measure: Annotated[str | None, _setting("measure", "COLUMN")] = None,
    penalty: Annotated[float | None, _setting("penalty", "FACTOR")] = None,
    shift: Annotated[float | None, _setting("shift")] = None,
    min_time: Annotated[float | None, _setting("min_time")] = None,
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

    settings = {name: value for name, value in Options.among(locals()).items() if value is not None}
    settings["columns"] = _assignments("--column", column or [], str.partition)
    settings["statuses"] = _assignments("--status", status or [], str.rpartition)
    if any(path.suffix != ".toml" for path in more or ()):
        out = out or Path("combined-report")
    out = out or (source / "report" if source.is_dir() else Path(f"{source.stem}-report"))
    reporting.report([source, *(more or ())], out, compare=compare or None, echo=True, **settings)
    print(f"\nWrote {out / 'report.html'}, with figures, LaTeX and CSV beside it.")
