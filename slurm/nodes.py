"""Check a request against a cluster's nodes, to explain why sbatch refuses it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from slurm.client import SchedulerError, call
from slurm.refusals import LOWER_THE_WALL_TIME
from slurm.resources import Resources
from slurm.settings import SlurmSettings
from slurm.site import Site


@dataclass(frozen=True)
class NodeKind:
    """A group of identical nodes in one partition, as sinfo reports it."""

    partition: str
    default: bool
    cores: int
    mem_mb: int
    features: frozenset[str]
    max_minutes: float


def node_kinds(site: Site) -> list[NodeKind]:
    """Ask sinfo for the cluster's nodes. The list is empty if the site hides them."""
    columns = "--format=%P|%X|%Y|%m|%l|%f"
    try:
        return parse_nodes(call("sinfo", *site.options, "--noheader", "--all", "--exact", columns))
    except SchedulerError:
        return []


def why_no_node_fits(
    settings: SlurmSettings, task: Resources, nodes: Sequence[NodeKind]
) -> str | None:
    """Explain why none of `nodes` can run a task, or return None if one of them can."""
    if not (fitting := in_partition(settings.partition, nodes)):
        known = ", ".join(sorted({node.partition for node in nodes}))
        return f"Set partition to one of: {known}." if nodes else None
    # Only a plain conjunction of features is understood here.
    if settings.constraint and re.fullmatch(r"[\w.&-]+", settings.constraint):
        known = ", ".join(sorted(set().union(*(node.features for node in fitting)))) or "none"
        fitting = [node for node in fitting if node.features >= set(settings.constraint.split("&"))]
        if not fitting:
            return f"No node meets the constraint {settings.constraint!r}. Features here: {known}."
    if (cores := max(node.cores for node in fitting)) < task.cores:
        return f"The largest node has {cores} CPUs (whole cores). Lower {_per_run(task, 'cpus')}."
    mem_mb = max(node.mem_mb for node in fitting if node.cores >= task.cores)
    if settings.request_memory and mem_mb < task.mem_mb:
        return (
            f"{_per_run(task, 'mem_gb')} asks for {task.mem_mb} MB, but the largest node"
            f" reports {mem_mb} MB: nodes offer less than their nominal size."
            f" Set mem_gb = {mem_mb * 10 // (1024 * task.at_once) / 10:g} or less."
        )
    return why_too_long(task.wall_minutes, fitting)


def parse_nodes(output: str) -> list[NodeKind]:
    """Read sinfo's lines of the form partition|sockets|cores|memory|time limit|features."""
    pattern = r"^([^|*\n]+)(\*?)\|(\d+)\+?\|(\d+)\+?\|(\d+)\+?\|([^|\n]*)\|(.*)$"
    rows = re.findall(pattern, output, re.MULTILINE)
    return [
        NodeKind(
            partition,
            bool(star),
            int(sockets) * int(cores),
            int(memory),
            frozenset(features.split(",")) - {"(null)"},
            _minutes(limit),
        )
        for partition, star, sockets, cores, memory, limit, features in rows
    ]


def in_partition(names: str | None, nodes: Sequence[NodeKind]) -> list[NodeKind]:
    """Select the nodes of comma-separated partitions, or of the default partition for None."""
    if names is None:
        return [node for node in nodes if node.default]
    return [node for node in nodes if node.partition in names.split(",")]


def why_too_long(wall_minutes: int, nodes: Sequence[NodeKind]) -> str | None:
    """Explain that no partition of `nodes` allows this wall time, or return None if one does."""
    longest = max((node.max_minutes for node in nodes), default=float("inf"))
    if wall_minutes <= longest:
        return None
    return (
        f"A task needs a wall time of {wall_minutes} minutes, but the partition allows {longest:g}."
        f" Choose another partition, {LOWER_THE_WALL_TIME}"
    )


def _per_run(task: Resources, key: Literal["cpus", "mem_gb"]) -> str:
    """Quote the keys of `[slurm]` that make up a task's cores or memory."""
    total = task.cores if key == "cpus" else task.mem_gb
    factor = f" times runs_at_once = {task.at_once}" if task.at_once > 1 else ""
    return f"{key} = {total / task.at_once:g}{factor}"


def _minutes(limit: str) -> float:
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit)):
        return float("inf")
    days, hours, minutes = (int(part or 0) for part in match.groups())
    return (days * 24 + hours) * 60 + minutes
