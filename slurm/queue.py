"""Query and cancel job arrays, through squeue, sacct and scancel.

Arrays are found by name, which the caller makes unique. A job id is not enough: ids get reused, a
site's sbatch may print anything, and a submitter that is killed may never learn the id.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from slurm import refusals
from slurm.client import OutageError, SchedulerError, call
from slurm.site import Site

# Any other state, even one that a later SLURM invents, means that the task may still run.
_FINAL = {
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY",
    "PREEMPTED", "REVOKED", "TIMEOUT",
}  # fmt: skip
_WAITING = {"PENDING", "REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
# Accounting only names the cause of an end, which is not worth a long wait.
_ACCOUNTING_TIMEOUT_S = 15


@dataclass(frozen=True, slots=True)
class Task:
    """One task of a job array, as squeue or sacct lists it."""

    job_id: str
    """The id of the whole array."""
    state: str
    reason: str = ""
    partition: str = ""

    @property
    def ended(self) -> bool:
        return self.state in _FINAL

    @property
    def waiting(self) -> bool:
        return self.state in _WAITING

    @property
    def hint(self) -> str:
        """What the user must change if the task can never start, or "" if it can."""
        # The reason is about one partition, and the task may yet start in another.
        if not self.waiting or "," in self.partition:
            return ""
        return refusals.hint_for_reason(self.reason)


Tasks = dict[str, dict[int | None, Task]]
"""Tasks by array name and index. The index None stands for the tasks that were cancelled together
before they started, which squeue does not list one by one."""


def current(site: Site, names: Collection[str], users: Collection[int]) -> Tasks:
    """List the named arrays' tasks that wait, run or have just ended, with one call of squeue.

    `users` holds the user ids of the arrays' owners, or is empty if those are unknown. It saves
    the controller from sending every user's jobs.
    """
    output = call(
        "squeue",
        *site.options,
        *([f"--user={','.join(map(str, users))}"] if users else []),
        "--noheader",
        "--all",
        "--array",
        "--states=all",
        f"--name={','.join(names)}",
        "--format=%j|%F_%K|%T|%r|%P",
    )
    return parse(output, names)


def is_idle(site: Site) -> bool:
    """Tell whether this user has no waiting or running job at all, of any sweep or program."""
    mine = f"--user={os.getuid()}"
    return "|job|" not in call("squeue", *site.options, mine, "--noheader", "--all", "-o|job|%i")


def history(site: Site, job_ids: Mapping[str, str]) -> Tasks:
    """Look up arrays in SLURM's accounting, with one call of sacct.

    `job_ids` maps each array's name to its id. The result is empty if the site keeps no accounting
    or hides it from users. Raise OutageError if the accounting is down.
    """
    try:
        output = call(
            "sacct",
            *site.options,
            "--noheader",
            "--allocations",
            "--parsable2",
            f"--jobs={','.join(job_ids.values())}",
            "--format=JobName,JobID,State,Reason,Partition",
            timeout_s=_ACCOUNTING_TIMEOUT_S,
        )
    except OutageError:
        raise
    except SchedulerError:
        return {}
    return parse(output, job_ids)


def cancel(site: Site, job_ids: Collection[str], spare_running: bool = False) -> None:
    """Cancel whole arrays, or with `spare_running` only their waiting tasks.

    Pass only ids that `current` has just listed: a stored id may since belong to another job.
    """
    states = ["--state=PENDING"] if spare_running else []
    call("scancel", *site.options, "--quiet", *states, *job_ids)


def parse(output: str, names: Collection[str]) -> Tasks:
    """Read lines of the form name|id_indices|state|reason|partition, and drop all others."""
    tasks: Tasks = {}
    for line in output.splitlines():
        name, *fields = line.split("|", 4)
        if name in names and len(fields) >= 3:
            job_id, _, indices = fields[0].partition("_")
            task = Task(job_id, fields[1].partition(" ")[0], *fields[2:])  # "CANCELLED by 1000"
            tasks.setdefault(name, {}).update(dict.fromkeys(_indices(indices), task))
    return tasks


def _indices(text: str) -> Iterator[int | None]:
    """Expand SLURM's notation for task indices, such as "7" or "[0-3,8-12:2%4]"."""
    if text in ("", "N/A"):
        yield None
        return
    for part in text.strip("[]").partition("%")[0].split(","):
        span, _, step = part.partition(":")
        first, _, last = span.partition("-")
        yield from range(int(first), int(last or first) + 1, int(step or 1))
