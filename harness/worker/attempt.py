"""Make one attempt at a run: read its inputs, solve it, and store its record and trace."""

import contextlib
import random
import sys
import time
import traceback
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path

from harness.folder.store import Stored, encode
from harness.folder.sweep_folder import SweepFolder
from harness.sweep.runs import Run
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
from solver.result import Iteration, Result

_LOG_INTERVAL_S = 30.0
_LICENCE_WAIT_S = 360.0
"""Gurobi's web licence holds a token for five minutes after its run has ended."""
WALL_RESERVE_MINUTES = 3
"""A run stops waiting for a licence when only its time limit plus this much wall time is left."""


class RecordWriteError(RuntimeError):
    """The run's record could not be stored."""


class SuspendedError(RuntimeError):
    """The run spent part of its time limit suspended."""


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

    Raises:
        RunInterruptedError: A signal stopped the run, and no record was written.
        RecordWriteError: The record could not be stored.
    """
    granted = granted or limits
    folder = SweepFolder.open(folder_path)
    run = replace(folder.run(run_id), longer_limit=limits.longer_limit)
    if existing := folder.store.get(run_id, attempt):
        if not existing.sound:
            raise _write_failed(f"{existing.path} exists, but {existing.message}")
        log(f"run {run_id} attempt {attempt} already has a record")
        return existing

    record = begin_record(run, attempt, granted)
    print(
        f"{WORKING}{run_id} attempt {attempt}: {run.label} on {run.instance}, "
        f"{granted.cores} cores of {record['host']}",
        file=sys.stderr,
        flush=True,
    )
    threads = run.value("threads") or limits.cores
    progress = _Progress()
    with record_signals() as signals:
        try:
            result = _solve(folder, run, threads, limits, progress, signals)
            _check_time_limit(result, run, signals)
        except Exception as error:
            if stop := error.signal if isinstance(error, RunInterruptedError) else signals.stop:
                log(f"interrupted by {stop.name}; no record is written")
                raise RunInterruptedError(stop) from error
            traceback.print_exc()
            record["cause"] = cause_of(error)
            result = progress.failure(error, threads)
            log(f"error ({record['cause']}): {result.message}")

    record = finish_record(record | {"suspended": signals.suspended}, result)
    try:
        trace = [asdict(row) for row in result.trace]
        stored = folder.store.write(record, trace, supersedes, run.longer_limit)
    except OSError as error:
        # The log is then all that is left of hours of work.
        log(f"unsaved outcome: {result!r}")
        raise _write_failed(str(error)) from error
    log(f"recorded {result.status} after {result.time_s:.2f} s, objective {result.objective}")
    return stored


class _Progress:
    """Logs a line now and then, and keeps the trace in case the solve ends in an exception."""

    def __init__(self) -> None:
        self.trace: list[Iteration] = []
        self.started = time.perf_counter()
        self._next_line_s = _LOG_INTERVAL_S

    def __call__(self, row: Iteration) -> None:
        self.trace.append(row)
        if row.time_s >= self._next_line_s:
            self._next_line_s = row.time_s + _LOG_INTERVAL_S
            log(
                f"{row.time_s:.0f} s, iteration {row.iteration}, bound {row.bound}, "
                f"incumbent {row.incumbent}"
            )

    def failure(self, error: Exception, threads: int) -> Result:
        return error_result(error, time.perf_counter() - self.started, threads, self.trace)


def _solve(
    folder: SweepFolder,
    run: Run,
    threads: int,
    limits: Resources,
    progress: _Progress,
    signals: SignalState,
) -> Result:
    """Solve the run. If the licence server is busy at the start, wait for it and try again.

    The wait is not part of the run's time. A solve that has made progress is never restarted.
    """
    parameters = run.parameters.model_copy(update={"threads": threads})
    if run.external:
        from harness.worker.external import process

        return process.solve(
            folder.inputs.solver(run), folder.inputs.file(run), parameters, limits.mem_gb
        )
    from solver import api

    instance, strategy = folder.inputs.instance(run), folder.inputs.strategy(run)
    spare_s = 60 * (limits.wall_minutes - WALL_RESERVE_MINUTES) - parameters.time_limit
    deadline, pause_s = time.monotonic() + min(_LICENCE_WAIT_S, spare_s), 2.0
    while True:
        try:
            return api.solve(
                instance, strategy, parameters, on_iteration=progress, memory_gb=limits.mem_gb
            )
        except LicenceBusyError as error:
            left_s = deadline - time.monotonic()
            if progress.trace or left_s <= 0:
                raise
            log(f"waiting up to {left_s:.0f} s for a licence: {error}")
        # The pause is random, or an array's tasks would all ask at the same moment.
        time.sleep(min(random.SystemRandom().uniform(pause_s / 2, pause_s), left_s))
        pause_s = min(2 * pause_s, 30)
        progress.started, signals.suspended = time.perf_counter(), False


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


def log(text: str) -> None:
    """Write a line to the run's log, which is standard error."""
    print(f"cutsweep: {text}", file=sys.stderr, flush=True)
