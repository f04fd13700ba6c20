"""Launch a sweep's missing runs on this machine, and show their progress."""

import os
import select
import subprocess
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import IO

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from harness.folder.sweep_folder import SweepFolder
from harness.launch.fairness import fairness_warnings
from harness.launch.plan import RetryOptions, explain_empty_plan, plan
from harness.launch.policies import LocalPolicy
from harness.state import heartbeat
from harness.state.attempts import Attempt
from harness.state.ledger import Batch, ConcurrentUpdateError, Ledger
from harness.state.status import retired_lines
from harness.state.sweep_state import read_state_for_launch
from harness.support import provenance
from harness.support.terminal import console, count, say
from slurm import failures
from slurm.resources import THREAD_VARIABLES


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
        ended = _run_in_background(ledger, batch, policy, lock, last_cancellation)
        _show_progress(folder, stack.enter_context(closing(ended)), total=len(planned))


def _show_progress(folder: SweepFolder, ended: Iterator[Attempt], total: int) -> None:
    runs, screen = {run.run_id: run for run in folder.runs}, console()
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        for position, attempt in enumerate(bar.track(ended, total=total), start=1):
            run = runs[attempt.run_id]
            say(f"[{position}/{total}] {run.instance}, {run.label}: {_outcome(folder, attempt)}")


def _outcome(folder: SweepFolder, attempt: Attempt) -> str:
    if stored := folder.store.get(attempt.run_id, attempt.number):
        return f"{stored.status} in {stored.time_s:.2f} s"
    failure = attempt.diagnose()
    if failure.cause is failures.SKIPPED:
        return f"skipped, since {failure.evidence}"
    return f"no record ({failure.cause.name})"


def _run_in_background(
    ledger: Ledger, batch: Batch, policy: LocalPolicy, lock: int, last_cancellation: str
) -> Generator[Attempt, None, None]:
    """Start the batch's supervisor in a process of its own, and yield each attempt as it ends.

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
            yield from (Attempt(ledger, batch, index) for index in _read_indices(supervisor.stdout))
        finally:
            supervisor.stdin.close()
            supervisor.wait()
    if supervisor.returncode:
        raise OSError(
            f"The process that starts the runs ended with status {supervisor.returncode}. All"
            " records are kept. To continue, use `resume --local`."
        )


def _read_indices(pipe: IO[bytes]) -> Iterator[int]:
    # After Gurobi has run in this process, Ctrl-C no longer interrupts a plain read.
    while select.select([pipe], [], []) and (line := pipe.readline()):
        if line.strip().isdigit():
            yield int(line)
