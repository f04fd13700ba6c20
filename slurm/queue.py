"""Query and cancel job arrays, through squeue, sacct and scancel.

Arrays are found by name, which the caller makes unique. A job id is not enough: ids get reused, a
site's sbatch may print anything, and a submitter that is killed may never learn the id. A job that
someone has renamed is found by its id together with its working folder.
"""

import contextlib
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
_SQUEUE = ("--noheader", "--all", "--array", "--states=all", "--format=%j|%F_%K|%T|%r|%P|%N|%Z")
# A name and a folder may hold a "|". The state may go on, as in "CANCELLED by 1000".
_LINE = re.compile(r"(.*?)\|(\d+)(?:_([^|]*))?\|([A-Z][A-Z_]+)[^|]*\|(.*)")
_UNIQUE_NAME = re.compile(r".*-[0-9a-f]{10}")
"""A job with such a name has not been renamed. If it has an array's id, the id was reused."""


class Known(NamedTuple):
    """What the submitter of an array knows about it."""

    name: str
    job_id: str | None = None
    folder: str | None = None
    """Its working folder."""


@dataclass(frozen=True, slots=True)
class Task:
    """One task of a job array, as squeue or sacct lists it."""

    job_id: str
    """The id of the whole array."""
    state: str
    reason: str = ""
    partition: str = ""
    node: str = ""
    folder: str = ""
    """The working folder."""

    @property
    def ended(self) -> bool:
        return self.state in _FINAL

    @property
    def waiting(self) -> bool:
        return self.state in _WAITING

    @property
    def hint(self) -> str:
        """What the user must change if the task can never start, or "" if it can."""
        return refusals.hint_for_reason(self.reason, "," in self.partition) if self.waiting else ""


Tasks = dict[str, dict[int | None, Task]]
"""Tasks by array name and index. The index None stands for the tasks that were cancelled together
before they started, which squeue does not list one by one."""


def current(site: Site, arrays: Sequence[Known], users: Collection[int]) -> Tasks:
    """List these arrays' tasks that wait, run or have just ended, with one call of squeue.

    `users` holds the user ids of the arrays' owners, or is empty if those are unknown. It saves
    the controller from sending every user's jobs.
    """
    owners = [f"--user={','.join(map(str, users))}"] if users else []
    return parse(call("squeue", *site.options, *owners, *_SQUEUE), arrays)


def find(site: Site, name: str) -> Task | None:
    """Return a task of the array that this user has just submitted under a name, if it exists."""
    output = call("squeue", *site.options, f"--user={os.getuid()}", f"--name={name}", *_SQUEUE)
    return next(iter(parse(output, [Known(name)]).get(name, {}).values()), None)


def is_idle(site: Site) -> bool:
    """Tell whether this user has no waiting or running job at all, of any sweep or program."""
    mine = f"--user={os.getuid()}"
    return "|job|" not in call("squeue", *site.options, mine, "--noheader", "--all", "-o|job|%i")


def history(site: Site, arrays: Sequence[Known]) -> Tasks:
    """Look up arrays in SLURM's accounting, with one call of sacct.

    Arrays without a job id cannot be found. The result is empty if the site keeps no accounting or
    hides it from users. Raise OutageError if the accounting is down.
    """
    job_ids = [array.job_id for array in arrays if array.job_id]
    if not job_ids:
        return {}
    try:
        output = call(
            "sacct",
            *site.options,
            "--noheader",
            "--allocations",
            "--parsable2",
            f"--jobs={','.join(job_ids)}",
            "--format=JobName,JobID,State,Reason,Partition,NodeList,WorkDir",
            timeout_s=_ACCOUNTING_TIMEOUT_S,
        )
    except OutageError:
        raise
    except SchedulerError:
        return {}
    return parse(output, arrays)


def cancel(site: Site, job_ids: Collection[str], spare_running: bool = False) -> None:
    """Cancel whole arrays, or with `spare_running` only their waiting tasks.

    Pass only ids that `current` has just listed: a stored id may since belong to another job.
    """
    states = ["--state=PENDING"] if spare_running else []
    call("scancel", *site.options, "--quiet", *states, *job_ids)


def turn_off_mail(site: Site, job_id: str) -> None:
    """Keep a job from sending mail when it ends. If SLURM refuses, one mail too many is sent."""
    with contextlib.suppress(SchedulerError):
        call("scontrol", *site.options, "update", f"JobId={job_id}", "MailType=NONE")


def parse(output: str, arrays: Sequence[Known]) -> Tasks:
    """Read these arrays' lines of the form name|id_indices|state|reason|partition|node|folder."""
    names = {array.name for array in arrays}
    by_id = {(array.job_id, array.folder): array.name for array in arrays}
    tasks: Tasks = {}
    for line in filter(None, map(_LINE.fullmatch, output.splitlines())):
        name, job_id, indices, state, rest = line.groups("")
        task = Task(job_id, state, *rest.replace("|None assigned|", "||").split("|", 3))
        if name not in names and not _UNIQUE_NAME.fullmatch(name):
            name = by_id.get((job_id, task.folder), name)
        if name in names:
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
