"""How many cores this process may use."""

import os


def available_cores() -> int:
    """The number of logical CPUs in this process's affinity mask, or else in the machine."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
