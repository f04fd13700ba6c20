"""The causes for which a task can fail, their remedies, and how a cause is established.

A failure that the worker can catch is in the run's record. For any other, the evidence is used in
this order:

1. SLURM's final state of the task, if that names a cause.
2. The *cause file* beside the log, written by whichever of our processes saw the cause.
3. SLURM's own messages in the log. They are all that is left on a site without accounting, once
   squeue has forgotten the job.
4. The exit status.
"""

import contextlib
import json
import signal
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from slurm import logs

CAUSE_SUFFIX = ".cause"
"""The cause file of `7.log` is `7.cause`."""
UNACCOUNTED = "UNACCOUNTED"
"""Stands in for a task's final state while SLURM's accounting, which knows it, is down."""
RETIRED = "the run has left the sweep file"
HALTED = "max_failures runs in a row have failed"
"""The two reasons for which a task is skipped."""
UNCOUNTED_STATUSES = (0, 129, 130, 143)
"""The exit statuses that `max_failures` does not count: success, SIGHUP, SIGINT and SIGTERM."""
KILLED_STATUS = 137
"""The exit status after SIGKILL."""


class Retry(Enum):
    """When `resume` launches a failed run again."""

    ALWAYS = "always"
    CAPPED = "up to `max_attempts`"
    ON_REQUEST = "on request"


@dataclass(frozen=True)
class Cause:
    """One reason for which runs fail."""

    key: str
    """Its name in records and cause files."""
    name: str
    """Its name in the output of `status`."""
    retry: Retry
    remedy: str
    states: tuple[str, ...] = ()
    """The final states by which SLURM reports it."""
    messages: tuple[str, ...] = ()
    """Phrases that report it in a log: SLURM's, the system's, or those of releases that wrote no
    cause file. They are plain text, since patterns would be too slow for thousands of logs."""


OUT_OF_MEMORY = Cause(
    "out_of_memory",
    "out of memory",
    Retry.ON_REQUEST,
    "Give these runs more memory with `resume --mem-gb N`.",
    states=("OUT_OF_MEMORY",),
    messages=("exceeded memory limit", "oom-kill", "oom_kill", ": Out Of Memory"),
)
PREEMPTED = Cause(
    "preempted",
    "pre-empted",
    Retry.CAPPED,
    "Use `resume`. If it recurs, set a partition or QOS that is not pre-empted and `submit` again.",
    states=("PREEMPTED",),
    messages=("DUE TO PREEMPTION", "DUE TO JOB REQUEUE"),
)
WALL_TIME = Cause(
    "wall_time",
    "wall time",
    Retry.ON_REQUEST,
    "Give these runs a longer wall time with `resume --wall-minutes N`.",
    states=("TIMEOUT", "DEADLINE"),
    messages=("DUE TO TIME LIMIT",),
)
NODE_FAILURE = Cause(
    "node_failure",
    "node failure",
    Retry.CAPPED,
    "Use `resume`. If one node keeps failing, `exclude` it in the `sbatch` table and `submit`"
    " again.",
    states=("NODE_FAIL", "BOOT_FAIL"),
    messages=("DUE TO NODE FAILURE", "Node failure on"),
)
CANCELLED = Cause(
    "cancelled",
    "cancelled",
    Retry.ALWAYS,
    "Use `resume` to launch these runs again.",
    states=("CANCELLED",),
    messages=("CANCELLED AT",),
)
LICENCE_UNAVAILABLE = Cause(
    "licence_unavailable",
    "licence unavailable",
    Retry.CAPPED,
    "Check that the nodes have a Gurobi licence with at least `max_parallel` tokens, and `resume`."
    ' Or set `backend = "scip"`, which needs no licence, and `run` or `submit` the sweep file'
    " again.",
)
LICENCE_INVALID = Cause(
    "licence_invalid",
    "licence expired or for another version",
    Retry.ON_REQUEST,
    "Install the version of gurobipy that the message names, or renew the licence. Then use"
    " `resume --all`.",
)
MODEL_TOO_LARGE = Cause(
    "model_too_large",
    "model too large for the licence",
    Retry.ON_REQUEST,
    'Install a full licence and use `resume --all`, or set `backend = "scip"` and `run` or'
    " `submit` the sweep file again.",
)
NO_START = Cause(
    "no_start",
    "failed to start",
    Retry.CAPPED,
    "Use `resume`. If it recurs, correct `setup` or `python` in [slurm] and `submit` again.",
)
UNEXPLAINED = Cause(
    "unexplained",
    "not yet explained",
    Retry.CAPPED,
    "The job has ended, but SLURM's accounting is down and cannot say why. Try `status` again"
    " later, or use `resume`.",
)
LOST = Cause(
    "lost",
    "lost",
    Retry.CAPPED,
    "The run was killed, or its record is missing or damaged. Check the disk quota and `resume`.",
    messages=("cannot write the record", "No space left on device", "Disk quota exceeded"),
)
CRASH = Cause(
    "crash",
    "crash",
    Retry.ON_REQUEST,
    "Read the run's log with `logs`. If the fault is in your code or `setup`, correct it and `run`"
    " or `submit` the sweep file again, since `resume` uses the stored copies. If it is elsewhere,"
    " fix it and use `resume --all`.",
)
CAUSES = (
    OUT_OF_MEMORY, PREEMPTED, WALL_TIME, NODE_FAILURE, CANCELLED, LICENCE_UNAVAILABLE,
    LICENCE_INVALID, MODEL_TOO_LARGE, NO_START, UNEXPLAINED, LOST, CRASH,
)  # fmt: skip
"""In the order in which their messages count: SLURM also logs a memory kill as a cancellation."""
SKIPPED = Cause("skipped", "skipped", Retry.ALWAYS, "", messages=(RETIRED, HALTED))
"""The task did not try its run. That is no failure, and it does not count as an attempt."""

_BY_KEY = {cause.key: cause for cause in (*CAUSES, SKIPPED)}
_BY_STATE = {state: cause for cause in CAUSES for state in cause.states}
_MAY_BE_REQUEUED = (PREEMPTED, NODE_FAILURE)
_LAST_SIGNAL = 31  # The higher ones are real-time signals, so such a status is a program's own.
_DISK_REFUSED = "is empty, so the disk was probably full"


@dataclass(frozen=True, slots=True)
class Failure:
    """Why one attempt has no result."""

    cause: Cause
    evidence: str
    """One line for the user, which shows how the cause is known."""

    def to_json(self) -> str:
        return json.dumps({"cause": self.cause.key, "evidence": self.evidence})


def cause_named(key: str | None) -> Cause:
    """Return the cause that a record or cause file names. An unknown name counts as a crash."""
    return _BY_KEY.get(key or "", CRASH)


def write_cause(log: Path, failure: Failure) -> None:
    """Write the cause file beside a log. If the disk refuses it, weaker evidence will be used."""
    with contextlib.suppress(OSError):
        log.with_suffix(CAUSE_SUFFIX).write_bytes(failure.to_json().encode())


def clear_cause(log: Path) -> None:
    """Delete the cause file that an earlier start of a requeued task left beside its log."""
    with contextlib.suppress(OSError):
        log.with_suffix(CAUSE_SUFFIX).unlink()


def read_cause(log: Path) -> Failure | None:
    """Return what the cause file beside a log says, or None if it is missing or damaged."""
    try:
        fields = json.loads(log.with_suffix(CAUSE_SUFFIX).read_bytes())
        return Failure(cause_named(fields["cause"]), str(fields["evidence"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def has_exited(log: Path) -> bool:
    """Tell from its files whether a task has exited and is not about to be requeued."""
    text = logs.since_last_start(log)
    if logs.EXITED not in text or _from_messages(text, *_MAY_BE_REQUEUED):
        return False
    reported = read_cause(log)
    return reported is None or reported.cause not in _MAY_BE_REQUEUED


def diagnose(state: str, log: Path, pack_log: Path | None = None) -> Failure:
    """Work out why an attempt that has ended left no record.

    Args:
        state: SLURM's final state of the attempt's task, or "" if that is unknown.
        log: The attempt's log.
        pack_log: The task's log, if the attempt shared its task with others.
    """
    text = logs.since_last_start(log)
    reported = read_cause(log) if text else None
    if pack_log is None:
        return _or_disk_full(_diagnose(state, reported, text), log)

    status = logs.exit_status(text)
    if status is None:  # The task ended under this attempt, so the two share their cause.
        of_task = logs.since_last_start(pack_log)
        reported = reported or (read_cause(pack_log) if of_task else None)
        if text and of_task.startswith(logs.STARTED):
            of_task = "\n" + of_task.partition("\n")[2]
        return _or_disk_full(_diagnose(state, reported, text + of_task), log, pack_log)
    # The task went on, so its final state is about other attempts. The exception is a kill for
    # memory: the kernel ends one process, and SLURM reports that when the whole task has ended.
    if status == KILLED_STATUS and not reported:
        of_task_failure = diagnose(state, pack_log)
        if of_task_failure.cause is OUT_OF_MEMORY:
            return of_task_failure
    return _or_disk_full(_diagnose("", reported, text), log)


def _or_disk_full(failure: Failure, *log_files: Path) -> Failure:
    """Replace a guess by the evidence of a full disk: a file that was created, but stayed empty."""
    if failure.cause in (NO_START, LOST, CRASH):
        for log in log_files:
            for file in (log, log.with_suffix(CAUSE_SUFFIX)):
                with contextlib.suppress(OSError):
                    if file.stat().st_size == 0:
                        return Failure(LOST, f"{file.name} {_DISK_REFUSED}")
    return failure


def _diagnose(state: str, reported: Failure | None, text: str) -> Failure:
    skipped = reported or _from_messages(text, SKIPPED)
    if skipped and skipped.cause is SKIPPED:
        return skipped
    cause = _BY_STATE.get(state)
    if cause is None:
        return reported or _from_messages(text, *CAUSES) or _from_exit_status(state, text)
    # Depending on its version and set-up, SLURM carries out these two by cancelling the job.
    candidates = (OUT_OF_MEMORY, PREEMPTED, CANCELLED) if cause is CANCELLED else (cause,)
    return _from_messages(text, *candidates) or Failure(cause, f"the task ended as {state}")


def _from_messages(text: str, *causes: Cause) -> Failure | None:
    for cause in causes:
        for message in cause.messages:
            if message in text:
                return Failure(cause, _line_with(message, text))
    return None


def _from_exit_status(state: str, text: str) -> Failure:
    status, last_line = logs.exit_status(text), _last_line(text)
    if status is None and state == UNACCOUNTED:
        return Failure(UNEXPLAINED, last_line or "the task has left the queue")
    if status is None:
        fallback = f"the task ended as {state}" if state else "the task left no log and no state"
        return Failure(NO_START if state == "FAILED" and not text else LOST, last_line or fallback)

    cause = CRASH
    if status in (*UNCOUNTED_STATUSES, KILLED_STATUS):
        cause = LOST
    # An error of allocation counts only if the process died of it, and not if it was survived.
    elif status == logs.SIGNALLED + signal.SIGABRT and "std::bad_alloc" in text:
        cause, last_line = OUT_OF_MEMORY, _line_with("std::bad_alloc", text)
    elif status == 1 and last_line.partition(":")[0].endswith("MemoryError"):
        cause = OUT_OF_MEMORY
    elif text.startswith(logs.STARTED) and logs.WORKING not in text:
        cause, last_line = NO_START, " ".join(logs.last_lines(text)[-3:])
    number = status - logs.SIGNALLED
    ending = f"ended by signal {number}" if 0 < number <= _LAST_SIGNAL else f"exit status {status}"
    return Failure(cause, f"{ending} after: {last_line}" if last_line else ending)


def _last_line(text: str) -> str:
    """Return the heading of Python's crash dump, or else the last line that is not srun's."""
    if "Fatal Python error" in text:
        return _line_with("Fatal Python error", text)
    own = (line for line in reversed(logs.last_lines(text)) if not line.startswith("srun:"))
    return next(own, "")


def _line_with(phrase: str, text: str) -> str:
    start = text.rfind("\n", 0, text.index(phrase)) + 1
    return text[start:].partition("\n")[0].strip()
