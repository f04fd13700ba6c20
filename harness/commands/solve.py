"""The command that solves one instance outside any sweep: `solve`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from solver.errors import InputError

_TIP_AFTER_S = 2.0
_SUCCESS_STATUSES = ("optimal", "infeasible", "unbounded", "time_limit", "work_limit")


def solve(
    instance: Annotated[
        str,
        typer.Argument(
            help="A MATPOWER .m or .mat file, a .json network, `pglib:case118_ieee`, a .smps or "
            ".cor file, an .mps or .lp model, or any file with --problem."
        ),
    ],
    strategy: Annotated[
        str,
        typer.Option(
            help="The cut filter: default, random, violation, diversity, hybrid, score, "
            "scip_hybrid, or your `module:function`. Append + to add one cut that aggregates the "
            "rejected cuts."
        ),
    ] = "hybrid",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set a parameter, such as `time_limit=60`. May be repeated.",
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print only the run's record, as one JSON object.")
    ] = False,
    picture: Annotated[
        Path | None,
        typer.Option(
            "--draw",
            metavar="FILE",
            help="Draw the solution, or the cause of infeasibility, to a .png, .pdf or .svg file.",
        ),
    ] = None,
    mps: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the extensive form as MPS, and do not solve."),
    ] = None,
    problem: Annotated[
        str | None,
        typer.Option(
            metavar="MODULE:NAME",
            help="Your function that reads the file and returns a two-stage problem.",
        ),
    ] = None,
) -> None:
    """Solve one instance, with live progress."""
    from harness.commands import display
    from harness.support.terminal import printable
    from harness.worker.single import SingleRun, own_traceback
    from solver.api import write_mps

    if mps and (as_json or picture):
        raise InputError("--mps does not solve, so it cannot go with --json or --draw.")
    if mps and mps.suffix.lower() not in (".mps", ""):
        raise InputError(
            f"--mps writes plain MPS, which other solvers would misread as {mps.suffix}. "
            "Give the file the ending .mps."
        )
    single = SingleRun(instance, strategy, _parse_settings(settings or []), problem)
    if picture:
        single.model.check_drawable(picture)
    if mps:
        write_mps(single.instance, mps, single.parameters)
        print(f"Wrote {mps}")
        return

    if sys.stderr.isatty():  # A user who is watching may want to stop a solve of the wrong model.
        for notice in single.model.notices:
            typer.echo(printable(f"Note: {notice}"), err=True)
    try:
        with display.stdout_to_stderr(), display.live_progress(single.title) as show:
            result = single.solve(show)
    except Exception as error:
        if not (frames := own_traceback(error, single.sources)):
            raise
        typer.echo(frames, err=True, nl=False)
        raise typer.Exit(1) from None
    finally:
        if as_json and single.record:
            print(display.as_json(single.record), flush=True)
    if not as_json:
        plan = single.model.explain(result)
        print(single.title, display.describe(result, plan), sep="\n", flush=True)
    if result.time_s > _TIP_AFTER_S and not result.auto_choice and single.model.auto_is_faster():
        tip = "Tip: --set method=auto is usually much faster on problems like this one."
        typer.echo(tip, err=as_json)

    if picture:
        single.model.draw(result, picture)
        typer.echo(f"Wrote {picture}", err=as_json)
    if result.status not in _SUCCESS_STATUSES:
        raise typer.Exit(130 if result.status == "interrupted" else 1)


def _parse_settings(settings: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for text in settings:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"--set {text!r} must read KEY=VALUE, such as --set time_limit=60.")
        name, dot, option = key.partition(".")
        name = name.replace("-", "_")
        table, entry = (values.setdefault(name, {}), option) if dot else (values, name)
        if not isinstance(table, dict) or entry in table:
            raise InputError(
                f"{name}{dot}{option} is set twice. To compare several values, use a sweep file."
            )
        table[entry] = _parse_value(value)
    return values


def _parse_value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text.strip("\"'")
