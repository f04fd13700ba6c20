"""Measure the memory that a test's code allocates, and limit what it seems to have."""

import tracemalloc
from contextlib import contextmanager

from solver.support import memory

MB = 2**20


@contextmanager
def at_most(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MB
    finally:
        tracemalloc.stop()


def leave_free(monkeypatch, megabytes):
    limit = memory.LIBRARIES_GB * memory.GB + megabytes * MB
    monkeypatch.setattr(memory, "cgroup_limits", lambda: [limit])
