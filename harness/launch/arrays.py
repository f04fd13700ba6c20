"""Turn planned attempts into batches and job arrays. Nothing here calls SLURM."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harness.launch.policies import SlurmPolicy
from harness.state.ledger import Batch, Ledger, PlannedAttempt
from harness.support import provenance
from slurm.arrays import Array, CircuitBreaker
from slurm.settings import SlurmSettings
from slurm.submission import prerequisites


def group_by_resources(attempts: Iterable[PlannedAttempt]) -> list[list[PlannedAttempt]]:
    """Group the attempts that can share a job array, whose tasks all have the same resources."""
    groups = defaultdict(list)
    for attempt in attempts:
        groups[attempt.resources].append(attempt)
    return list(groups.values())


def python_command(module: str, python: Sequence[str]) -> list[str]:
    """Return the command that runs a module on a node. `python` is that key of `[slurm]`."""
    # -P keeps a user's own solver.py or analysis.py from shadowing our packages.
    return [*(python or [sys.executable]), "-P", "-m", module]


def task_command(folder: Path, batch: Batch, python: Sequence[str] = ()) -> list[str]:
    """Return the command that each task of a batch runs. The task's index must be appended."""
    return [*python_command("harness.launch.task", python), folder.as_posix(), batch.key]


@dataclass
class ArrayBuilder:
    """Builds a sweep's job arrays, with the dependencies that keep to `max_parallel`."""

    ledger: Ledger
    sweep_name: str
    settings: SlurmSettings
    cluster: str | None
    """The cluster to submit to, or None for this machine's own."""
    active: list[tuple[str, int]] = field(default_factory=list)
    """For each earlier array, oldest first: its id, and how many runs it could solve at once."""
    revision: str = field(default_factory=provenance.code_revision)

    def build(self, number: int, attempts: Sequence[PlannedAttempt]) -> tuple[Batch, Array]:
        """Return the ledger's batch and the job array for attempts with equal resources."""
        batch = Batch.create(number, "slurm", self.sweep_name, self.revision, attempts)
        resources, max_parallel = attempts[0].resources, self.settings.max_parallel
        settings = SlurmPolicy(self.settings).block_settings(resources.block)
        batch.settings = settings.digest
        if settings.final_job:  # That job alone sends mail.
            settings = settings.without_mail()
        size = math.ceil(len(attempts) / resources.pack)
        runs_at_once = size * resources.at_once
        counter, breaker = self.ledger.failure_counter(settings.max_failures), None
        if counter.limit:
            breaker = CircuitBreaker(counter.folder, counter.limit, self.ledger.halt_file(batch))
        return batch, Array(
            name=batch.name,
            command=task_command(self.ledger.folder, batch, settings.python),
            size=size,
            folder=self.ledger.folder,
            logs=self.ledger.logs(batch),
            settings=settings,
            resources=resources.of_task(len(attempts)),
            after=prerequisites(self.active, runs_at_once, max_parallel) if max_parallel else (),
            cluster=self.cluster,
            breaker=breaker,
        )
