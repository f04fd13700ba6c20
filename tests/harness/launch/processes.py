"""Tell when a worker has really ended."""

import os

import psutil

from tests.slurm.loopback import wait_until


def has_ended(process):
    """A zombie is not enough. Its other threads keep its files and locks until the last is gone."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


def wait_until_gone(workers):
    """Wait for the workers, and for all in the process groups that they lead."""
    groups = {worker.pid for worker in workers}

    def belongs(process):
        try:
            return process.pid in groups or os.getpgid(process.pid) in groups
        except ProcessLookupError:
            return False

    def gone():
        return all(map(has_ended, filter(belongs, psutil.process_iter())))

    wait_until(gone, "the end of the workers")
