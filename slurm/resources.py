"""The cores, memory and wall time of a run: as requested, and as SLURM granted them."""

import math
import os
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

STARTUP_MINUTES = 10
"""The part of a task's wall time that covers start-up, a wait for a licence, and the record."""
THREAD_VARIABLES = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
"""The environment variables that limit the threads of OpenMP and BLAS."""

_CPUS = Path("/sys/devices/system/cpu")


class Resources(BaseModel):
    """The resources of one attempt at a run, on a cluster or on a laptop.

    The ledger stores these fields under these names, so a field may be added but never renamed.
    """

    model_config = ConfigDict(frozen=True)

    cores: int
    """Physical cores. A run that does not set `threads` uses one thread for each."""
    mem_gb: float
    wall_minutes: int
    raised: bool = False
    """Whether the run has more memory or wall time than its peers, because it once ran out."""
    longer_limit: float = 0.0
    """The solver's time limit in seconds if `resume --time-limit` raised it, and otherwise 0."""
    block: str = ""
    """The `[slurm]` keys that the run's `[[runs]]` block overrides, as JSON."""
    pack: int = 1
    """How many attempts share one SLURM task."""
    slot_s: int = 0
    """In a pack, the seconds of the task's wall time that are reserved for each attempt."""
    at_once: int = 1
    """How many attempts run side by side, each with `cores` and `mem_gb` of its own."""

    @property
    def mem_mb(self) -> int:
        return round(self.mem_gb * 1024)

    def replace(self, **changes: Any) -> Self:
        """Return a copy in which the named fields have new values."""
        return self.model_copy(update=changes)

    def task_minutes(self, attempts: int) -> int:
        """Return the wall time of the fullest task when this many attempts are split into packs."""
        if self.pack == 1:
            return self.wall_minutes
        slots = math.ceil(min(self.pack, attempts) / self.at_once)
        return math.ceil(slots * self.slot_s / 60) + STARTUP_MINUTES

    def of_task(self, attempts: int) -> Self:
        """Return what each task asks for when this many attempts are split into packs."""
        return self.replace(
            cores=self.cores * self.at_once,
            mem_gb=self.mem_gb * self.at_once,
            wall_minutes=self.task_minutes(attempts),
        )


def granted(requested: Resources) -> Resources:
    """Return what SLURM really gave the task that calls this, which can differ from the request.

    A site may count hardware threads as CPUs, or hand out memory by its own rule.
    """
    mem_mb = _granted_memory_mb(requested.cores) or requested.mem_mb
    return requested.replace(
        cores=_granted_cores(requested.cores),
        mem_gb=requested.mem_gb if mem_mb == requested.mem_mb else mem_mb / 1024,
    )


def physical_cores() -> int | None:
    """Count the physical cores that this process may use, or return None if that is unknown."""
    return len(set(_core_of_each_cpu())) or None


def _granted_cores(cpus: int) -> int:
    if os.environ.get("SLURM_THREADS_PER_CORE") == "1":
        return cpus
    cores = _core_of_each_cpu()
    return min(cpus, len(set(cores))) if len(cores) >= cpus else cpus


def physical_core_of(cpu: int) -> str:
    """Return a name that the hardware threads of one core share, or "" if that is unknown."""
    try:
        return (_CPUS / f"cpu{cpu}/topology/thread_siblings_list").read_text("ascii")
    except OSError:
        return ""


def _core_of_each_cpu() -> list[str]:
    cpus = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    cores = list(map(physical_core_of, cpus))
    return cores if all(cores) else []


def _granted_memory_mb(cpus: int) -> int | None:
    """Return None where SLURM does not say, as on a site that does not allocate memory."""
    for name, factor in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cpus)):
        text = os.environ.get(name, "")
        if text.isdecimal() and int(text):
            return factor * int(text)
    return None
