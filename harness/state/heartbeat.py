"""Tell whether the process that launches or runs a batch is still alive.

The process locks a heartbeat file and, in a local batch, touches it regularly. A process id alone
would not do, since ids are reused.
"""

import contextlib
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import psutil

INTERVAL_S = 10
"""How often a local batch touches its heartbeat file."""
# Far longer than the interval, since file servers cache attributes and clocks differ.
_SILENCE_S = 180


@contextlib.contextmanager
def hold(path: Path) -> Iterator[int]:
    """Lock `path` and yield the descriptor. The kernel unlocks it when its last holder ends."""
    path.parent.mkdir(exist_ok=True)
    try:
        with path.open("wb", buffering=0) as file:
            file.write(b"%d" % os.getpid())
            with contextlib.suppress(OSError):  # Some file systems have no locks.
                _lock(file, exclusive=True)
            yield file.fileno()
    finally:
        path.unlink(missing_ok=True)


def is_alive(path: Path, host: str) -> bool:
    """Tell whether the process on `host` that holds this heartbeat file is alive.

    On that same host, the lock decides. From another host, or on a file system without locks, a
    file that was touched recently counts as alive.
    """
    try:
        with path.open("rb") as file:
            recent = time.time() - path.stat().st_mtime < _SILENCE_S
            elsewhere = host != socket.gethostname()
            try:
                _lock(file, exclusive=False)
            except BlockingIOError:
                return True
            except OSError:
                return recent and (elsewhere or _may_exist(file.read()))
            return recent and elsewhere
    except FileNotFoundError:
        return False


def _lock(file: IO[bytes], exclusive: bool) -> None:
    """Wait for an exclusive lock, or take a shared one unless that would mean waiting."""
    try:
        import fcntl
    except ImportError:
        raise OSError("Windows has no flock") from None
    fcntl.flock(file, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH | fcntl.LOCK_NB)


def _may_exist(process_id: bytes) -> bool:
    return not process_id.isdigit() or psutil.pid_exists(int(process_id))
