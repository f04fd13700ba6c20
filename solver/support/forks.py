"""Share work among a run's cores, by forking.

The work is many short NumPy and HiGHS calls, which Python's global lock would keep threads from
running in parallel. So it goes to forked processes, which start in milliseconds with all of the
solver's state. Forking is safe only on Linux; elsewhere one process does everything.
"""

import mmap
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from math import prod
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from solver.support.arrays import Floats


def process_count(threads: int) -> int:
    """How many processes may share the work of a run that was given `threads` cores."""
    return threads if sys.platform == "linux" and hasattr(os, "fork") else 1


def shared_zeros(*shape: int) -> Floats:
    """An array of zeros in memory that is shared with every process forked after this call."""
    size = prod(shape)
    return np.frombuffer(mmap.mmap(-1, 8 * size + 8), count=size).reshape(shape)


class SharedCounter:
    """Hands out 0, 1, 2 and so on among `size` processes, each number to only one of them."""

    def __init__(self, size: int) -> None:
        self._next = shared_zeros(1)
        self._lock = multiprocessing.get_context("fork").Lock() if size > 1 else nullcontext()

    def take(self) -> int:
        with self._lock:
            self._next[0] += 1
            return int(self._next[0]) - 1


class ForkedProcesses:
    """This process, numbered 0, and its forked copies. Each calls `work(its number, task)`."""

    def __init__(self, work: Callable[[int, Any], Any], pipes: list[Connection]) -> None:
        self._work, self._pipes = work, pipes

    def run(self, task: Any = None) -> list[Any]:
        """Give every process `task`, and return their results, or raise the exception of one."""
        try:
            for pipe in self._pipes:
                pipe.send(task)
            own = self._work(0, task)
            others = [pipe.recv() for pipe in self._pipes]
        except (EOFError, ConnectionError):
            raise MemoryError("A solver process was killed, probably for lack of memory.") from None
        for outcome in others:
            if isinstance(outcome, Exception):
                raise outcome
        return [own, *others]


@contextmanager
def forked_processes(size: int, work: Callable[[int, Any], Any]) -> Iterator[ForkedProcesses]:
    """Fork until there are `size` processes that can run `work`, and kill the copies on exit."""
    pipes: list[Connection] = []
    children = []
    try:
        for process in range(1, size):
            ours, theirs = multiprocessing.Pipe()
            pipes.append(ours)
            # The child takes no lock that another thread may hold: it only computes.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                children.append(os.fork())
            if children[-1] == 0:
                _serve(process, work, theirs, pipes)
            theirs.close()
        yield ForkedProcesses(work, pipes)
    finally:
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        for pipe in pipes:
            pipe.close()


def _serve(
    process: int, work: Callable[[int, Any], Any], pipe: Connection, inherited: list[Connection]
) -> None:
    """In a forked copy, run each task that arrives on `pipe` and send back its result.

    The copy exits when the pipe closes, so it outlives its parent by at most one task.
    """
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for other in inherited:
            other.close()
        while True:
            task = pipe.recv()
            try:
                pipe.send(work(process, task))
            except Exception as error:
                pipe.send(error)
    finally:
        os._exit(0)
