"""What the scheduler knows about arrays.

Arrays are found by name, which the caller makes unique. A job id is not enough: ids get reused,
and a submitter that is killed may never learn the id.
"""

import getpass
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from slurm.client import SchedulerError, call

# Any other state, even one that a later SLURM invents, means that the task may still run.
_FINAL = {
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY",
    "PREEMPTED", "REVOKED", "TIMEOUT",
}  # fmt: skip
_WAITING = {"PENDING", "REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}


@dataclass(frozen=True, slots=True)
class Task:
    job_id: str
    """Of the array."""
    state: str
    reason: str = ""

    @property
    def ended(self) -> bool:
        return self.state in _FINAL

    @property
    def waiting(self) -> bool:
        return self.state in _WAITING


Tasks = dict[str, dict[int | None, Task]]
"""By array name and index. The index None stands for the tasks that were cancelled together
before they started, which squeue does not list one by one."""


def identity() -> str:
    """Whose jobs `current` can see: a cluster's, or only one user's where they are private.

    Clusters often share a file system, and a job that is out of sight would pass for lost.
    """
    config = call("scontrol", "show", "config")
    name = "".join(re.findall(r"^ClusterName\s*=\s*(\S+)", config, re.MULTILINE))
    private = re.search(r"^PrivateData\s*=.*jobs", config, re.MULTILINE)
    return f"{getpass.getuser()}@{name}" if private else name


def current(names: Collection[str]) -> Tasks:
    """The tasks that are waiting or running, or that ended in the last few minutes. One call."""
    output = call(
        "squeue",
        "--noheader",
        "--all",
        "--array",
        "--states=all",
        f"--name={','.join(names)}",
        "--format=%j|%F_%K|%T|%r",
    )
    return parse(output, names)


def history(job_ids: Mapping[str, str]) -> Tasks:
    """The accounting of arrays, given their ids by name; empty where there is none. One call."""
    try:
        output = call(
            "sacct",
            "--noheader",
            "--allocations",
            "--parsable2",
            f"--jobs={','.join(job_ids.values())}",
            "--format=JobName,JobID,State,Reason",
        )
    except SchedulerError:
        return {}
    return parse(output, job_ids)


def cancel(job_ids: Collection[str]) -> None:
    """Cancel whole arrays. Take the ids from `current`, never from storage."""
    call("scancel", "--quiet", *job_ids)


def parse(output: str, names: Collection[str]) -> Tasks:
    """Read lines of the form name|id_indices|state|reason, and drop those of other names."""
    tasks: Tasks = {}
    for line in output.splitlines():
        name, *fields = line.split("|", 3)
        if name in names and len(fields) == 3:
            job_id, _, indices = fields[0].partition("_")
            task = Task(job_id, fields[1].partition(" ")[0], fields[2])  # "CANCELLED by 1000"
            tasks.setdefault(name, {}).update(dict.fromkeys(_indices(indices), task))
    return tasks


def _indices(text: str) -> Iterator[int | None]:
    """Expand "7" or "[0-3,8-12:2%4]"."""
    if text in ("", "N/A"):
        yield None
        return
    for part in text.strip("[]").partition("%")[0].split(","):
        span, _, step = part.partition(":")
        first, _, last = span.partition("-")
        yield from range(int(first), int(last or first) + 1, int(step or 1))
