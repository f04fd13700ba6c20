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
    r"InvalidAccount|AccountNotAllowed": "Set account to one that may use the partition.",
    r"InvalidQOS|QOSNotAllowed": "Set qos to one that may use the partition.",
    r"BadConstraints": "No node fits constraint, cpus and mem_gb. Change one of them.",
    r"ReservationDeleted": "Change the reservation in the sbatch table.",
    r"DependencyNeverSatisfied|launch.failed.requeued.held": "The sweep file is not at fault.",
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
def hint_for_reason(reason: str) -> str:
    """Say what to change if a job that waits for this reason can never start, or return ""."""
    return _first(_BLOCKING_REASONS, reason)


def _first(table: dict[str, str], text: str) -> str:
    return next((hint for pattern, hint in table.items() if re.search(pattern, text)), "")
