"""Process trees: list their members, limit their cores and memory, and leave none running."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from harness.support.system import flush_all
from slurm.resources import physical_core_of
from solver.support.memory import GB, cgroup_lines

_SET_PDEATHSIG, _SET_CHILD_SUBREAPER = 1, 36
_LISTS_CHILDREN = Path(f"/proc/self/task/{os.getpid()}/children").exists()
_GUARD = "trap '' HUP INT TERM USR1 USR2; read _; rm -rf -- \"$1\"; kill -9 0"
_EXIT_WAIT_S = 5.0
_MEMORY_MARGIN = 0.95
"""The share of its memory that a run may use. SLURM's own kill would end the supervisor too."""
_SAMPLING_COST = 0.01
"""The share of one core that sampling may take. The timed solve may be bound to that same core."""


def children(pid: int) -> list[int]:
    """List the ids of a process's direct children."""
    with contextlib.suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:  # This reads every process of the machine.
            return [child.pid for child in psutil.Process(pid).children()]
        found: list[int] = []
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(OSError):
                found += map(int, (thread / "children").read_bytes().split())
        return found
    return []


def tree(*roots: int) -> list[int]:
    """List the ids of these processes and of all their descendants."""
    members = list(roots)
    for pid in members:
        members += children(pid)
    return members


def send(number: int, pids: Collection[int]) -> None:
    """Send a signal to those of the processes that still exist."""
    for pid in pids:
        with contextlib.suppress(OSError):
            os.kill(pid, number)


@contextlib.contextmanager
def adopt_orphans() -> Iterator[None]:
    """On Linux, make orphaned descendants children of this process, so that it can find them."""
    _prctl(_SET_CHILD_SUBREAPER, 1)
    try:
        yield
    finally:
        _prctl(_SET_CHILD_SUBREAPER, 0)


def end_children(but: Collection[int], timeout_s: float = 0) -> None:
    """Wait up to `timeout_s` for all children but these, then kill them and their descendants."""
    deadline = time.monotonic() + timeout_s
    while strays := [pid for pid in children(os.getpid()) if pid not in but]:
        if time.monotonic() >= deadline:
            send(signal.SIGKILL, tree(*strays))
        time.sleep(0.001)
        for pid in strays:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, os.WNOHANG)


def die_with(parent: int) -> None:
    """On Linux, have the kernel kill this process as soon as its parent ends."""
    _prctl(_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGKILL)


class ProcessGroup(NamedTuple):
    """A process group that `guarded_group` has made."""

    id: int
    release: Callable[[], None]
    """A forked child must call this. Otherwise the group would outlive the child's parent."""


@contextlib.contextmanager
def guarded_group(scratch: Path) -> Iterator[ProcessGroup]:
    """Make a process group that is killed, and `scratch` deleted, when the `with` block ends.

    A shell in the group does that when its standard input closes, so it also happens if this
    process gets SIGKILL.
    """
    command = ["/bin/sh", "-c", _GUARD, "cutsweep", str(scratch)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as guard:
        assert guard.stdin
        yield ProcessGroup(guard.pid, guard.stdin.close)


def spare_gb(granted_gb: float) -> float:
    """Return the GB that this process's children may use if it and they share `granted_gb`."""
    return max(0.001, _MEMORY_MARGIN * granted_gb - psutil.Process().memory_info().rss / GB)


def oom_kills() -> int:
    """Count the processes that the kernel has killed for memory in this process's cgroup.

    The count is 0 on a system that does not keep it.
    """
    lines = cgroup_lines("memory.oom_control", "memory.events")
    return next((int(line.split()[1]) for line in lines if line.startswith("oom_kill ")), 0)


def _sum_gb(pids: Collection[int], measure: Callable[[psutil.Process], Any]) -> float:
    total = 0
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            memory = measure(psutil.Process(pid))
            total += getattr(memory, "pss", memory.rss)
    return total / GB


class MemorySampler:
    """Keeps the peak resident memory of the processes that `members` lists, in GB.

    Summing their resident sizes is quick, but counts a shared page once for each process. A sum
    above `limit_gb` is therefore corrected by a slow measurement of what they share. Each of the
    two is repeated only so often that it takes 1% of a core. The quick one goes on between the slow
    ones, since SLURM would kill a task that grew unwatched just as it reached its limit.
    """

    def __init__(self, members: Callable[[], list[int]], limit_gb: float) -> None:
        self._members, self._limit_gb = members, limit_gb
        self._sum_due = self._sharing_due = self._shared_gb = self.peak = 0.0

    def sample(self) -> float:
        """Measure again if that is due, and return the peak so far."""
        if time.monotonic() < self._sum_due:
            return self.peak
        before = time.thread_time()
        pids = self._members()
        used_gb = _sum_gb(pids, psutil.Process.memory_info)
        self._sum_due = _next_due(before)
        if used_gb > self._limit_gb and len(pids) > 1:
            if used_gb - self._shared_gb > self._limit_gb or time.monotonic() >= self._sharing_due:
                before = time.thread_time()
                self._shared_gb = used_gb - _sum_gb(pids, psutil.Process.memory_full_info)
                self._sharing_due = _next_due(before)
            used_gb -= self._shared_gb
        self.peak = max(self.peak, used_gb)
        return self.peak


def _next_due(began: float) -> float:
    """Return when to repeat a measurement that began at this `thread_time` and has just ended."""
    return time.monotonic() + (time.thread_time() - began) / _SAMPLING_COST


def exit_soon(status: int) -> None:
    """End this process with `status` if it has not ended by itself within a few seconds.

    Python waits for the threads and processes that a user's code has left running, perhaps forever.
    """
    with contextlib.suppress(OSError):
        flush_all()
    timer = threading.Timer(_EXIT_WAIT_S, os._exit, [status])
    timer.daemon = True
    timer.start()


def split_cpus(parts: int) -> list[set[int]]:
    """Divide the CPUs that this process may use into equal parts, which share no physical core.

    The list is empty if there are fewer cores than parts, or if the system cannot bind processes.
    """
    if not hasattr(os, "sched_getaffinity"):
        return []
    cores: dict[str, set[int]] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        cores.setdefault(physical_core_of(cpu) or str(cpu), set()).add(cpu)
    ordered, size = list(cores.values()), len(cores) // parts
    return [set().union(*ordered[n * size : (n + 1) * size]) for n in range(parts) if size]


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
