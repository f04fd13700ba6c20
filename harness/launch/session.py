"""The course of `run`, `submit` and `resume`, from the launch to the last word and exit code."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

import typer

from harness.folder import SweepFolder
from harness.launch import cluster, local, waiting
from harness.launch.ledger import Ledger
from harness.launch.machine import Share
from harness.launch.overview import describe
from harness.launch.plan import Request
from harness.launch.state import survey
from harness.terminal import count, say
from slurm.client import OutOfReachError, RefusedError, SchedulerError
from solver.errors import InputError

EXIT_FAILED, EXIT_INTERRUPTED = 1, 130


def on_this_machine(path: Path, share: Share, request: Request) -> None:
    with _explained(path):
        local.launch(path, share, request)
    conclude(path, summary=True)


def on_the_cluster(path: Path, request: Request, wait: bool) -> None:
    cancelled = Ledger(path).cancellation()
    with _explained(path):
        held_back = cluster.launch(path, request)
        if held_back:
            cure = "as room appears" if wait else "by `resume --wait`, or by a later `resume`"
            say(f"The site's quota is full. {count(len(held_back), 'run')} will be sent {cure}.")
        if wait:
            waiting.wait(path, request, held_back, cancelled)
    if not wait:
        say(f"Follow it with: cutsweep status {shlex.quote(str(path))}")
    conclude(path, summary=wait)


def conclude(path: Path, summary: bool) -> None:
    """Print the state, and exit with 1 if runs have failed."""
    folder = SweepFolder.open(path)
    state = survey(folder)
    if summary:
        _print_summary(path)
    say(describe(folder, state))
    if state.counts()["failed"]:
        raise typer.Exit(EXIT_FAILED)


def _print_summary(path: Path) -> None:
    import analysis
    from harness.collect import collect

    collection = collect(path)
    if collection.write_error:
        say(collection.write_error)
    if len(collection.results):
        settings = collection.report_settings
        analysis.print_summary(collection.results, expected=collection.expected, **settings)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    quoted = shlex.quote(str(path))
    try:
        yield
    except RefusedError as error:
        raise InputError(f"{error}\nAfter an edit of the sweep file, `submit` it again.") from None
    except OutOfReachError as error:
        if not survey(SweepFolder.open(path)).scheduler_error:
            raise InputError(
                f"Cannot submit: {error}. To solve here, use: cutsweep resume --local {quoted}"
            ) from None
        raise OSError(
            f"Jobs of this sweep may still be running: {error}. Nothing was launched."
            f" If they have ended, say so with: cutsweep cancel --forget {quoted}"
        ) from None
    except SchedulerError as error:
        raise OSError(
            f"The scheduler could not be asked: {error}\nNothing more was launched."
            f" When it is back, use: cutsweep resume {quoted}"
        ) from None
    except KeyboardInterrupt:
        say(f"\nInterrupted. Records and submitted jobs remain. See: cutsweep status {quoted}")
        raise typer.Exit(EXIT_INTERRUPTED) from None
