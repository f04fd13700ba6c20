"""Enforce a time limit and a memory limit on an external solver's processes, and measure them."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from harness.support import provenance
from harness.worker import processes

_FIRST_TICK_S, _TICK_S = 0.002, 0.05  # The checks start often, since a solver may be brief.
_CLEARLY_ABOVE = 1.05  # A fork's own few pages put its peak a little above its parent's.

Limit = Literal["time_limit", "memory_limit"]


@dataclass(frozen=True)
class Measurement:
    """How an external solver ended, and what it used."""

    code: int
    """The exit status, or minus the signal that ended it."""
    stopped_at: Limit | None
    """The limit for which we stopped the solver, or None if it ended by itself."""
    time_s: float
    cpu_s: float
    peak_mb: float


def grace_s(time_limit: float) -> float:
    """Return the seconds that a solver gets past its time limit, to stop and write its result."""
    return 2 + time_limit / 20


def saving_s(time_limit: float) -> float:
    """Return the seconds that a solver gets after SIGTERM, before SIGKILL.

    Together with `grace_s`, this fits into a run's default wall time, even in a pack.
    """
    return 5 + time_limit / 25


def enforce(
    start: Callable[[], tuple[int, float]],
    time_limit: float,
    memory_gb: float,
    meanwhile: Callable[[], None],
) -> Measurement:
    """Run a solver within its limits, and return once all its processes have ended.

    Args:
        start: Starts the solver. Returns its process id, and the `perf_counter` at which its
            time began.
        time_limit: In seconds.
        memory_gb: The limit for all the solver's processes together.
        meanwhile: Is called between two checks of the limits.
    """
    others = set(processes.children(os.getpid()))

    def members() -> list[int]:
        return processes.tree(*set(processes.children(os.getpid())) - others)

    with processes.adopt_orphans():
        left_s = 0.0
        try:
            measured = _watch(*start(), members, time_limit, memory_gb, meanwhile)
            # A wrapper script dies of SIGTERM at once, while the real solver may still be saving.
            if measured.stopped_at == "time_limit":
                left_s = time_limit + grace_s(time_limit) + saving_s(time_limit) - measured.time_s
            return measured
        finally:
            processes.end_children(but=others, timeout_s=left_s)


def _watch(
    pid: int,
    started: float,
    members: Callable[[], list[int]],
    time_limit: float,
    memory_gb: float,
    meanwhile: Callable[[], None],
) -> Measurement:
    # A second thread notes the exact time of the solver's end, even while this one is busy.
    ends = []
    waiter = threading.Thread(
        target=lambda: ends.append((os.wait4(pid, 0), time.perf_counter())), daemon=True
    )
    waiter.start()
    waiter.join(_FIRST_TICK_S)
    memory = processes.MemorySampler(members, memory_gb)
    pause_s = _FIRST_TICK_S
    stopped_at: Limit | None = None
    while waiter.is_alive():
        overdue_s = time.perf_counter() - started - time_limit - grace_s(time_limit)
        if memory.sample() > memory_gb or overdue_s > saving_s(time_limit):
            stopped_at = stopped_at or ("time_limit" if overdue_s > 0 else "memory_limit")
            processes.send(signal.SIGKILL, members())
        elif overdue_s > 0 and not stopped_at:
            # They are listed once: a list that is made while a wrapper dies can miss its children.
            stopped_at, pids = "time_limit", members()
            for number in (signal.SIGTERM, signal.SIGCONT):  # It may have stopped itself.
                processes.send(number, pids)
        meanwhile()
        waiter.join(pause_s)
        pause_s = min(2 * pause_s, _TICK_S)

    (_, status, usage), ended = ends[0]
    # The kernel's peak also catches spikes between two samples. A child inherits its parent's
    # peak, so the figure is the solver's own only if it is clearly above this process's.
    largest_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    is_its_own = largest_mb > _CLEARLY_ABOVE * provenance.peak_memory_mb()
    return Measurement(
        code=os.waitstatus_to_exitcode(status),
        stopped_at=stopped_at,
        time_s=ended - started,
        cpu_s=usage.ru_utime + usage.ru_stime,
        peak_mb=max(2**10 * memory.peak, largest_mb if is_its_own else 0),
    )
