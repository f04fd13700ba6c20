"""Interpret sbatch's refusals and squeue's reasons: is waiting enough, or what must change?"""

import re
from functools import cache

from slurm.client import QuotaError, RefusedError

LOWER_THE_WALL_TIME = "or lower time_limit, wall_minutes or runs_per_task."

_OWN_QUOTA = re.compile(r"MaxSubmitJob(PerUser)?Limit|too many (\w+ )?jobs", re.IGNORECASE)
_SHARED_QUOTA = re.compile(r"(Max|Grp)SubmitJob|temporarily un(able|available)|job queue full")
# With these reasons a job never starts. Limits on all of a user's or a group's jobs together are
# not listed, since they ease as other jobs end.
_BLOCKING_REASONS = {
    r"PartitionTimeLimit": f"Choose another partition, {LOWER_THE_WALL_TIME}",
    r"Max(WallDuration|\w+Minutes)PerJob": f"Choose another qos, {LOWER_THE_WALL_TIME}",
    r"MaxCpuPer(Job|Node)": "Choose another qos, or lower cpus.",
    r"MaxMem(ory)?Per(Job|Node|Limit)": "Choose another qos or partition, or lower mem_gb.",
    r"QOSMin|Max\w+Per(Job|Node)": "Choose a qos that allows cpus, mem_gb and the sbatch table.",
    r"AccountNotAllowed": "Set account to one that may use the partition.",
    r"InvalidQOS|QOSNotAllowed": "Set qos to one that may use the partition.",
    r"BadConstraints": "No node fits constraint, cpus and mem_gb. Change one of them.",
    r"Reservation(Deleted|Invalid)": "Change the reservation in the sbatch table.",
    r"Partition(Config|NodeLimit)": (
        "The partition has no node that may run such a task, or those nodes are down. See `sinfo`,"
        " and choose another partition, or lower cpus, mem_gb or runs_at_once."
    ),
}
# These holds last until someone releases the job, in whichever partitions it waits.
_BLOCKING_HOLDS = {
    r"JobHoldMaxRequeue|launch.failed.requeued.held|DependencyNeverSatisfied": (
        "SLURM has given up on starting the job. The sweep file is not at fault."
    ),
    r"requeued.in.(held|special.exit).state": "The job was requeued and put on hold.",
}
# With these reasons a job may yet start, but perhaps only if somebody acts.
_DOUBTFUL_REASONS = {
    r"InvalidAccount": (
        "A site without accounting may show this for jobs that do start. If yours do not, set"
        " account to one of yours and `submit` again."
    ),
    r"JobHeldUser": "The jobs wait until you release them with `scontrol release`.",
    r"JobHeldAdmin": "The jobs wait until the site's staff release them.",
    r"Partition(Down|Inactive)": "The jobs wait until the site opens the partition again.",
}
_HINTS = {
    r"wckey": "Set wckey to one that the site knows, or leave it out.",
    r"--mem|memory": "Lower mem_gb or, if the site forbids --mem, set request_memory = false.",
    r"account\b": "Set account to one of yours.",
    r"qos": "Check qos, and its limits on size and time.",
    r"option|reservation|requeue|threads": "Check the sbatch table.",
}


def refusal(message: str, hint: str | None = None) -> RefusedError:
    """Turn sbatch's message into a QuotaError, or into a RefusedError that ends with a hint."""
    if is_own_quota(message) or _SHARED_QUOTA.search(message):
        return QuotaError(message)
    hint = hint or hint_for_reason(message) or _first(_HINTS, message.lower())
    return RefusedError(f"sbatch refused the job:\n{message}\n{hint}".strip())


def is_own_quota(message: str) -> bool:
    """Tell whether sbatch's message names a quota that counts only this user's jobs."""
    return bool(_OWN_QUOTA.search(message))


@cache
def hint_for_reason(reason: str, has_other_partitions: bool = False) -> str:
    """Say what to change if a job that waits for this reason can never start, or return ""."""
    # Any other reason is about one partition, and the job may yet start in another.
    about_partition = "" if has_other_partitions else _first(_BLOCKING_REASONS, reason)
    return _first(_BLOCKING_HOLDS, reason) or about_partition


@cache
def warning_for_reason(reason: str) -> str:
    """Explain a reason for which a job may wait very long, or return "" for any other."""
    return _first(_DOUBTFUL_REASONS, reason)


def _first(table: dict[str, str], text: str) -> str:
    return next((hint for pattern, hint in table.items() if re.search(pattern, text)), "")
