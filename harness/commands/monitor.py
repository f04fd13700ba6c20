"""The commands for a sweep that has been launched: `status`, `logs`, `cancel` and `collect`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich import get_console

from harness.support.terminal import count, say
from harness.sweep.places import folder_of
from solver.errors import InputError

FolderOrFile = Annotated[
    Path, typer.Argument(metavar="DIR", help="The sweep folder, or the sweep file that made it.")
]
_LISTED = 20


def status(
    folder: FolderOrFile,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the status as one JSON object.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep updating until no run is queued or running.")
    ] = False,
) -> None:
    """Show which runs are running and how far they have got, why any failed, and the time left."""
    from harness.state.status import as_dict, describe
    from harness.state.watching import watch as watch_states

    for state in watch_states(folder_of(folder)):
        if as_json:
            print(json.dumps(as_dict(state)), flush=True)
        else:
            if watch:
                get_console().clear()
            say(describe(state))
        if not (watch and state.can_progress):
            raise typer.Exit(1 if state.needs_attention or state.scheduler_error else 0)


def logs(
    folder: FolderOrFile,
    run: Annotated[
        str, typer.Argument(help="A run's id, the start of one, or INSTANCE/CONFIG.", metavar="RUN")
    ],
) -> None:
    """Show the log of each attempt at one run, oldest first."""
    from harness.folder.sweep_folder import SweepFolder
    from harness.state.logs import logs_of

    title, attempts = logs_of(SweepFolder.open(folder_of(folder)), run)
    say(title if attempts else f"{title} has no log: it has not started here.")
    for attempt, log in attempts:
        say(f"\nAttempt {attempt}: {log}")
        with log.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                say(line.rstrip("\n"))


def cancel(
    folder: FolderOrFile,
    forget: Annotated[
        bool,
        typer.Option(
            "--forget",
            help="If this machine cannot reach the cluster, mark the jobs as cancelled anyway.",
        ),
    ] = False,
) -> None:
    """Cancel this sweep's SLURM jobs and local runs. `resume` launches them again."""
    from harness.folder.sweep_folder import SweepFolder
    from harness.launch.cancel import cancel_sweep

    stopped, lingering = cancel_sweep(SweepFolder.open(folder_of(folder)), forget)
    say(f"Cancelled {count(stopped, 'run')}.")
    if lingering:
        say(f"Not yet ended: {count(lingering, 'run')}. `resume` skips a run until it has ended.")


def collect(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A sweep folder.")],
    others: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="MORE_DIRS", help="Sweep folders whose records are first copied into DIR."
        ),
    ] = None,
    everything: Annotated[
        bool,
        typer.Option(
            "--all", help=f"List every run without a record, not only the first {_LISTED}."
        ),
    ] = False,
) -> None:
    """Merge the records into DIR/results.parquet. Jobs may still be running."""
    from harness import collect as collector
    from harness.folder.merge import merge

    damaged = []
    if others:
        merged = merge(folder, others)
        damaged += merged.damaged
        print(f"Records copied into {folder}: {merged.copied}")
    collection = collector.collect(folder)
    results = collection.results

    statuses = ", ".join(f"{n} {status}" for status, n in results.status.value_counts().items())
    print(f"{len(results)} of {len(collection.expected)} runs have a record", end="")
    print(f": {statuses}." if statuses else ".")
    _print_list(
        "Damaged records, left out",
        [f"{stored.path}: {stored.message}" for stored in (*damaged, *collection.damaged)],
    )
    _print_list(
        "Runs without a record",
        [
            f"{run.run_id}  {run.instance}  {run.label}  seed {run.value('seed')}"
            for run in collection.missing
        ],
        limit=None if everything else _LISTED,
    )
    if (revisions := results.code_revision.nunique()) > 1:
        print(f"The records come from {revisions} revisions of the code; see `code_revision`.")
    if collection.shadow_caution:
        print(collection.shadow_caution)
    if collection.write_error:
        raise InputError(collection.write_error)
    if retired := len(collection.retired):
        print(f"Wrote {folder / collector.RETIRED}: {count(retired, 'run')} not in the sweep file.")
    if partial := collection.partial["run_id"].nunique():
        print(
            f"Wrote {folder / collector.PARTIAL}: the partial work of {count(partial, 'run')},"
            " killed or still running. It counts as no result."
        )
    print(f"Wrote {folder / collector.RESULTS}")


def _print_list(title: str, lines: Sequence[str], limit: int | None = None) -> None:
    if lines:
        shown = lines[:limit]
        print(f"{title} ({len(lines)}):", *shown, sep="\n  ")
        if len(lines) > len(shown):
            print(f"  and {len(lines) - len(shown)} more; --all lists them")
