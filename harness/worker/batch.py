"""A batch as its workers see it: which attempts are still wanted, and with which resources."""

import contextlib
from pathlib import Path
from typing import Self

from harness.folder import manifest
from harness.folder.sweep_folder import SweepFolder
from harness.state.attempts import Attempt
from harness.state.ledger import Batch, Ledger
from harness.worker.attempt import RecordWriteError, execute
from harness.worker.progress import log
from harness.worker.signals import RunInterruptedError
from slurm import failures, resources
from slurm.failures import Failure
from slurm.logs import SIGNALLED
from slurm.resources import Resources


class BatchContext:
    """One batch, with the sweep folder and ledger that its workers need."""

    def __init__(self, ledger: Ledger, batch: Batch) -> None:
        self.ledger, self.batch = ledger, batch
        self.folder = SweepFolder.open(ledger.folder)
        self.failure_counter = ledger.failure_counter(self.folder.slurm.max_failures)

    @classmethod
    def open(cls, folder: str, batch_key: str) -> Self | None:
        """Find a batch in a sweep folder. If it must not run, log why and return None."""
        SweepFolder.open(folder)  # This refuses a newer format before its ledger is read.
        ledger = Ledger(Path(folder))
        batch = ledger.find(batch_key)
        if batch is None:
            log("nothing to do: this job is no longer in the sweep folder's ledger")
        # The launcher may have died, and another may be about to launch these runs again.
        elif batch.place == "slurm" and batch.job_id is None and not ledger.commit(batch):
            log("nothing to do: this job's submission was aborted before it reached the queue")
        else:
            return cls(ledger, batch)
        return None

    def attempt(self, index: int) -> Attempt:
        return Attempt(self.ledger, self.batch, index)

    def is_halted(self) -> bool:
        """Tell whether `max_failures` has been reached. From then on, the batch stays halted."""
        halt_file = self.ledger.halt_file(self.batch)
        if self.failure_counter.limit_reached:
            with contextlib.suppress(OSError):
                halt_file.touch()
            return True
        return halt_file.exists()

    def skip_reason(self, attempt: Attempt) -> str | None:
        """Say why an attempt is no longer wanted, or return None if it should run."""
        run_id = attempt.run_id
        if self.ledger.is_launched_again(run_id, after=self.batch):
            return "the run has been launched again since this job was submitted"
        # A network file system can hide a fresh record from the launcher.
        if attempt.number > 1:
            supersedes = self.batch.supersedes.get(run_id, ())
            for each in self.folder.store.scan(run_id=run_id).get(run_id, ()):
                is_earlier = not each.merged and each.attempt < attempt.number
                if is_earlier and each.is_complete and each.token not in supersedes:
                    return "the run already has its result"
        _, role = manifest.find_run(self.folder.path, run_id)
        return None if role == "own" else failures.RETIRED

    def granted(self, attempt: Attempt) -> Resources:
        """Return the resources that an attempt really has, which its record states."""
        requested = attempt.resources
        if self.batch.place == "local":
            return requested
        shares = requested.at_once
        task = resources.granted(
            requested.replace(cores=shares * requested.cores, mem_gb=shares * requested.mem_gb)
        )
        # Dividing could change the last digit, and the report would find mixed memory limits.
        is_as_requested = task.mem_gb == shares * requested.mem_gb
        mem_gb = requested.mem_gb if is_as_requested else task.mem_gb / shares
        return requested.replace(cores=max(1, task.cores // shares), mem_gb=mem_gb)

    def limits(self, attempt: Attempt) -> Resources:
        """Return what an attempt may use: its request, or less memory if less was granted."""
        requested = attempt.resources
        return requested.replace(mem_gb=min(requested.mem_gb, self.granted(attempt).mem_gb))

    def run(self, attempt: Attempt, limits: Resources, skip_reason: str | None) -> int:
        """Run an attempt in this process, or skip it. Return the process's exit status."""
        if skip_reason:
            return self.skip(attempt.log, skip_reason)
        try:
            stored = execute(
                self.folder.path,
                attempt.run_id,
                attempt.number,
                limits,
                granted=self.granted(attempt),
                supersedes=self.batch.supersedes.get(attempt.run_id, ()),
                batch=self.batch.token,
                requeues=attempt.requeues,
            )
        except RunInterruptedError as interruption:
            return SIGNALLED + interruption.signal
        except RecordWriteError as error:
            failures.write_cause(attempt.log, Failure(failures.LOST, str(error)))
            return 1
        if not stored.is_complete:
            return 1
        self.failure_counter.reset()
        return 0

    def skip(self, log_file: Path, reason: str) -> int:
        """Report that nothing is solved, and return the exit status 0."""
        log(f"nothing to do: {reason}")
        # For any other reason the attempt still counts, since the run has had a later one.
        if reason in (failures.RETIRED, failures.HALTED):
            failures.write_cause(log_file, Failure(failures.SKIPPED, reason))
        return 0
