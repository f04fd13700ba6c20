"""The one table of why tasks fail, and what to do about it."""

import os
import re
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from pathlib import Path

STARTED = "== task started at"
EXITED = "== task exited with status"
"""Lines in a task's log. A requeued task appends to its log, so only the last start counts."""
_TAIL_BYTES = 1 << 15


class Retry(Enum):
    ALWAYS = "always"
    CAPPED = "up to `max_attempts`"
    ON_REQUEST = "on request"


@dataclass(frozen=True)
class Cause:
    name: str
    retry: Retry
    remedy: str
    states: tuple[str, ...] = ()
    """The scheduler's words for it."""
    sign: str = ""
    """A pattern for the line that gives it away in a log."""


OUT_OF_MEMORY = Cause(
    "out of memory",
    Retry.ON_REQUEST,
    "Give these runs more with `resume --mem-gb N`.",
    ("OUT_OF_MEMORY",),
    r"exceeded .*memory limit|oom[-_]kill|Out Of Memory|^\S*MemoryError|std::bad_alloc",
)
PREEMPTED = Cause(
    "pre-empted",
    Retry.CAPPED,
    "Use `resume`. If it recurs, choose a partition or QOS that is not pre-empted.",
    ("PREEMPTED",),
    r"DUE TO (PREEMPTION|JOB REQUEUE)",
)
WALL_TIME = Cause(
    "wall time",
    Retry.ON_REQUEST,
    "Give these runs longer with `resume --wall-minutes N`.",
    ("TIMEOUT", "DEADLINE"),
    r"DUE TO TIME LIMIT",
)
NODE_FAILURE = Cause(
    "node failure",
    Retry.CAPPED,
    "Use `resume`. If one node keeps failing, `exclude` it in the `sbatch` table.",
    ("NODE_FAIL", "BOOT_FAIL"),
    r"DUE TO NODE FAILURE|Node failure on",
)
CANCELLED = Cause("cancelled", Retry.ALWAYS, "Use `resume`.", ("CANCELLED",), r"\*\*\* .*CANCELLED")
LICENCE_UNAVAILABLE = Cause(
    "licence unavailable",
    Retry.CAPPED,
    "Check the licence on the nodes, keep `max_parallel` within its tokens, and `resume`."
    ' `backend = "scip"` needs no licence.',
)
MODEL_TOO_LARGE = Cause(
    "model too large for the licence",
    Retry.ON_REQUEST,
    'Install a full licence and use `resume --all`, or set `backend = "scip"`.',
)
CRASH = Cause(
    "crash",
    Retry.ON_REQUEST,
    "Read the run's log with `logs`, remove the cause, and use `resume --all`.",
    # 129, 130, 137 and 143 are signals from outside: HUP, INT, KILL and TERM.
    sign=rf"^{EXITED} (?!(0|129|130|137|143)$)",
)
LOST = Cause(
    "lost",
    Retry.CAPPED,
    "The run was killed, or its record is missing or damaged. Check the disk quota and `resume`.",
    sign=r"cannot write the record|No space left on device|Disk quota exceeded",
)
CAUSES = (
    OUT_OF_MEMORY, PREEMPTED, WALL_TIME, NODE_FAILURE, CANCELLED, LICENCE_UNAVAILABLE,
    MODEL_TOO_LARGE, LOST, CRASH,
)  # fmt: skip
"""In order of precedence: a memory kill, say, also leaves the traces of a cancellation."""


@dataclass(frozen=True, slots=True)
class Failure:
    cause: Cause
    evidence: str
    """One line, from the log if it has a telling one."""


def diagnose(state: str, log: str) -> Failure:
    """Why a task left no result, from the end of its log and its final state ("" if unknown)."""
    log = _last_start(log)
    reported = f"it ended as {state}" if state else "the task left no trace"
    for cause in CAUSES:
        found = re.search(rf"^.*(?:{cause.sign}).*", log, re.MULTILINE) if cause.sign else None
        if found and cause is not CRASH:
            return Failure(cause, found[0].strip())
        if found or state in cause.states:
            return Failure(cause, _last_words(log) if found else reported)
    return Failure(LOST, _last_words(log) or reported)


def has_exited(log: str) -> bool:
    """Whether the log shows an end for good. A task that is requeued exits too, but comes back."""
    log = _last_start(log)
    return EXITED in log and not re.search(r"DUE TO (JOB REQUEUE|PREEMPTION|NODE FAILURE)", log)


def started_at(log: str) -> datetime | None:
    """When the task last started, if this part of its log says."""
    times = re.findall(rf"^{STARTED} (\d+-\d\d-\d\dT\d\d:\d\d:\d\dZ)$", log, re.MULTILINE)
    return datetime.fromisoformat(times[-1]) if times else None


def tail(log: Path) -> str:
    """The end of a log, or nothing if there is none."""
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _last_start(log: str) -> str:
    return re.split(rf"{STARTED}.*", log)[-1]


def _last_words(log: str) -> str:
    """The task's own last line and its exit status. What srun adds says nothing more."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    own = [line for line in lines if not line.startswith(("srun:", "=="))]
    if not (statuses := re.findall(rf"^{EXITED} (\d+)$", log, re.MULTILINE)):
        return "".join(own[-1:])
    status = int(statuses[-1])
    ending = f"ended by signal {status - 128}" if 128 < status < 160 else f"exit status {status}"
    return f"{ending} after: {own[-1]}" if own else ending
