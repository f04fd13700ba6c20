"""Submit an array through sbatch. Sites often wrap sbatch, so its output is not relied on."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from slurm import client, nodes, queue
from slurm.arrays import Array
from slurm.client import QuotaError, RefusedError, Reply
from slurm.refusals import refusal
from slurm.site import Site

# Sites set these for their users. An option of the same name wins over them.
_SITE_DEFAULTS = ("account", "partition", "qos", "reservation", "wckey")
# `--test-only` fails whenever it cannot name a start time, as while nodes are drained or before a
# reservation begins. A real job would wait.
_NOT_YET = re.compile(r"allocation failure: .*(not available|busy|not usable|time specified)")
_RECEIPT = re.compile(r"Submitted batch job \d+( on cluster \S+)?|\d+(;\S+)?")
_RETRY_PAUSES_S = (1, 2, 4, 8, 16, 32)
"""Some sites answer squeue from a cache, in which a new job takes a while to appear."""


@dataclass(frozen=True)
class Job:
    """An array that has reached the queue."""

    first_task: queue.Task
    notices: list[str]
    """What sbatch said besides the job's id."""


def check(site: Site, array: Array) -> None:
    """Raise RefusedError, saying what to change, if a task of `array` could never start."""
    settings, kinds = array.settings, nodes.node_kinds(site)
    reply = _sbatch(replace(array, size=1, after=()), "--test-only")
    if not reply.ok:
        hint = nodes.why_no_node_fits(settings, array.resources, kinds)
        error = refusal(reply.text, hint)
        if not isinstance(error, QuotaError) and (hint or not _NOT_YET.search(reply.text)):
            raise error
    # Many sites accept a job that is too long for its partition, and then never start it. A QOS
    # can lift that limit. The reply names the partition, which the site may have chosen itself.
    chosen = re.findall(r"to start at .* in partition (\S+)", reply.text)
    if (names := ",".join(filter(None, [settings.partition, *chosen]))) and not settings.qos:
        allowed = nodes.in_partition(names, kinds)
        if reason := nodes.why_too_long(array.resources.wall_minutes, allowed):
            raise RefusedError(reason)


def check_by_submitting(site: Site, array: Array) -> None:
    """Submit an empty job with the request of one task of `array`, and cancel it at once.

    Unlike `check`, this also meets the limits of a QOS and the rules of a site's wrapper. Raise
    RefusedError if the job is refused for more than a full quota, or could never start.
    """
    settings = array.settings.without_mail().model_copy(update={"setup": []})
    empty = replace(array, command=["true"], settings=settings, size=1, after=(), breaker=None)
    try:
        task = submit(site, empty).first_task
        queue.cancel(site, [task.job_id])
    except QuotaError:
        return
    finally:
        shutil.rmtree(empty.logs, ignore_errors=True)
    if task.hint:
        raise never_starts(task)


def never_starts(task: queue.Task) -> RefusedError:
    """Return the error for a job that sbatch has accepted, but that has a `hint`."""
    return RefusedError(f"The job could never start: {task.reason}. {task.hint}")


def require_room(array: Array) -> None:
    """Raise QuotaError if the queue has no room for `array` now."""
    reply = _sbatch(array, "--test-only")
    if not reply.ok and isinstance(error := refusal(reply.text), QuotaError):
        raise error


def submit(site: Site, array: Array) -> Job:
    """Run sbatch, and then look in the queue to learn whether the job exists and what its id is.

    Raises:
        RefusedError: The queue has no such job.
        SchedulerError: The scheduler did not answer, so the job may exist.
    """
    array.logs.mkdir(parents=True, exist_ok=True)
    reply = _sbatch(array)
    lines = reply.text.splitlines()
    notices = [line for line in lines if not _RECEIPT.fullmatch(line.strip())]
    for pause in (0, *(_RETRY_PAUSES_S if reply.ok and notices != lines else ())):
        time.sleep(pause)
        try:
            found = queue.find(site, array.name)
        except client.SchedulerError as error:
            raise type(error)(f"{error}\nsbatch had said: {reply.text}") from None
        if found:
            return Job(found, notices)
    absent = f"sbatch reported no error, but {site.name} has no job named {array.name}."
    raise refusal(reply.text, absent if reply.ok else None)


def prerequisites(active: Sequence[tuple[str, int]], size: int, max_parallel: int) -> list[str]:
    """Return the arrays that a new one must wait for, so that `max_parallel` holds across arrays.

    `size` is how many runs the new array could solve at once, and `active` gives the id and that
    number for each unfinished array, oldest first. SLURM throttles only within an array, so the new
    one may overlap with as many of the newest as fit the limit.
    """
    room = max_parallel - min(size, max_parallel)
    older = list(active)
    while older and older[-1][1] <= room:
        room -= older.pop()[1]
    return [job_id for job_id, _ in older]


def _sbatch(array: Array, *options: str) -> Reply:
    keep = [f"SBATCH_{name.upper()}" for name in _SITE_DEFAULTS if name not in array.options()]
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(scratch, "array.sh")
        script.write_bytes(os.fsencode(array.script()))
        # With a full queue, sbatch would go on trying for two minutes.
        return client.ask("sbatch", *options, str(script), keep=keep, until="sleeping and retrying")
