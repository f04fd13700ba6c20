"""The supervisor, which runs the attempts of a local batch or of a packed SLURM task.

Each attempt gets a fresh worker process, forked after the slow imports. The supervisor itself never
solves, takes no licence and imports none of the user's code, so every worker starts from the same
state. No worker outlives the supervisor.
"""

import atexit
import contextlib
import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Self

from harness.state.attempts import Attempt
from harness.support.files import is_disk_full
from harness.support.system import flush_all
from harness.worker import processes
from harness.worker.attempt import DISK_WAIT_S, preload, when_space_is_free
from harness.worker.batch import BatchContext
from harness.worker.progress import log
from slurm import failures
from slurm.failures import Failure
from slurm.logs import EXITED, SIGNALLED, STARTED
from slurm.resources import THREAD_VARIABLES, Resources

_TICK_S = 0.05  # The limits of the running workers are checked this often.
_LONGEST_TICK_S = 5.0
"""A longer gap between two ticks means that the job was suspended, which uses up no wall time."""
_GRACE_S = 1.0
"""How long to wait for SLURM, or for a dead worker's clean-up, before acting on a kill."""
_TASK_RESERVE_S = 120
"""The part of a packed task's wall time that is left for `setup` and for starting Python."""


@dataclass
class _Worker:
    attempt: Attempt
    process: BaseProcess
    started_s: float
    timeout_s: float
    memory: processes.MemorySampler
    oom_kills_before: int
    cpus: set[int] | None


class Supervisor(contextlib.ExitStack):
    """Starts attempts in order, and kills any that exceeds its wall time or memory.

    Use it as a context manager, and call `step` while `is_busy` is true.

    Args:
        context: The batch that the attempts belong to.
        attempts: The attempts to run.
        at_once: The most workers that run at the same time.
        cores: The most cores that the running workers may have together.
        task_minutes: The wall time of the SLURM task that the attempts share, if they share one.
            No attempt may then take the time that later ones need, or so much memory that SLURM
            would kill the whole task. Workers that run side by side are bound to separate cores.
    """

    def __init__(
        self,
        context: BatchContext,
        attempts: Iterable[Attempt],
        *,
        at_once: int = 1,
        cores: float = math.inf,
        task_minutes: int | None = None,
    ) -> None:
        super().__init__()
        self.elapsed_s = 0.0
        """The seconds since the supervisor started, not counting suspensions."""
        self._context, self._waiting = context, deque(attempts)
        self._at_once, self._cores, self._task_minutes = at_once, cores, task_minutes
        self._running: list[_Worker] = []
        self._last_tick = time.monotonic()
        self._max_gb = math.inf
        self._free_cpus: list[set[int]] = []

    def __enter__(self) -> Self:
        if sys.platform == "linux":  # The system's libraries on macOS do not survive a fork.
            preload()
        gc.freeze()  # Otherwise a worker's first garbage collection would copy every page.
        if self._task_minutes and self._waiting:
            # Measured once, so that every attempt of the pack has the same limit.
            self._max_gb = processes.spare_gb(self._context.limits(self._waiting[0]).mem_gb)
        if self._task_minutes and self._at_once > 1:
            self._free_cpus = processes.split_cpus(self._at_once)
            if not self._free_cpus:
                log(f"caution: this task has too few cores to keep {self._at_once} runs apart")
        self.enter_context(processes.adopt_orphans())
        self.callback(self._kill_all)
        self._last_tick = time.monotonic()
        return self

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting or self._running)

    @property
    def running(self) -> list[Attempt]:
        return [worker.attempt for worker in self._running]

    def step(self) -> list[Attempt]:
        """Start the attempts that fit, wait briefly, and return the attempts that have ended."""
        while self._waiting and self._has_room_for(self._waiting[0]):
            # After a move, nothing may be written to the old path, where a new sweep may be.
            if not self._context.ledger.holds(self._context.batch) or self._context.is_halted():
                self._waiting.clear()
            elif self._can_log(self._waiting[0]):
                self._start(self._waiting.popleft())
            else:
                break

        ready = wait([worker.process.sentinel for worker in self._running], _TICK_S)
        now = time.monotonic()
        self.elapsed_s += min(now - self._last_tick, _LONGEST_TICK_S)
        self._last_tick = now
        ended = []
        for worker in list(self._running):
            has_exited = worker.process.sentinel in ready or not worker.process.is_alive()
            exceeded = None if has_exited else self._exceeded_limit(worker)
            if has_exited or exceeded:
                self._finish(worker, exceeded)
                ended.append(worker.attempt)
        return ended

    def _has_room_for(self, attempt: Attempt) -> bool:
        busy = sum(worker.attempt.resources.cores for worker in self._running)
        return len(self._running) < self._at_once and busy + attempt.resources.cores <= self._cores

    def _can_log(self, attempt: Attempt) -> bool:
        """Create the attempt's log. On a full disk, wait for running workers, then for space."""

        def create() -> None:
            attempt.log.parent.mkdir(parents=True, exist_ok=True)
            attempt.log.touch()

        try:
            when_space_is_free(create, timeout_s=0 if self._running else DISK_WAIT_S)
        except OSError as error:
            if self._running and is_disk_full(error):
                return False
            raise
        return True

    def _timeout_s(self, requested: Resources) -> float:
        """Return the next attempt's wall time. In a pack, each later attempt keeps its slot."""
        timeout_s = 60.0 * requested.wall_minutes
        if self._task_minutes is None:
            return timeout_s
        left_s = 60 * self._task_minutes - _TASK_RESERVE_S - self.elapsed_s
        spare_s = left_s - len(self._waiting) // self._at_once * requested.slot_s
        return min(timeout_s, max(requested.slot_s, spare_s))

    def _start(self, attempt: Attempt) -> None:
        limits, max_gb = self._context.limits(attempt), self._max_gb
        timeout_s = self._timeout_s(limits)
        limits = limits.replace(
            mem_gb=min(limits.mem_gb, max_gb), wall_minutes=int(timeout_s // 60)
        )
        skip_reason, oom_kills = self._context.skip_reason(attempt), processes.oom_kills()
        cpus = self._free_cpus.pop(0) if self._free_cpus else None
        failures.clear_cause(attempt.log)
        _append(attempt.log, f"{STARTED} {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}\n")
        arguments = attempt, limits, skip_reason, cpus, os.getpid()
        process = multiprocessing.get_context("fork").Process(target=self._work, args=arguments)
        process.start()
        pid = process.pid or 0
        memory = processes.MemorySampler(lambda: processes.tree(pid), max_gb)
        self._running.append(
            _Worker(attempt, process, self.elapsed_s, timeout_s, memory, oom_kills, cpus)
        )

    def _work(
        self,
        attempt: Attempt,
        limits: Resources,
        skip_reason: str | None,
        cpus: set[int] | None,
        parent: int,
    ) -> None:
        """Be the worker. This runs in the forked process."""
        processes.die_with(parent)
        if cpus:
            os.sched_setaffinity(0, cpus)
        output = os.open(attempt.log, os.O_WRONLY | os.O_APPEND)
        for source, target in ((os.open(os.devnull, os.O_RDONLY), 0), (output, 1), (output, 2)):
            os.dup2(source, target)
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(limits.cores)))
        if numpy_random := sys.modules.get("numpy.random"):
            numpy_random.seed()  # Otherwise all workers would draw the same global random numbers.
        atexit._clear()
        status = 1
        try:
            with processes.adopt_orphans():
                status = self._context.run(attempt, limits, skip_reason)
        finally:
            # These are the steps with which Python ends. `multiprocessing` would wait for the
            # children first, but an executor's children end only when its thread has told them to.
            processes.exit_soon(status)
            threading._shutdown()  # type: ignore[attr-defined]
            atexit._run_exitfuncs()
            with contextlib.suppress(OSError):
                flush_all()
        sys.exit(status)

    def _exceeded_limit(self, worker: _Worker) -> Failure | None:
        if self.elapsed_s > worker.started_s + worker.timeout_s:
            evidence = f"the run was killed at its wall time of {worker.timeout_s:.0f} s"
            return Failure(failures.WALL_TIME, evidence)
        if self._max_gb < math.inf and worker.memory.sample() > self._max_gb:
            evidence = f"the run was killed for using more than its {self._max_gb:.2f} GB"
            return Failure(failures.OUT_OF_MEMORY, evidence)
        return None

    def _finish(self, worker: _Worker, exceeded: Failure | None) -> None:
        """End a worker, and write its cause file, if the cause is known, and its exit mark."""
        attempt, failure = worker.attempt, exceeded
        status = self._reap(worker, kill=exceeded is not None)
        if not exceeded and status - SIGNALLED in (signal.SIGKILL, signal.SIGTERM):
            if status == failures.KILLED_STATUS and processes.oom_kills() > worker.oom_kills_before:
                evidence = "the kernel killed the run for lack of memory"
                failure = Failure(failures.OUT_OF_MEMORY, evidence)
            if attempt.batch.place == "slurm":
                # SLURM may be ending the whole task. If so, the task's state gives the cause.
                time.sleep(_GRACE_S)
        if failure:
            failures.write_cause(attempt.log, failure)
            _append(attempt.log, f"\ncutsweep: {failure.evidence}")
        _append(attempt.log, f"\n{EXITED} {status}\n")
        if status not in failures.UNCOUNTED_STATUSES:
            self._context.failure_counter.add(f"{attempt.batch.key}-{attempt.index}")

    def _reap(self, worker: _Worker, kill: bool) -> int:
        """Wait for a worker, kill what it left behind, and return its status as a shell would."""
        if kill:
            worker.process.kill()
        worker.process.join()
        code = worker.process.exitcode or 0
        worker.process.close()
        self._running.remove(worker)
        if worker.cpus:
            self._free_cpus.append(worker.cpus)
        # After a kill, an external solver's process group needs a moment to delete its scratch.
        others = [each.process.pid or 0 for each in self._running]
        processes.end_children(but=others, timeout_s=_GRACE_S if code < 0 else 0)
        return code if code >= 0 else SIGNALLED - code

    def _kill_all(self) -> None:
        for worker in list(self._running):
            self._reap(worker, kill=True)


def _append(log_file: Path, text: str) -> None:
    """Add text to an attempt's log. A full disk must not end the other attempts."""
    with contextlib.suppress(OSError), log_file.open("ab") as file:
        file.write(text.encode())
