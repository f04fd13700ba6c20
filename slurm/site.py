"""What a site allows, and why it refuses a request."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from slurm import client
from slurm.arrays import Array, interpret
from slurm.settings import Settings

DEFAULT_ARRAY_SIZE = 1001
"""SLURM's own default for MaxArraySize."""
_BUSY = re.compile(r"node.* (not available|busy)|partition .*not available", re.IGNORECASE)
_CURES = {
    r"wckey": "Set wckey to one that the site knows, or leave it out.",
    r"--mem|memory": "Lower mem_gb or, if the site forbids --mem, set request_memory = false.",
    r"account": "Set account to one of yours.",
    r"qos": "Check qos, and its limits on size and time.",
    r"option": "Check the sbatch table.",
}


@dataclass(frozen=True)
class NodeKind:
    """Like nodes of one partition, as sinfo reports them."""

    partition: str
    default: bool
    cpus: int
    mem_mb: int
    features: frozenset[str]
    max_minutes: float


def max_array_size(settings: Settings) -> int:
    """The most tasks in one array. MaxArraySize bounds the index, and ours start at 0."""
    config = client.call("scontrol", "show", "config")
    found = re.findall(r"\b(?:MaxArraySize|MaxJobCount|max_array_tasks)\s*=\s*(\d+)", config)
    limit = min(map(int, found), default=DEFAULT_ARRAY_SIZE)
    if limit == 0:
        raise client.RefusedError("This site has turned job arrays off (MaxArraySize = 0).")
    return min(limit, settings.max_array_size or limit)


def prerequisites(active: Sequence[tuple[str, int]], size: int, max_parallel: int) -> list[str]:
    """The arrays that a new one must wait for, so that at most `max_parallel` tasks run at once.

    `active` gives each array's id and its number of unfinished tasks, oldest first. SLURM throttles
    only within an array, so the new one may overlap with as many of the newest as fit the limit.
    """
    room = max_parallel - min(size, max_parallel)
    older = list(active)
    while older and older[-1][1] <= room:
        room -= older.pop()[1]
    return [job_id for job_id, _ in older]


def check(array: Array) -> None:
    """Raise RefusedError, with the cure, if a task of `array` could never start."""
    nodes = _node_kinds()
    try:
        client.call(*array.sbatch(), "--test-only", text=replace(array, size=1, after=()).script())
    except client.SchedulerError as complaint:
        error = interpret(str(complaint))
        if isinstance(error, client.SchedulerError):
            raise error from None
        cure = misfit(array.settings, array.wall_minutes, nodes)
        # The test also fails while fitting nodes are down or drained, but a real job would wait.
        passing = isinstance(error, client.QuotaError) or (not cure and _BUSY.search(str(error)))
        if not passing:
            cures = (text for sign, text in _CURES.items() if re.search(sign, str(error).lower()))
            raise client.RefusedError(f"{error}\n{cure or next(cures, '')}".strip()) from None
    # Many sites accept a job that is too long for its partition, and then never start it.
    # A QOS can lift that limit, and without a partition the site may choose one by the wall time.
    named = array.settings.partition and not array.settings.qos
    if named and (reason := _too_long(array.wall_minutes, _in_partition(array.settings, nodes))):
        raise client.RefusedError(reason)


def misfit(settings: Settings, wall_minutes: int, nodes: Sequence[NodeKind]) -> str | None:
    """Why none of `nodes` suits the request, if that is so."""
    if not (fitting := _in_partition(settings, nodes)):
        known = ", ".join(sorted({node.partition for node in nodes}))
        return f"Set partition to one of: {known}." if nodes else None
    # Only a plain conjunction of features is understood here.
    if settings.constraint and re.fullmatch(r"[\w.&-]+", settings.constraint):
        known = ", ".join(sorted(set().union(*(node.features for node in fitting)))) or "none"
        fitting = [node for node in fitting if node.features >= set(settings.constraint.split("&"))]
        if not fitting:
            return f"No node meets the constraint {settings.constraint!r}. Features here: {known}."
    if (cpus := max(node.cpus for node in fitting)) < settings.cpus:
        return f"The largest node has {cpus} CPUs, and cpus = {settings.cpus}. Lower it."
    mem_mb = max(node.mem_mb for node in fitting if node.cpus >= settings.cpus)
    if settings.request_memory and mem_mb < settings.mem_mb:
        return (
            f"mem_gb = {settings.mem_gb:g} asks for {settings.mem_mb} MB, but the largest node"
            f" reports {mem_mb} MB: nodes offer less than their nominal size."
            f" Set mem_gb = {mem_mb * 10 // 1024 / 10:g} or less."
        )
    return _too_long(wall_minutes, fitting)


def parse_nodes(output: str) -> list[NodeKind]:
    """Read sinfo's lines of the form partition|cpus|memory|time limit|features."""
    pattern = r"^([^|*\n]+)(\*?)\|(\d+)\+?\|(\d+)\+?\|([^|\n]*)\|(.*)$"
    return [
        NodeKind(
            partition,
            bool(star),
            int(cpus),
            int(memory),
            frozenset(features.split(",")) - {"(null)"},
            _minutes(limit),
        )
        for partition, star, cpus, memory, limit, features in re.findall(pattern, output, re.M)
    ]


def _node_kinds() -> list[NodeKind]:
    try:
        output = client.call("sinfo", "--noheader", "--all", "--exact", "--format=%P|%c|%m|%l|%f")
    except client.SchedulerError:
        return []  # Some sites hide their nodes. sbatch has the last word anyway.
    return parse_nodes(output)


def _in_partition(settings: Settings, nodes: Sequence[NodeKind]) -> list[NodeKind]:
    if settings.partition is None:
        return [node for node in nodes if node.default]
    return [node for node in nodes if node.partition in settings.partition.split(",")]


def _too_long(wall_minutes: int, nodes: Sequence[NodeKind]) -> str | None:
    longest = max((node.max_minutes for node in nodes), default=float("inf"))
    if wall_minutes <= longest:
        return None
    return (
        f"A run needs a wall time of {wall_minutes} minutes, but the partition allows {longest:g}."
        " Choose another partition, or lower time_limit or wall_minutes."
    )


def _minutes(limit: str) -> float:
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit)):
        return float("inf")
    days, hours, minutes = (int(part or 0) for part in match.groups())
    return (days * 24 + hours) * 60 + minutes
