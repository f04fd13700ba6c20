"""The ledger: the files in a sweep folder that list every attempt before it is launched.

Launchers need no lock. Each reads the next free batch number, then reads the sweep's state, and
then adds its batch under that number. If another launcher was quicker, the number is taken, and
the slower launcher reads the state again.

A copy of a sweep folder inherits its ledger, so each batch names the folder that launched it. The
folder and its copy go on to use the same numbers. Each batch is therefore also kept under a name of
its own, which survives if the copy is copied back.

The ledger is part of the stored format. docs/cluster.md describes its files.
"""

import contextlib
import json
import os
import re
import secrets
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from harness.support.files import create_file, replace_file
from harness.sweep.places import HEADER
from slurm.resources import Resources
from solver.errors import InputError

Place = Literal["slurm", "local"]
_FINAL_STATES = TypeAdapter(dict[int, str])
Origin = Literal["here", "copied", "moved"]
"""Whether a job was launched by this folder, by one that it is a copy of, or before a move."""
_COMMITTED, _ABORTED = b"launched", b"struck"
_TIME_LENGTH = len("2000-01-01T00:00:00.000000+00:00")


class ConcurrentUpdateError(RuntimeError):
    """Another command has changed the ledger since this command read the sweep's state."""


class PlannedAttempt(NamedTuple):
    """An attempt that is about to be added to the ledger and launched."""

    run_id: str
    attempt: int
    resources: Resources
    supersedes: tuple[str, ...] = ()
    """The tokens of the run's earlier results that this attempt replaces."""


def job_name(sweep_name: str, suffix: str) -> str:
    """Name a job after its sweep, in characters that any site accepts."""
    label = "_".join(re.findall(r"[A-Za-z0-9]+", sweep_name))[:24] or "cutsweep"
    return f"{label}-{suffix}"


class Batch(BaseModel):
    """Attempts that are launched together: one job array, or one `run` on this machine."""

    number: int
    token: str = Field(pattern="^[0-9a-f]+$")
    place: Place
    name: str
    """The job's name, which is unique. The job is looked up in the scheduler by this name."""
    host: str
    """The machine that launched the batch."""
    created: datetime
    code_revision: str
    resources: list[Resources]
    tasks: list[tuple[str, int, int]]
    """For each attempt: the run's id, the attempt's number, and an index into `resources`."""
    supersedes: dict[str, tuple[str, ...]] = {}
    """For each run id, the tokens of the earlier results that its attempt replaces."""
    cluster: str | None = None
    """The `Site.identity` of the cluster that the batch was submitted to."""
    user: int | None = None
    """The launcher's user id."""
    settings: str | None = None
    """For a job array, the `SlurmSettings.digest` with which it was submitted."""
    job_id: str | None = None
    """None until the job has been seen in the queue. The job may exist all the same."""
    folder: str | None = None
    """The path of the sweep folder that launched the batch. Its workers write to that path."""

    @property
    def key(self) -> str:
        """The batch's name in the names of files."""
        return f"{self.number}-{self.token}"

    @property
    def pack(self) -> int:
        """How many attempts share one task."""
        return self.resources[0].pack

    def indices(self, task: int) -> range:
        """Return the indices of the attempts that one task of the job array holds."""
        return range(len(self.tasks))[task * self.pack : (task + 1) * self.pack]

    @classmethod
    def create(
        cls,
        number: int,
        place: Place,
        sweep_name: str,
        code_revision: str,
        attempts: Sequence[PlannedAttempt],
    ) -> "Batch":
        """Make a batch with a new token. Nothing is written until `Ledger.add` is called."""
        token = secrets.token_hex(5)  # `slurm.queue` knows our jobs' names by these ten digits.
        resources = list(dict.fromkeys(each.resources for each in attempts))
        return cls(
            number=number,
            token=token,
            place=place,
            name=job_name(sweep_name, token),
            host=socket.gethostname(),
            user=os.getuid() if hasattr(os, "getuid") else None,
            created=datetime.now(UTC),
            code_revision=code_revision,
            resources=resources,
            tasks=[(run, attempt, resources.index(given)) for run, attempt, given, _ in attempts],
            supersedes={each.run_id: each.supersedes for each in attempts if each.supersedes},
        )


@dataclass(frozen=True)
class FailureCounter:
    """Counts the attempts that have failed since the last result, for `max_failures`.

    Each failure is an empty file in `folder`, so that sbatch scripts can count too, without a lock.
    """

    folder: Path
    limit: int | None

    @property
    def limit_reached(self) -> bool:
        return self.limit is not None and len(self._files()) >= self.limit

    def add(self, name: str) -> None:
        """Count one failure, under a name that no other attempt has."""
        if self.limit:
            with contextlib.suppress(OSError):
                self.folder.mkdir(exist_ok=True)
                (self.folder / name).touch()

    def reset(self) -> None:
        for file in self._files():
            with contextlib.suppress(OSError):
                file.unlink()

    def _files(self) -> list[Path]:
        return list(self.folder.glob("[!.]*"))


class Ledger:
    """Reads and writes the `ledger` folder of the sweep folder at `path`, and locates its logs."""

    def __init__(self, path: Path) -> None:
        self.folder = path.absolute()
        self._files = self.folder / "ledger"
        self._cancellation_file = self._files / "cancelled"
        self._runs_in: dict[str, set[str]] = {}
        """The run ids in each file that `is_launched_again` has read."""

    def batches(self) -> list[Batch]:
        """Return the batches that were not aborted, oldest first."""
        found = {batch.key: batch for batch in map(self._read, self._numbered_files()) if batch}
        for file in self._files.glob("[0-9]*.batch"):
            if file.stem not in found and (batch := self._read(file)):
                found[batch.key] = batch
        launched = (batch for batch in found.values() if batch.tasks)
        return sorted(launched, key=lambda batch: (batch.number, batch.created))

    def find(self, key: str) -> Batch | None:
        """Return the batch with this key, or None if there is none or it was aborted."""
        batch = self._read(self._batch_file(int(key.partition("-")[0])))
        if batch is None or batch.key != key:
            batch = self._read(self._spare_file(key))
        return batch if batch and batch.tasks else None

    def holds(self, batch: Batch) -> bool:
        """Tell whether the batch's folder is still at this path, and was not moved or replaced."""
        return self._spare_file(batch.key).exists() or self.find(batch.key) is not None

    def is_launched_again(self, run_id: str, after: Batch) -> bool:
        """Tell whether this folder has launched a run again, in a batch later than `after`."""
        for file in (*self._numbered_files(), *self._files.glob("[0-9]*.batch")):
            if int(file.stem.partition("-")[0]) <= after.number:
                continue
            runs = self._runs_in.get(file.name)
            # A batch that held the run is read again, since it may have been aborted.
            if runs is None or run_id in runs:
                batch = self._read(file)
                tasks = batch.tasks if batch and self._is_own_path(batch.folder) else []
                runs = self._runs_in[file.name] = {task[0] for task in tasks}
                if run_id in runs:
                    return True
        return False

    def origin(self, launching_folder: str | None, key: str) -> Origin:
        """Tell how this folder came by the job with this key, which `launching_folder` launched.

        A job belongs to whichever folder is at that path now, since that is where it writes.
        """
        if launching_folder is None or self._is_own_path(launching_folder):
            return "here"
        try:
            # The logs alone prove nothing, since SLURM may create their folder for a queued job.
            Path(launching_folder, "logs", key).stat()
            Path(launching_folder, HEADER).stat()
        except (FileNotFoundError, NotADirectoryError):
            return "moved"
        except OSError:
            pass  # A colleague's folder may be closed to us.
        return "copied"

    def next_number(self) -> int:
        return max((int(file.stem) for file in self._numbered_files()), default=0) + 1

    def add(self, batch: Batch) -> None:
        """Write a new batch. Raise ConcurrentUpdateError if its number is taken."""
        batch.folder = str(self.folder)
        data = batch.model_dump_json().encode()
        try:
            create_file(self._batch_file(batch.number), data)
        except FileExistsError:
            raise ConcurrentUpdateError from None
        # Unlike `replace_file`, this cannot undo what a quick `cancel` has written.
        with contextlib.suppress(FileExistsError):
            create_file(self._spare_file(batch.key), data)
        if not self._cancellation_file.exists():
            # This reserves the space in which `cancel` can leave its note when the disk is full.
            with contextlib.suppress(FileExistsError):
                create_file(self._cancellation_file, b" " * _TIME_LENGTH)

    def commit(self, batch: Batch) -> bool:
        """Decide for good that a job array was launched. Return False if it was aborted first."""
        return self._decide(batch, _COMMITTED)

    def confirm(self, batch: Batch, job_id: str) -> bool:
        """Commit a job array and store its job id. Return False if it was aborted first."""
        batch.job_id = job_id
        committed = self.commit(batch)
        if committed:
            self._rewrite(batch)
        return committed

    def abort(self, batch: Batch) -> bool:
        """Decide for good that a job array was not launched. Its job does nothing if it appears.

        Return False if the array was committed first. The batch's number stays taken.
        """
        aborted = self._decide(batch, _ABORTED)
        if aborted:
            self._rewrite(batch.model_copy(update={"tasks": []}))
        return aborted

    def was_launched(self, batch: Batch) -> bool:
        """Tell from the folder alone whether a job array is known to have reached the queue."""
        if batch.job_id:
            return True
        try:
            return self._decision_file(batch).read_bytes() == _COMMITTED
        except FileNotFoundError:
            return bool(self.started_indices(batch))

    def final_states(self, batch: Batch) -> dict[int, str]:
        """Return the saved final state of each task, which is "" if SLURM had forgotten it."""
        try:
            return _FINAL_STATES.validate_json(self._final_states_file(batch).read_bytes())
        except (OSError, ValidationError):
            return {}

    def save_final_states(self, batch: Batch, states: dict[int, str]) -> None:
        """Save tasks' final states, since squeue forgets them within minutes."""
        replace_file(self._final_states_file(batch), json.dumps(states).encode())

    def last_cancellation(self) -> str:
        """Return the time of the last `cancel`, or "". Launchers stop when this value changes."""
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return self._cancellation_file.read_text("ascii", "replace").strip()
        return ""

    def record_cancellation(self) -> None:
        now = datetime.now(UTC).isoformat(timespec="microseconds").encode()
        try:
            replace_file(self._cancellation_file, now)
        except OSError:
            if not self._cancellation_file.exists():
                raise
            with self._cancellation_file.open("r+b") as file:
                file.write(now)

    def failure_counter(self, limit: int | None) -> FailureCounter:
        return FailureCounter(self._files / "failed", limit)

    def halt_file(self, batch: Batch) -> Path:
        """Return the file that exists once `max_failures` has stopped the batch."""
        return self._files / f"{batch.key}.halted"

    def heartbeat_file(self, batch: Batch) -> Path:
        return self._files / f"{batch.key}.alive"

    def logs(self, batch: Batch) -> Path:
        return self.folder / "logs" / batch.key

    def task_log(self, batch: Batch, task: int) -> Path:
        return self.logs(batch) / f"{task}.log"

    def log(self, batch: Batch, index: int) -> Path:
        """Return the log file of the attempt at `index` in a batch."""
        folder = self.logs(batch)
        return (folder / str(index // batch.pack) if batch.pack > 1 else folder) / f"{index}.log"

    def started_indices(self, batch: Batch, task: int | None = None) -> set[int]:
        """List the tasks that have a log or, given a packed `task`, its attempts that have one."""
        folder = self.logs(batch) / ("" if task is None else str(task))
        return {int(log.stem) for log in folder.glob("*.log") if log.stem.isdecimal()}

    def _decide(self, batch: Batch, decision: bytes) -> bool:
        """Write the decision unless one exists. Return whether `decision` is the one in force."""
        with contextlib.suppress(FileNotFoundError):
            return self._decision_file(batch).read_bytes() == decision
        try:
            create_file(self._decision_file(batch), decision)
        except FileExistsError:
            return False
        return True

    def _is_own_path(self, path: str | None) -> bool:
        """Tell whether a path leads to this folder. Earlier releases stored no path."""
        try:
            return path in (None, str(self.folder)) or self.folder.samefile(path)
        except OSError:
            return False

    def _rewrite(self, batch: Batch) -> None:
        data, numbered = batch.model_dump_json().encode(), self._batch_file(batch.number)
        if (holder := self._read(numbered)) and holder.key == batch.key:
            replace_file(numbered, data)
        replace_file(self._spare_file(batch.key), data)

    def _numbered_files(self) -> list[Path]:
        return [file for file in self._files.glob("*.json") if file.stem.isdecimal()]

    def _spare_file(self, key: str) -> Path:
        return self._files / f"{key}.batch"

    def _decision_file(self, batch: Batch) -> Path:
        return self._files / f"{batch.key}.fate"

    def _batch_file(self, number: int) -> Path:
        return self._files / f"{number}.json"

    def _final_states_file(self, batch: Batch) -> Path:
        return self._files / f"{batch.key}.ended"

    def _read(self, file: Path) -> Batch | None:
        try:
            return Batch.model_validate_json(file.read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError:
            raise InputError(
                f"{file} is damaged, so what it launched is unknown. Make"
                " sure that no job of this sweep is queued, then delete that file. No record is"
                " affected."
            ) from None
