"""The ledger's entries for final jobs, which follow a sweep's job arrays and write its report."""

import contextlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from harness.support.files import create_file, replace_file

Outcome = Literal["done", "replaced", "cancelled", "failed"]
"""A final job is "done" if it got to the report, and "replaced" if it left that to a later one."""
_OUTCOMES: tuple[Outcome, ...] = ("done", "replaced", "cancelled", "failed")


class Handover(BaseModel):
    """What a launcher tells its final job, so that the job can go on in its place."""

    cancellation: str
    """The ledger's `last_cancellation` when the launcher began. A later one stops all launching."""
    held_back: set[str]
    """The ids of the runs that were due, but found no room in the quota."""
    options: dict[str, Any]
    """The options of `resume` that apply to those runs."""


class FinalJob(BaseModel):
    """One final job. Like a batch, it is written down before sbatch is called."""

    key: str = Field(pattern="^final-[0-9a-f]+$")
    """Its name in the names of files."""
    name: str
    """Its name in the scheduler, which is unique."""
    created: datetime
    cluster: str
    user: int
    folder: str
    """The path of the sweep folder that launched it."""
    settings: str
    """The `Settings.digest` of the `[slurm]` table that it was submitted with."""
    after: list[str]
    """The job ids of the arrays that it waits for."""
    handover: Handover
    job_id: str | None = None


@dataclass
class FinalJobState:
    """What has become of a final job."""

    job: FinalJob
    state: Literal["queued", "running", "unknown"] | Outcome
    hint: str = ""
    """What the user must change, if the job is queued but can never start."""

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


class FinalJobs:
    """Reads and writes the entries for the final jobs of the sweep folder at `path`."""

    def __init__(self, path: Path) -> None:
        self._folder, self._files = path, path / "ledger"

    def read(self) -> list[FinalJobState]:
        """List the final jobs, oldest first. The state is "unknown" unless an outcome is saved."""
        jobs = []
        for file in self._files.glob("final-*.job"):
            # No run depends on this file, so a damaged one must not keep the sweep from going on.
            with contextlib.suppress(FileNotFoundError, ValidationError):
                jobs.append(FinalJob.model_validate_json(file.read_bytes()))
        jobs.sort(key=lambda job: job.created)
        return [FinalJobState(job, self._outcome(job) or "unknown") for job in jobs]

    def write(self, job: FinalJob) -> None:
        replace_file(self._files / f"{job.key}.job", job.model_dump_json().encode())

    def remove(self, job: FinalJob) -> None:
        (self._files / f"{job.key}.job").unlink(missing_ok=True)

    def end(self, job: FinalJob, outcome: Outcome) -> Outcome:
        """Save how a job ended, unless that is known already. Return the outcome in force."""
        with contextlib.suppress(OSError):
            create_file(self._files / f"{job.key}.ended", outcome.encode())
        return self._outcome(job) or outcome

    def log(self, job: FinalJob) -> Path:
        return self._folder / "logs" / job.key / "0.log"

    def _outcome(self, job: FinalJob) -> Outcome | None:
        try:
            saved = (self._files / f"{job.key}.ended").read_bytes()
        except OSError:
            return None
        return next((outcome for outcome in _OUTCOMES if outcome.encode() == saved), None)
