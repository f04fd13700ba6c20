"""Which resources each run gets: from the `[slurm]` table, or from a share of this machine."""

import contextlib
import json
import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import psutil

from harness.state.ledger import Ledger
from harness.support.terminal import say
from harness.sweep.runs import Run
from slurm import own_job
from slurm.resources import STARTUP_MINUTES, Resources, physical_cores
from slurm.settings import SlurmSettings
from solver.errors import InputError
from solver.support.cores import available_cores
from solver.support.memory import GB, cgroup_limits, memory_limit_gb

_LEAST_MEMORY_GB = 0.5
"""Unless `--jobs` says so, no more runs share this machine than can have this much each."""
_MANY_SHORT_RUNS, _SHORT_LIMIT_S, _SUGGESTED_PACK_S = 20, 300, 3600
"""Packs of about an hour are suggested for 20 or more runs with a time limit of up to 300 s."""
_FEWEST_TASKS = 4  # A suggested pack still leaves this many tasks to run side by side.
_SLOT_START_S = 10  # In a pack, a run needs only a fork and its instance before it starts.


class ResourcePolicy(Protocol):
    """Decides what each run gets, unless the user asks for more after a failure."""

    def resources(self, run: Run) -> Resources: ...

    def settings_digest(self, run: Run) -> str | None:
        """Return the `SlurmSettings.digest` of the run's job, or None if it would have none."""


def default_wall_minutes(run: Run) -> int:
    """Return the run's time limit plus 10% for the solver to stop, plus the time to start up."""
    return math.ceil(run.value("time_limit") * 11 / 600) + STARTUP_MINUTES


def _default_slot_s(run: Run) -> int:
    """Return the same wall time for a run in a pack, where Python has already started."""
    return math.ceil(run.value("time_limit") * 11 / 10) + _SLOT_START_S


class SlurmPolicy:
    """Gives each run what the `[slurm]` table says, as overridden by the run's `[[runs]]` block."""

    def __init__(self, settings: SlurmSettings) -> None:
        self.settings = settings
        self.block_settings = cache(self._block_settings)
        self.block_digest = cache(lambda block: self.block_settings(block).digest)

    def resources(self, run: Run) -> Resources:
        block = _block(run)
        settings = self.block_settings(block)
        stated = settings.wall_minutes
        if run.longer_limit and (stated or 0) < default_wall_minutes(run):
            stated = None  # It was meant for the time limit before `resume --time-limit`.
        slot_s = 60 * stated if stated else _default_slot_s(run)
        pack = max(settings.runs_per_task, settings.runs_at_once)
        return Resources(
            cores=settings.cpus,
            mem_gb=settings.mem_gb,
            wall_minutes=stated or default_wall_minutes(run),
            longer_limit=run.longer_limit,
            block=block,
            pack=pack,
            slot_s=slot_s if pack > 1 else 0,
            at_once=settings.runs_at_once,
        )

    def settings_digest(self, run: Run) -> str:
        return self.block_digest(_block(run))

    def check(self, runs: Sequence[Run]) -> None:
        """Raise InputError if the settings cannot work for these runs. Warn if they are poor."""
        blocks = defaultdict(list)
        for run in runs:
            blocks[_block(run)].append(run)
        for block, members in blocks.items():
            _check_block(self.block_settings(block), members)

    def _block_settings(self, block: str) -> SlurmSettings:
        return self.settings.model_copy(update=json.loads(block)) if block else self.settings


def _block(run: Run) -> str:
    return json.dumps(run.slurm, sort_keys=True) if run.slurm else ""


def _check_block(settings: SlurmSettings, runs: Sequence[Run]) -> None:
    threads = max(run.value("threads") or 1 for run in runs)
    if threads > settings.cpus:
        raise InputError(f"threads = {threads} is more than cpus = {settings.cpus} in [slurm].")
    if settings.max_parallel and settings.max_parallel < settings.runs_at_once:
        raise InputError(
            f"runs_at_once = {settings.runs_at_once} is more than max_parallel ="
            f" {settings.max_parallel} in [slurm], which counts runs and not tasks."
        )
    for option in ("mem-per-cpu", "mem-per-gpu"):
        if settings.request_memory and settings.sbatch.get(option, False) is not False:
            raise InputError(
                f"SLURM refuses {option} together with --mem, which is sent for mem_gb. Remove"
                f" {option} from the sbatch table, or set request_memory = false."
            )
    limit_s = max(run.value("time_limit") for run in runs)
    if settings.wall_minutes and 60 * settings.wall_minutes <= limit_s:
        say(
            f"Caution: wall_minutes = {settings.wall_minutes} is no longer than time_limit ="
            f" {limit_s:g} s. SLURM will kill a run that needs its whole time limit, and that run"
            " will have no record."
        )
    short = [run for run in runs if run.value("time_limit") <= _SHORT_LIMIT_S]
    is_packing_chosen = settings.model_fields_set & {"runs_per_task", "runs_at_once"}
    if len(short) >= _MANY_SHORT_RUNS and not is_packing_chosen:
        per_hour = _SUGGESTED_PACK_S // max(map(_default_slot_s, short))
        pack = min(per_hour, len(short) // _FEWEST_TASKS)
        say(
            f"Hint: {len(short):,} short runs each get a task of their own. With runs_per_task ="
            f" {pack} in [slurm], they would take {math.ceil(len(short) / pack):,} tasks."
        )


@dataclass(frozen=True)
class LocalPolicy:
    """Divides this machine between the runs that run at the same time."""

    cores: int
    """The most threads that all running solves may have together."""
    jobs: int
    """The most runs at once."""
    share: Resources
    """One run's share. A run may set other `threads`, and its wall time is at most this one's."""

    @classmethod
    def for_runs(cls, runs: Sequence[Run], jobs: int | None, folder: Path) -> "LocalPolicy":
        """Allow one thread per physical core, since two on one core would slow each other down.

        A sweep folder that has been started keeps its thread count, so that its times stay
        comparable. Raise InputError if a run asks for more threads than the machine has cores.
        """
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs = {jobs} leaves no room for a run. It must be at least 1.")
        cores = _usable_cores()
        asked = {run.value("threads") for run in runs}
        most = max(asked - {None}, default=1)
        if most > cores:
            raise InputError(
                f"threads = {most}, but this machine has only {cores} cores. Lower threads."
            )
        cores = max(most, min(cores, _physical_cores() or cores))
        if batches := Ledger(folder).batches():
            threads = min(batches[0].resources[0].cores, cores)
        else:
            threads = max(1, cores // jobs) if jobs else 1
        at_once = min(jobs or cores, cores // min(each or threads for each in asked), len(runs))
        shared_gb = _memory_gb()
        if jobs is None:
            at_once = max(1, min(at_once, int(shared_gb / _LEAST_MEMORY_GB)))
        # A `ulimit` applies to each process, so it is not divided.
        mem_gb = round(min(shared_gb / at_once, memory_limit_gb()), 2)
        share = Resources(cores=threads, mem_gb=mem_gb, wall_minutes=sys.maxsize, at_once=at_once)
        return cls(cores, at_once, share)

    def resources(self, run: Run) -> Resources:
        return self.share.replace(
            cores=run.value("threads") or self.share.cores,
            wall_minutes=min(self.share.wall_minutes, default_wall_minutes(run)),
            longer_limit=run.longer_limit,
        )

    def settings_digest(self, run: Run) -> None:
        return None


def _usable_cores() -> int:
    cores = min(available_cores(), own_job.cpus() or sys.maxsize)
    # A container's CPU quota does not show in the affinity mask. The file says "max" for no quota.
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_bytes().split())
        return max(1, min(cores, quota // period))
    return cores


def _physical_cores() -> int | None:
    return physical_cores() or psutil.cpu_count(logical=False)


def _memory_gb() -> float:
    """Return the GB that all runs share: the machine's, its container's or its SLURM job's."""
    job_bytes = 2**20 * own_job.memory_mb() or math.inf
    limits = psutil.virtual_memory().total, job_bytes, *cgroup_limits()
    return min(limits) / GB
