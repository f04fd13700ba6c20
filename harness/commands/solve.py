"""`cutsweep solve`"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from solver.errors import InputError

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
    from harness.record import Allocation, begin_record, finish_record
    from harness.runs import labelled
    from solver import api
    from solver.cores import available_cores
    from solver.instances.load import load_instance
    from solver.strategy import Strategy

    if mps and (as_json or picture):
        raise InputError("--mps does not solve, so it cannot go with --json or --draw.")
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
    with display.stdout_to_stderr(), display.live_progress(title) as show:
        result = api.solve(loaded, parsed, parameters, on_iteration=show)
    if as_json:
        print(display.as_json(finish_record(record, result)), flush=True)
    else:
        print(title, display.describe(result, network), sep="\n", flush=True)

    if picture:
        draw(network, picture, result.opened, api.overloads(loaded, result, parameters))
        typer.echo(f"Wrote {picture}", err=as_json)
    if result.status not in _SETTLED:
        raise typer.Exit(1)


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
