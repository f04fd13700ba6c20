"""The clusters that this machine can reach, as their configuration describes them."""

import getpass
import re
from dataclasses import dataclass

from slurm.client import OutageError, RefusedError, SchedulerError, UnreachableError, call
from slurm.settings import SlurmSettings

DEFAULT_ARRAY_SIZE = 1001
"""SLURM's own default for MaxArraySize."""


@dataclass(frozen=True)
class Site:
    """One SLURM cluster."""

    config: str
    """What `scontrol show config` prints."""
    remote: str | None = None
    """The cluster's name, or None if it is this machine's own cluster."""

    @property
    def options(self) -> list[str]:
        """The options that direct a SLURM command to this cluster."""
        return [f"--clusters={self.remote}"] if self.remote else []

    @property
    def name(self) -> str:
        return self._setting("ClusterName")

    @property
    def identity(self) -> str:
        """Names the jobs that are visible here: CLUSTER, or USER@CLUSTER where jobs are private.

        Clusters often share a file system. A job that was submitted under another identity is
        missing from squeue, and must not be mistaken for a lost one.
        """
        private = "jobs" in self._setting("PrivateData")
        return f"{getpass.getuser()}@{self.name}" if private else self.name

    @property
    def has_database(self) -> bool:
        return "slurmdbd" in self._setting("AccountingStorageType")

    def max_array_size(self, settings: SlurmSettings) -> int:
        """Return the most tasks that one array may have, by the site's limits and the user's."""
        limits = r"\b(?:MaxArraySize|MaxJobCount|max_array_tasks)\s*=\s*(\d+)"
        limit = min(map(int, re.findall(limits, self.config)), default=DEFAULT_ARRAY_SIZE)
        if limit == 0:
            raise RefusedError("This site has turned job arrays off (MaxArraySize = 0).")
        return min(limit, settings.max_array_size or limit)

    def _setting(self, key: str) -> str:
        return "".join(re.findall(rf"^{key}\s*= *(\S+)", self.config, re.MULTILINE))


class Sites:
    """Finds clusters, and asks each one for its configuration only once."""

    def __init__(self) -> None:
        self._known: dict[str | None, Site] = {}

    def named(self, name: str | None) -> Site:
        """Return the cluster of this name, or this machine's own for None."""
        if name not in self._known:
            self._known[name] = self._find(name) if name else Site(_config())
        return self._known[name]

    def with_identity(self, identity: str | None) -> Site:
        """Return the cluster with this `Site.identity`, or raise UnreachableError."""
        here = self.named(None)
        try:
            site = self.named(identity and identity.rpartition("@")[2])
        except RefusedError:
            site = here
        if identity not in (None, site.identity):
            raise UnreachableError(
                f"this cluster is {here.identity}, and the jobs went to {identity}"
            )
        return site

    def _find(self, name: str) -> Site:
        here = self.named(None)
        if name == here.name:
            return here
        try:
            if here.has_database:  # Clusters know of each other only through slurmdbd.
                return Site(_config(f"--clusters={name}"), name)
        except SchedulerError as error:
            if isinstance(error, OutageError) or "known by database" not in str(error):
                raise
        raise RefusedError(
            f"This cluster is {here.name}, and it knows none named {name!r}. Set clusters in"
            " [slurm] to a name that `sacctmgr list clusters` shows."
        )


def _config(*options: str) -> str:
    return call("scontrol", *options, "show", "config")
