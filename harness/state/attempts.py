"""One attempt in the ledger, and how far it has got."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from harness.state.ledger import Batch, Ledger
from slurm import failures, logs
from slurm.resources import Resources

Phase = Literal["queued", "running", "ended", "never launched"]


@dataclass(slots=True)
class Attempt:
    """The attempt at `index` in a batch. `JobPoller` fills in the fields from `phase` on."""

    ledger: Ledger
    batch: Batch
    index: int
    phase: Phase = "ended"
    detail: str = ""
    """SLURM's reason if the attempt's task is waiting, and otherwise the task's state."""
    hint: str = ""
    """What the user must change, if the attempt is queued but can never start."""
    unconfirmed: bool = False
    """Whether the scheduler could not be asked, so that `phase` is only what was last seen."""
    waits_in_pack: bool = False
    """Whether its task is running, but is still busy with earlier attempts."""
    listed_node: str = ""
    """The node of its task, if squeue or sacct has named one."""

    @property
    def run_id(self) -> str:
        return self.batch.tasks[self.index][0]

    @property
    def number(self) -> int:
        """1 for a run's first attempt, 2 for its second, and so on."""
        return self.batch.tasks[self.index][1]

    @property
    def resources(self) -> Resources:
        """What was requested for this attempt."""
        return self.batch.resources[self.batch.tasks[self.index][2]]

    @property
    def task(self) -> int:
        """The index of its task in the job array."""
        return self.index // self.batch.pack

    @property
    def log(self) -> Path:
        return self.ledger.log(self.batch, self.index)

    @property
    def task_log(self) -> Path:
        """The log of its task. That is the attempt's own log, unless the task holds a pack."""
        return self.ledger.task_log(self.batch, self.task)

    @property
    def active(self) -> bool:
        return self.phase in ("queued", "running")

    @property
    def node(self) -> str:
        """The node on which its task runs or last ran, or "" if that is unknown."""
        return self.listed_node or logs.node(self.task_log)

    @property
    def requeues(self) -> int:
        """How many times SLURM has stopped this attempt and put it back in the queue."""
        starts = logs.count_starts(self.log)
        return starts if self.phase == "queued" else max(0, starts - 1)

    def logs(self) -> list[Path]:
        """Return its own log, followed by its pack's log unless the attempt has exited."""
        if self.batch.pack == 1 or failures.has_exited(self.log):
            return [self.log]
        return [self.log, self.task_log]

    def has_exited(self) -> bool:
        """Tell from the logs whether the attempt, or the task that holds it, has exited."""
        return failures.has_exited(self.log) or (
            self.batch.pack > 1 and failures.has_exited(self.task_log)
        )

    def diagnose(self) -> failures.Failure:
        """Work out why the attempt, which has ended, left no record."""
        pack_log = self.task_log if self.batch.pack > 1 else None
        return failures.diagnose(self.detail, self.log, pack_log)
