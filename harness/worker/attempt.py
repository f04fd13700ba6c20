"""Make one attempt at a run: read its inputs, solve it, and store its record and trace."""

import contextlib
import random
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from harness.folder import manifest
from harness.folder.partial import ProgressReport
from harness.folder.store import Store, Stored, encode
from harness.folder.sweep_folder import SweepFolder
from harness.support import provenance
from harness.support.files import follow, is_disk_full
from harness.sweep.runs import Run
from harness.worker import processes
from harness.worker.progress import Publisher, log
from harness.worker.record import begin_record, error_result, finish_record, software
from harness.worker.signals import RunInterruptedError, SignalState, record_signals
from slurm import failures
from slurm.logs import WORKING
from slurm.resources import Resources
from solver.errors import (
    LicenceBusyError,
    LicenceInvalidError,
    LicenceUnavailableError,
    ModelTooLargeError,
)
from solver.result import Result

_T = TypeVar("_T")

DISK_WAIT_S = 600.0
"""The longest wait for disk space, which also ends a minute before the wall time."""
_LICENCE_WAIT_S = 360.0
"""Gurobi's web licence holds a token for five minutes after its run has ended."""
_DISK_PAUSES_S, _LICENCE_PAUSES_S = (0.5, 15.0), (2.0, 30.0)
"""The first and the longest pause between tries. Pauses double, to spare a busy server."""
WALL_RESERVE_MINUTES = 3
"""A run stops waiting for a licence when only its time limit plus this much wall time is left."""


class RecordWriteError(RuntimeError):
    """The run's record could not be stored."""


class SuspendedError(RuntimeError):
    """The run spent part of its time limit suspended."""


@dataclass
class _Work:
    """What a solve leaves behind, even if it ends in an exception."""

    publisher: Publisher
    outputs: dict[str, bytes] = field(default_factory=dict)
    """An external solver's output files, by name."""
    started: float = 0.0
    """The `perf_counter` at which the solve began, after any wait for a licence."""


_CAUSES: dict[type[Exception], failures.Cause] = {
    LicenceInvalidError: failures.LICENCE_INVALID,
    LicenceUnavailableError: failures.LICENCE_UNAVAILABLE,
    ModelTooLargeError: failures.MODEL_TOO_LARGE,
    MemoryError: failures.OUT_OF_MEMORY,
    SuspendedError: failures.PREEMPTED,
    Exception: failures.CRASH,
}


def cause_of(error: Exception) -> str:
    """Return the value of a record's `cause` column for a solve that raised this exception."""
    if is_disk_full(error):
        return failures.LOST.key
    return next(cause.key for kind, cause in _CAUSES.items() if isinstance(error, kind))


def preload() -> None:
    """Do the slow imports and set-up once, so that forked workers need not repeat them.

    Errors are ignored here. The worker meets the same error again, and records it.
    """
    with contextlib.suppress(Exception):
        software()
        from harness.folder.schema import TRACE

        encode([{"attempt": 1}], TRACE, {})
        import_module("harness.worker.external.process")
        import_module("analysis.reading.statuses")
        from solver import api

        api.preload()


def execute(
    folder_path: str | Path,
    run_id: str,
    attempt: int,
    limits: Resources,
    *,
    granted: Resources | None = None,
    supersedes: Sequence[str] = (),
    batch: str = "",
    requeues: int = 0,
) -> Stored:
    """Solve a run, and store and return its record. An exception becomes an `error` record.

    If this attempt already has an intact record, as after a requeue, nothing is solved again.

    Args:
        folder_path: The sweep folder.
        run_id: The run to solve.
        attempt: The number of this attempt, starting at 1.
        limits: The threads, memory and wall time that the solver may use.
        granted: The resources that the record states, if they differ from `limits`.
        supersedes: The tokens of the run's earlier results that this attempt replaces.
        batch: The token of the attempt's batch.
        requeues: How often SLURM has stopped this attempt and put it back in the queue.

    Raises:
        RunInterruptedError: A signal stopped the run, and no record was written.
        RecordWriteError: The record could not be stored.
    """
    granted, wall_time_ends = granted or limits, time.monotonic() + 60 * limits.wall_minutes
    folder = SweepFolder.open(folder_path)
    run = replace(folder.run(run_id), longer_limit=limits.longer_limit)
    if existing := folder.store.get(run_id, attempt, batch):
        if not existing.sound:
            raise _write_failed(f"{existing.path} exists, but {existing.message}")
        log(f"run {run_id} attempt {attempt} already has a record")
        return existing

    record = begin_record(run, attempt, granted)
    record["requeues"] = requeues
    with contextlib.suppress(OSError):
        print(
            f"{WORKING}{run_id} attempt {attempt}: {run.label} on {run.instance}, "
            f"{granted.cores} {'core' if granted.cores == 1 else 'cores'} of {record['host']}",
            file=sys.stderr,
            flush=True,
        )
    # Release 2 can open a folder of an earlier format, and knows no record with a batch's token.
    names_batch = manifest.read_header(folder.path)["format_version"] >= 3
    node, job = provenance.node(), record["slurm_job"]
    start = ProgressReport(started_at=record["started_at"], node=node, job=job)
    with follow(folder.path) as locate:
        publisher = Publisher(lambda: Store(locate()).partial_path(run_id, attempt, batch), start)
        work = _Work(publisher)
        result, findings = _solve_or_fail(folder, run, limits, work)
        record = finish_record(record | findings, result)
        trace = [asdict(row) for row in result.trace]

        def write() -> Stored:
            return Store(locate()).write(
                record,
                trace,
                supersedes,
                run.longer_limit,
                batch=batch if names_batch else "",
                outputs=work.outputs,
                cuts=result.cut_log,
            )

        try:
            wait_s = min(DISK_WAIT_S, wall_time_ends - 60 - time.monotonic())
            stored = when_space_is_free(write, wait_s)
        except OSError as error:
            # The log may then be all that is left of hours of work.
            log(f"unsaved outcome: {record!r}")
            raise _write_failed(str(error)) from error
        if stored.is_complete:
            publisher.discard()
    log(f"recorded {result.status} after {result.time_s:.2f} s, objective {result.objective}")
    return stored


def _solve_or_fail(
    folder: SweepFolder, run: Run, limits: Resources, work: _Work
) -> tuple[Result, dict[str, Any]]:
    """Return the run's result, which may be an error, and the columns `cause` and `suspended`."""
    threads, cause = run.value("threads") or limits.cores, None
    work.started, oom_kills = time.perf_counter(), processes.oom_kills()
    with record_signals() as signals:
        try:
            result = _solve(folder, run, threads, limits, work, signals)
            _check_time_limit(result, run, signals)
        except Exception as error:
            with contextlib.suppress(Exception):  # The solver may be in no state to answer.
                work.publisher.flush()
            if stop := error.signal if isinstance(error, RunInterruptedError) else signals.stop:
                log(f"interrupted by {stop.name}; no record is written")
                raise RunInterruptedError(stop) from error
            with contextlib.suppress(OSError):
                traceback.print_exc()
            time_s = time.perf_counter() - work.started
            result = error_result(error, time_s, threads, work.publisher.trace)
            cause = cause_of(error)
            # The kernel may have chosen a helper process, whose loss the solve saw as a crash.
            if cause == failures.CRASH.key and processes.oom_kills() > oom_kills:
                cause = failures.OUT_OF_MEMORY.key
                kill = "The kernel killed a process for lack of memory, and then: "
                result = replace(result, message=kill + result.message)
            log(f"error ({cause}): {result.message}")
    return result, {"cause": cause, "suspended": signals.suspended}


def when_space_is_free(write: Callable[[], _T], timeout_s: float) -> _T:
    """Call `write`, and try again for up to `timeout_s` while it fails for lack of disk space."""
    deadline, (pause_s, longest_s) = time.monotonic() + timeout_s, _DISK_PAUSES_S
    while True:
        try:
            return write()
        except OSError as error:
            left_s = deadline - time.monotonic()
            if not is_disk_full(error) or left_s <= 0:
                raise
        # The system's own words are left out, or a later failure would be blamed on the disk.
        log(f"waiting up to {left_s:.0f} s for disk space")
        time.sleep(min(pause_s, left_s))
        pause_s = min(2 * pause_s, longest_s)


def _solve(
    folder: SweepFolder,
    run: Run,
    threads: int,
    limits: Resources,
    work: _Work,
    signals: SignalState,
) -> Result:
    """Solve the run. If the licence server is busy at the start, wait for it and try again.

    The wait is not part of the run's time. A solve that has made progress is never restarted.
    """
    parameters = folder.inputs.parameters(run).model_copy(update={"threads": threads})
    if run.external:
        from harness.worker.external import process

        solver, file = folder.inputs.solver(run), folder.inputs.file(run)
        return process.solve(solver, file, parameters, limits.mem_gb, work.publisher, work.outputs)
    from solver import api

    instance, strategy = folder.inputs.instance(run), folder.inputs.strategy(run)
    spare_s = 60 * (limits.wall_minutes - WALL_RESERVE_MINUTES) - parameters.time_limit
    deadline = time.monotonic() + min(_LICENCE_WAIT_S, spare_s)
    pause_s, longest_s = _LICENCE_PAUSES_S
    while True:
        try:
            return api.solve(
                instance,
                strategy,
                parameters,
                on_iteration=work.publisher.trace.append,
                on_progress=work.publisher.on_progress,
                memory_gb=limits.mem_gb,
            )
        except LicenceBusyError as error:
            left_s = deadline - time.monotonic()
            if work.publisher.trace or left_s <= 0:
                raise
            log(f"waiting up to {left_s:.0f} s for a licence: {error}")
        # The pause is random, or an array's tasks would all ask at the same moment.
        time.sleep(min(random.SystemRandom().uniform(pause_s / 2, pause_s), left_s))
        pause_s = min(2 * pause_s, longest_s)
        work.started, signals.suspended = time.perf_counter(), False


def _check_time_limit(result: Result, run: Run, signals: SignalState) -> None:
    """Raise an error if a `time_limit` result is due to a suspension or a signal."""
    if result.status != "time_limit":
        return
    if signals.suspended:
        raise SuspendedError("the run was suspended, so it did not get its full time limit")
    if signals.stop and result.time_s < run.value("time_limit"):
        raise RunInterruptedError(signals.stop)


def _write_failed(reason: str) -> RecordWriteError:
    log(f"error: cannot write the record: {reason}")
    return RecordWriteError(f"cannot write the record: {reason}")
