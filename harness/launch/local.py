"""Launch a sweep's missing runs on this machine, and show their progress."""

import os
import re
import select
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Literal

from rich import get_console
from rich.console import Group
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.text import Text

from harness.folder.sweep_folder import SweepFolder
from harness.launch.fairness import fairness_warnings
from harness.launch.plan import RetryOptions, explain_empty_plan, plan
from harness.launch.policies import LocalPolicy
from harness.state import heartbeat
from harness.state.attempts import Attempt
from harness.state.ledger import Batch, ConcurrentUpdateError, Ledger
from harness.state.progress import format_progress, progress_of
from harness.state.status import retired_lines
from harness.state.sweep_state import read_state_for_launch
from harness.support import provenance
from harness.support.files import follow
from harness.support.system import is_posix
from harness.support.terminal import count, printable, say
from slurm import failures
from slurm.logs import EXITED, STARTED
from slurm.resources import THREAD_VARIABLES

_TICK_S, _LINE_INTERVAL_S = 1.0, 60.0

_Event = tuple[Literal["started", "ended", "tick"], Attempt | None]
"""An attempt has started or ended, or a second has passed in which none did."""


def launch(path: Path, policy: LocalPolicy, options: RetryOptions) -> None:
    """Run what the sweep folder at `path` lacks, and return when the runs have ended."""
    ledger = Ledger(path)
    last_cancellation = ledger.last_cancellation()
    with ExitStack() as stack:
        while True:
            state = read_state_for_launch(path)
            folder = state.folder
            planned = plan(state.runs, policy, options, folder.slurm.max_attempts)
            if not planned:
                say(explain_empty_plan(state, options))
                return
            retired = retired_lines(state.retired_counts(), path)
            warnings = [*fairness_warnings(state, planned), *retired]
            folder.upgrade_format()
            revision = provenance.code_revision()
            batch = Batch.create(state.next_number, "local", folder.name, revision, planned)
            lock = stack.enter_context(heartbeat.hold(ledger.heartbeat_file(batch)))
            with suppress(ConcurrentUpdateError):
                ledger.add(batch)
                break

        ledger.failure_counter(None).reset()
        for warning in warnings:
            say(warning)
        threads = " or ".join(map(str, sorted({given.cores for given in batch.resources})))
        at_once = min(policy.jobs, len(planned))
        say(f"{count(len(planned), 'run')} in {path}: {at_once} at once, threads = {threads}.")
        events = (
            _run_in_background(ledger, batch, policy, lock, last_cancellation)
            if is_posix()
            else _run_one_by_one(ledger, batch)
        )
        locate = stack.enter_context(follow(path)) if is_posix() else lambda: path
        _show_progress(folder, stack.enter_context(closing(events)), total=len(planned))
        if not ledger.holds(batch):
            raise OSError(_moved_message(path, locate()))


def _moved_message(old: Path, new: Path) -> str:
    if new == old:
        return f"{old} was moved or deleted, so no further runs were started."
    return (
        f"{old} was moved, so no further runs were started. The records are in {new}."
        f" To go on: cutsweep resume --local {shlex.quote(str(new))}"
    )


def _show_progress(folder: SweepFolder, events: Iterator[_Event], total: int) -> None:
    """Print a line for each attempt that ends, and name those that are running.

    A terminal shows them below a progress bar. A file or pipe gets a line for each now and then.
    """
    runs, screen = {run.run_id: run for run in folder.runs}, get_console()
    bar = Progress(BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=screen)
    task, running, ended = bar.add_task("", total=total), dict[int, Attempt](), 0
    interval_s = _TICK_S if screen.is_terminal else _LINE_INTERVAL_S
    due = time.monotonic() + interval_s

    def describe(attempt: Attempt) -> str:
        run = runs[attempt.run_id]
        values = format_progress(progress_of(folder.store, run, attempt))
        elapsed = values.pop("elapsed")
        known = "".join(f", {name} {text}" for name, text in values.items() if text != "-")
        return printable(f"  running for {elapsed}: {run.instance}, {run.label}{known}")

    live = Live(bar, console=screen, transient=True, auto_refresh=False)
    with live if screen.is_terminal else nullcontext():
        for kind, attempt in events:
            if attempt and kind == "started":
                running[attempt.index] = attempt
            elif attempt:
                running.pop(attempt.index, None)
                run, ended = runs[attempt.run_id], ended + 1
                say(f"[{ended}/{total}] {run.instance}, {run.label}: {_outcome(folder, attempt)}")
                bar.advance(task)
            if time.monotonic() >= due:
                due, lines = time.monotonic() + interval_s, map(describe, running.values())
                if screen.is_terminal:
                    live.update(Group(bar, *map(Text, lines)), refresh=True)
                elif running:
                    say("\n".join(lines))


def _outcome(folder: SweepFolder, attempt: Attempt) -> str:
    if stored := folder.store.get(attempt.run_id, attempt.number, attempt.batch.token):
        return f"{stored.status} in {stored.time_s:.2f} s"
    if not attempt.ledger.holds(attempt.batch):
        return "ended after the folder was moved or deleted"
    failure = attempt.diagnose()
    if failure.cause is failures.SKIPPED:
        return f"skipped, since {failure.evidence}"
    return f"no record ({failure.cause.name})"


def _run_in_background(
    ledger: Ledger, batch: Batch, policy: LocalPolicy, lock: int, last_cancellation: str
) -> Generator[_Event, None, None]:
    """Start the batch's supervisor in a process of its own, and yield what it reports.

    The workers inherit the heartbeat's `lock`, so the batch is alive as long as one of them is.
    """
    arguments = map(str, (ledger.folder, batch.key, policy.jobs, policy.cores, last_cancellation))
    threads = max(given.cores for given in batch.resources)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "harness.worker.local_batch", *arguments],
        env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        pass_fds=[lock],
        start_new_session=True,  # Ctrl-C and Ctrl-Z are for the launcher, not for a timed solve.
    ) as supervisor:
        assert supervisor.stdin and supervisor.stdout
        try:
            yield from _read_events(supervisor.stdout, ledger, batch)
        finally:
            supervisor.stdin.close()
            supervisor.wait()
    if supervisor.returncode not in (0, -signal.SIGTERM):  # `cancel` may send that signal.
        raise OSError(
            f"The process that starts the runs ended with status {supervisor.returncode}. All"
            " records are kept. To continue, use `resume --local`."
        )


def _read_events(pipe: IO[bytes], ledger: Ledger, batch: Batch) -> Iterator[_Event]:
    # After Gurobi has run in this process, Ctrl-C no longer interrupts a plain read.
    while True:
        if not select.select([pipe], [], [], _TICK_S)[0]:
            yield "tick", None
        elif not (line := pipe.readline()):
            return
        elif found := re.fullmatch(rb"([+-])([0-9]+)\n", line):
            yield "started" if found[1] == b"+" else "ended", Attempt(ledger, batch, int(found[2]))


def _run_one_by_one(ledger: Ledger, batch: Batch) -> Generator[_Event, None, None]:
    """Make each attempt in a new Python process. The trials of a dry run on Windows need this."""
    for index in range(len(batch.tasks)):
        attempt = Attempt(ledger, batch, index)
        yield "started", attempt
        attempt.log.parent.mkdir(parents=True, exist_ok=True)
        task = "harness.launch.task", str(ledger.folder), batch.key, str(index)
        threads = dict.fromkeys(THREAD_VARIABLES, str(attempt.resources.cores))
        with attempt.log.open("ab", buffering=0) as log:
            log.write(f"{STARTED} {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}\n".encode())
            with subprocess.Popen(
                [sys.executable, "-P", "-m", *task],
                env=os.environ | threads | {"PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            ) as worker:
                timer = threading.Timer(
                    60 * attempt.resources.wall_minutes, _kill, [worker, attempt]
                )
                timer.start()
                try:
                    status = worker.wait()
                finally:
                    timer.cancel()
            log.write(f"\n{EXITED} {status}\n".encode())
        yield "ended", attempt


def _kill(worker: subprocess.Popen[bytes], attempt: Attempt) -> None:
    killed = failures.Failure(failures.WALL_TIME, "the run was killed at its wall time")
    failures.write_cause(attempt.log, killed)
    worker.terminate()
