"""A task's log, and the marks in it that say when the task started and how it exited.

A requeued task appends to its log, so only the text from the last start mark on describes it.
"""

import contextlib
import os
from datetime import datetime
from pathlib import Path

STARTED = "== task started at"
"""The start mark. The time follows it, in ISO 8601."""
ON_NODE = "== on node"
"""The node mark, which follows the start mark of a SLURM task. The node's name follows it."""
WORKING = "cutsweep: run "
"""The mark of a worker that has begun its run, so that `setup` and Python's start-up succeeded."""
EXITED = "== task exited with status"
"""The exit mark. The exit status follows it."""
SIGNALLED = 128
"""A shell reports the end of a command by the signal N as this exit status plus N."""

_TAIL_BYTES = 1 << 13  # Enough for a traceback, and quick to read from thousands of logs.
_MEGABYTE = 1 << 20  # A start mark lies before all that the run has printed.


def tail(log: Path, size: int = _TAIL_BYTES) -> str:
    """Return the last `size` bytes of a file as text, or "" if the file cannot be read."""
    try:
        with log.open("rb", buffering=0) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - size))
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def since_last_start(log: Path) -> str:
    """Return the tail of a log, without what earlier starts of the task wrote."""
    text = tail(log)
    return text[max(0, text.rfind(STARTED)) :]


def started_at(log: Path) -> datetime | None:
    """Return when the task last started, or None if the log's last megabyte has no start mark."""
    try:
        return datetime.fromisoformat(_text_after(STARTED, tail(log, _MEGABYTE)))
    except ValueError:
        return None


def node(log: Path) -> str:
    """Return the node of the task's last start, or "" if the log's last megabyte names none."""
    return _text_after(ON_NODE, tail(log, _MEGABYTE))


def count_starts(log: Path) -> int:
    """Count the start marks in a whole log. Each one after the first stands for a requeue."""
    mark, starts, overlap = STARTED.encode(), 0, b""
    with contextlib.suppress(OSError), log.open("rb", buffering=0) as file:
        while block := file.read(1 << 16):
            text = overlap + block
            starts += text.count(mark)
            overlap = text[1 - len(mark) :]
    return starts


def exit_status(text: str) -> int | None:
    """Return the status in the last exit mark of a log's text, or None if there is no such mark."""
    status = _text_after(EXITED, text)
    return int(status) if status.isdecimal() else None


def last_lines(text: str) -> list[str]:
    """Return up to 50 lines from the end of a log's text, without blank lines and marks."""
    lines = (line.strip() for line in text.rsplit("\n", 50)[-50:])
    return [line for line in lines if line and not line.startswith("==")]


def _text_after(mark: str, text: str) -> str:
    _, found, rest = text.rpartition(mark)
    return rest.partition("\n")[0].strip() if found else ""
