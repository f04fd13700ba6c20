"""What to ask the scheduler for: the `[slurm]` table of a sweep file."""

import hashlib
import json
import os
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_OWN_OPTIONS = {
    "account": "account",
    "clusters": "clusters",
    "constraint": "constraint",
    "cpus-per-task": "cpus",
    "exclusive": "exclusive",
    "mem": "mem_gb",
    "partition": "partition",
    "qos": "qos",
    "time": "wall_minutes",
    "wckey": "wckey",
}
_MANAGED_OPTIONS = {
    "array", "chdir", "dependency", "error", "job-name", "no-requeue", "nodes", "ntasks",
    "ntasks-per-node", "open-mode", "output", "signal", "test-only", "wait", "wrap",
}  # fmt: skip

SWEEP_WIDE = {
    "clusters", "final_job", "max_parallel", "max_array_size", "max_attempts", "max_failures",
}  # fmt: skip
"""The keys that cannot differ between the runs of a sweep."""


def _one_line(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError("it must be one line of text")
    return text


def _as_lines(value: Any) -> Any:
    return value.splitlines() if isinstance(value, str) else value


def _as_words(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _sbatch_options(options: dict[str, Any]) -> dict[str, Any]:
    checked = {}
    for key, value in options.items():
        name = key.removeprefix("--").replace("_", "-")
        if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
            raise ValueError(f"{key!r} is not the long name of an sbatch option")
        if name in _OWN_OPTIONS:
            raise ValueError(f"set {_OWN_OPTIONS[name]} in [slurm] instead of the option {name}")
        # sbatch also takes the start of an option's name.
        if any(option.startswith(name) for option in _MANAGED_OPTIONS):
            raise ValueError(f"the option {name} cannot be changed: cutsweep relies on it")
        checked[name] = _one_line(value) if isinstance(value, str) else value
    return checked


Line = Annotated[str, AfterValidator(_one_line)]


class SlurmSettings(BaseModel):
    """The `[slurm]` table: what each run asks for, and how jobs are submitted and retried."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    cpus: int = Field(default=8, ge=1, le=1024, description="Physical cores per run.")
    mem_gb: float = Field(
        default=16.0, ge=0.01, le=1e5, description="Memory per run, in units of 1024 MB."
    )
    wall_minutes: int | None = Field(
        default=None,
        ge=1,
        le=10**7,
        description="Wall time per run. Unset: the time limit plus 10% plus 10 minutes.",
    )
    clusters: Line | None = Field(
        default=None,
        description="The cluster to submit to. If several are listed, only the first is used.",
    )
    partition: Line | None = Field(default=None, description="The partition to submit to.")
    account: Line | None = Field(default=None, description="The account to charge.")
    qos: Line | None = Field(default=None, description="The quality of service to ask for.")
    constraint: Line | None = Field(
        default=None,
        description="The features that a node must have. This pins runs to one kind of node.",
    )
    exclusive: bool = Field(default=False, description="Give each task a node of its own.")
    cpu_bind: Line = Field(
        default="cores", description='How srun binds a run to CPUs. `"none"` turns binding off.'
    )
    wckey: Line | None = Field(
        default=None, description="The workload characterisation key, for sites that require one."
    )
    request_memory: bool = Field(
        default=True,
        description="Whether to pass `--mem` to sbatch. Some sites refuse that option.",
    )
    runs_per_task: int = Field(
        default=1,
        ge=1,
        le=10**5,
        description="How many runs share one SLURM task, one after another.",
    )
    runs_at_once: int = Field(
        default=1,
        ge=1,
        le=1024,
        description="How many runs a task solves side by side, each with its own `cpus` and"
        " `mem_gb`. A task holds at least this many runs.",
    )
    max_parallel: int | None = Field(
        default=None,
        ge=1,
        description="The most runs that may run at once, across all of the sweep's job arrays.",
    )
    max_array_size: int | None = Field(
        default=None, ge=1, description="The most tasks in one array. Unset: the site's limit."
    )
    max_attempts: int = Field(
        default=3,
        ge=1,
        description="How many times to try a run after temporary failures such as pre-emption.",
    )
    max_failures: int | None = Field(
        default=None, ge=1, description="Start no more runs once this many in a row have failed."
    )
    final_job: bool = Field(
        default=False,
        description="When all runs have ended, let a small job repeat temporary failures, collect,"
        " write the report, and send the only mail.",
    )
    setup: Annotated[list[str], BeforeValidator(_as_lines)] = Field(
        default=[], description="Shell lines that run before each task, such as `module load`."
    )
    python: Annotated[list[Line], BeforeValidator(_as_words)] = Field(
        default=[],
        description="The command that starts Python on the nodes. Unset: the Python that submits.",
    )
    sbatch: Annotated[dict[str, str | int | bool], AfterValidator(_sbatch_options)] = Field(
        default={}, description='More sbatch options, such as `{ mail-type = "FAIL" }`.'
    )

    @property
    def cluster(self) -> str | None:
        """The name of the cluster to submit to, or None for this machine's own.

        Only the first of several is used. sbatch would choose anew for each array, and the runs'
        times would not be comparable.
        """
        variables = map(os.environ.get, ("SBATCH_CLUSTERS", "SLURM_CLUSTERS"))
        named = next(filter(None, (self.clusters, self.sbatch.get("cluster"), *variables)), "all")
        first = str(named).partition(",")[0].strip()
        return None if first == "all" else first

    def without_mail(self) -> "SlurmSettings":
        """Return these settings without the sbatch options that ask for mail."""
        options = {name: v for name, v in self.sbatch.items() if not name.startswith("mail-")}
        return self.model_copy(update={"sbatch": options})

    @property
    def digest(self) -> str:
        """A hash of the keys that affect a job, other than those that `Resources` holds.

        The ledger stores it, to detect that `[slurm]` was edited after a job was submitted.
        """
        excluded = {
            "cpus",
            "mem_gb",
            "wall_minutes",
            "runs_per_task",
            "runs_at_once",
            "final_job",
            "max_array_size",
            "max_attempts",
        }
        keys = self.model_dump(exclude=excluded, exclude_defaults=True)
        return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:12]
