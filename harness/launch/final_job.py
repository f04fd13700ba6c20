"""Submit, replace and cancel the final job. harness/commands/final_job.py is what it runs."""

import os
import secrets
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.launch.arrays import python_command
from harness.launch.policies import SlurmPolicy
from harness.state.final_jobs import FinalJob, FinalJobs, FinalJobState, Handover, Outcome
from harness.state.ledger import job_name
from harness.state.sweep_state import SweepState
from harness.support.terminal import say
from harness.sweep.runs import Run
from slurm import queue, submission
from slurm.arrays import Array
from slurm.client import RefusedError
from slurm.resources import Resources
from slurm.settings import SlurmSettings
from slurm.site import Site, Sites

_MEMORY_GB = (1.0, 4.0)
_WALL_MINUTES = (5, 60)
"""Within these ranges the final job asks for what a run gets, which the site is known to allow."""


def build(
    path: Path,
    name: str,
    settings: SlurmSettings,
    runs: Sequence[Run],
    cluster: str | None,
    after: Sequence[str],
) -> tuple[str, Array]:
    """Return the key and the one-task array of a new final job that waits for these job ids."""
    key = f"final-{secrets.token_hex(5)}"
    options = {option: value for option, value in settings.sbatch.items() if option != "hold"}
    # Of the events that the user may have chosen, only the job's end gives exactly one mail.
    if str(options.get("mail-type", "END")).upper() not in ("FAIL", "NONE", "FALSE"):
        options["mail-type"] = "END,FAIL"
    policy = SlurmPolicy(settings)
    minutes = max(policy.resources(run).wall_minutes for run in runs)
    command = python_command("harness.commands.final_job", settings.python)
    return key, Array(
        name=job_name(name, key),
        command=[*command, path.as_posix(), key],
        size=1,
        folder=path,
        logs=path / "logs" / key,
        settings=settings.model_copy(
            update={"exclusive": False, "max_parallel": None, "sbatch": options}
        ),
        resources=Resources(
            cores=1,
            mem_gb=min(max(settings.mem_gb, _MEMORY_GB[0]), _MEMORY_GB[1]),
            wall_minutes=min(max(minutes, _WALL_MINUTES[0]), _WALL_MINUTES[1]),
        ),
        after=after,
        cluster=cluster,
    )


def update(state: SweepState, sites: Sites, handover: Handover, is_report_due: bool) -> None:
    """See to it that one final job waits for the active arrays, if the sweep wants one.

    With `is_report_due`, it is submitted even if the arrays were so quick that none is left.
    """
    settings = state.folder.slurm
    waiting = [each for each in state.final_jobs if each.state == "queued"]
    if not settings.final_job:
        cancel(state, waiting, sites, "cancelled")
        return
    if len(state.stuck) == len(state.active) and not is_report_due:
        return
    site = sites.named(settings.cluster)
    batches = (each.batch for each in state.active if each.batch.cluster in (None, site.identity))
    after = list(dict.fromkeys(batch.job_id for batch in batches if batch.job_id))
    is_covered = any(
        not each.hint
        and set(after) <= set(each.job.after)
        and (each.job.settings, each.job.handover.held_back)
        == (settings.digest, handover.held_back)
        for each in waiting
    )
    if (after or is_report_due) and not is_covered:
        cancel(state, waiting, sites, "replaced")  # First, since a quota may have no room for two.
        _submit(state.folder, site, after, handover)


def cancel(
    state: SweepState, jobs: Iterable[FinalJobState], sites: Sites, outcome: Outcome
) -> None:
    """Cancel final jobs that squeue has just listed, so that they send no mail."""
    for each in jobs:
        if each.job.job_id:
            site = sites.with_identity(each.job.cluster)
            queue.turn_off_mail(site, each.job.job_id)
            queue.cancel(site, [each.job.job_id])
            FinalJobs(state.folder.path).end(each.job, outcome)


def _submit(folder: SweepFolder, site: Site, after: list[str], handover: Handover) -> None:
    key, array = build(folder.path, folder.name, folder.slurm, folder.runs, site.remote, after)
    entries = FinalJobs(folder.path)
    job = FinalJob(
        key=key,
        name=array.name,
        created=datetime.now(UTC),
        cluster=site.identity,
        user=os.getuid(),
        folder=str(folder.path),
        settings=folder.slurm.digest,
        after=after,
        handover=handover,
    )
    entries.write(job)
    try:
        job.job_id = submission.submit(site, array).first_task.job_id
    except RefusedError as error:
        entries.remove(job)
        say(f"Caution: the runs have no final job, since {error}\n`resume` tries again.")
        return
    entries.write(job)
    say(f"Submitted the final job {job.job_id}, which waits for the runs.")
