"""`cutsweep solve`"""

import contextlib
import time
import traceback
from pathlib import Path
from typing import Annotated, Any

import typer

from solver.errors import InputError
from solver.strategy import Strategy

_SETTLED = ("optimal", "infeasible", "time_limit")


def solve(
    instance: Annotated[
        str,
        typer.Argument(help="A MATPOWER .m file, a .json network, or `pglib:case118_ieee`."),
    ],
    strategy: Annotated[
        str,
        typer.Option(
            help="default, random, violation, diversity, hybrid, score or `module:function`. "
            "Add + for the aggregate."
        ),
    ] = "hybrid",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A parameter, such as `time_limit=60`. Repeatable."
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the record as one object, and nothing else.")
    ] = False,
    picture: Annotated[
        Path | None,
        typer.Option(
            "--draw", metavar="FILE", help="Draw the opened and overloaded arcs: .png, .pdf, .svg."
        ),
    ] = None,
    mps: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the extensive form as MPS, and do not solve."),
    ] = None,
) -> None:
    """Solve one instance, with live progress."""
    from harness import display
    from harness.matrix import Cell
    from harness.record import Allocation, begin_record, error_result, finish_record
    from harness.runs import labelled
    from harness.worker import cause_of
    from solver import api
    from solver.cores import available_cores
    from solver.instances.load import load_instance
    from solver.result import Iteration

    if mps and (as_json or picture):
        raise InputError("--mps does not solve, so it cannot go with --json or --draw.")
    if mps and mps.suffix.lower() not in (".mps", ""):
        raise InputError(
            f"--mps writes plain MPS, which other solvers would misread as {mps.suffix}. "
            "Give the file the ending .mps."
        )
    parsed = Strategy.parse(strategy, search=[Path.cwd()])
    cell = Cell.of(parsed, _parse_settings(settings or []))
    loaded = load_instance(instance)
    (run,) = labelled([cell.on(loaded.name, loaded.digest)])
    parameters = run.parameters
    network = loaded.network(parameters.susceptance, parameters.angle_limit)

    if picture:
        from solver.instances.draw import check_drawable, draw

        check_drawable(network, picture)
    if mps:
        api.write_mps(loaded, mps, parameters)
        print(f"Wrote {mps}")
        return

    record = begin_record(run, 1, Allocation(available_cores()))
    title = f"{run.instance} ({loaded.n_nodes} nodes, {loaded.n_arcs} arcs), {run.config}"
    trace: list[Iteration] = []
    started = time.perf_counter()
    try:
        with display.stdout_to_stderr(), display.live_progress(title) as show:

            def follow(row: Iteration) -> None:
                trace.append(row)
                show(row)

            result = api.solve(loaded, parsed, parameters, on_iteration=follow)
    except Exception as error:
        if as_json:
            threads = parameters.threads or record["cores"]
            failed = error_result(error, time.perf_counter() - started, threads, trace)
            record["cause"] = cause_of(error)
            print(display.as_json(finish_record(record, failed)), flush=True)
        if not (account := _filter_traceback(error, parsed)):
            raise
        typer.echo(account, err=True, nl=False)
        raise typer.Exit(1) from None
    if as_json:
        print(display.as_json(finish_record(record, result)), flush=True)
    else:
        print(title, display.describe(result, network), sep="\n", flush=True)

    if picture:
        draw(network, picture, result.opened, api.overloads(loaded, result, parameters))
        typer.echo(f"Wrote {picture}", err=as_json)
    if result.status not in _SETTLED:
        raise typer.Exit(1)


def _filter_traceback(error: Exception, strategy: Strategy) -> str:
    """The frames in a user's own files, or nothing if the exception passed through none."""
    if strategy.source is None:
        return ""
    own = {file.resolve() for file in strategy.source.files.values()}
    stack = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in stack if Path(frame.filename).resolve() in own]
    if not frames:
        return ""
    lines = [*traceback.format_list(frames), *traceback.format_exception_only(error)]
    return f"Error: the filter {strategy.filter_name!r} raised an exception:\n{''.join(lines)}"


def _parse_settings(settings: list[str]) -> dict[str, Any]:
    values = {}
    for text in settings:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"--set {text!r} must read KEY=VALUE, such as --set time_limit=60.")
        key = key.replace("-", "_")
        if key in values:
            raise InputError(f"{key} is set twice. To compare several values, use a sweep file.")
        values[key] = _parse_value(value)
    return values


def _parse_value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text.strip("\"'")
