"""What a sweep's final job runs: repeat temporary failures, or else collect and report.

The scripts of queued jobs name this module and its arguments, so neither may ever change.
"""

import sys
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.launch.cluster import Submitter
from harness.launch.plan import RetryOptions
from harness.state.final_jobs import FinalJobs
from harness.state.status import describe
from harness.state.sweep_state import read_state
from harness.support.terminal import say
from slurm import queue
from slurm.client import RefusedError, SchedulerError
from solver.errors import InputError


def main(path: Path, key: str) -> int:
    """Do the work of the final job with this key, and return its exit status.

    The status is 1 unless every run is done, so that the subject of SLURM's mail tells.
    """
    entries = FinalJobs(path)
    job = next((each.job for each in entries.read() if each.job.key == key), None)
    if job is None:
        say("Nothing to do: this job is no longer in the sweep folder's ledger.")
        return 0
    submitter = Submitter(path, RetryOptions())
    try:
        submitter.take_over(job.handover)
    except (RefusedError, SchedulerError, InputError, OSError) as error:
        say(f"No run could be repeated from this node: {error}")

    state = read_state(SweepFolder.open(path), submitter.cache)
    if any(each.active and each.job.created > job.created for each in state.final_jobs):
        say("A later final job will write the report.")
        (own_id,) = (each.job.job_id for each in state.final_jobs if each.job.key == key)
        if own_id and not state.scheduler_error:
            queue.turn_off_mail(submitter.cache.sites.with_identity(job.cluster), own_id)
        entries.end(job, "replaced")
        return 0

    if reason := _write_report(path):
        say(f"{describe(state)}\nNo report was written: {reason}")
        return 1
    entries.end(job, "done")
    say(describe(read_state(state.folder, submitter.cache)))
    return 0 if state.counts()["done"] == len(state.runs) else 1


def _write_report(path: Path) -> str | None:
    """Do what `collect` and `report` do. If that fails, return the reason."""
    from analysis import ResultsError
    from harness.collect import collect
    from harness.reporting import report

    try:
        if write_error := collect(path).write_error:
            return write_error
        report(path, path / "report", echo=True)
    except (ResultsError, InputError, OSError) as error:
        return str(error)
    return None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2]))
