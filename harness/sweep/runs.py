"""A run of a sweep, and the recipe for its id."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from analysis.labels import Label
from solver.parameters import USES, Parameters

DEFAULTS = {name: field.default for name, field in Parameters.model_fields.items()}
_ONLY_OUTPUT = [name for name, use in USES.items() if use.only_output]


@dataclass(frozen=True, slots=True)
class Run:
    """One instance, to be solved by one strategy with one value for each parameter.

    The field names are the keys of a line in a sweep folder's `runs.jsonl`, so they never change.
    """

    run_id: str
    instance: str
    """The name of the instance."""
    instance_hash: str
    strategy: str
    values: Mapping[str, Any]
    """The parameters that the sweep file sets and that can affect this run."""
    config: str = ""
    """The stored label of the run's configuration, such as "hybrid budget=10"."""
    filter_hash: str | None = None
    """A hash of the source of a user's filter, or of the definition of an external solver."""
    reference: bool = False
    """Whether `reference = true` added this run, to check the other runs' answers."""
    problem_hash: str | None = None
    """A hash of the code or data that defines the problem and that `instance_hash` leaves out."""
    problem: str | None = None
    """The user's function, as `module:name`, that builds a problem from the instance's file."""
    external: bool = False
    """Whether `strategy` is the name of an external solver, from `[solvers.NAME]`."""
    file: str | None = None
    """The file that `problem` or the external solver reads, relative to the folder `instances`."""
    slurm: Mapping[str, Any] | None = None
    """The `[slurm]` keys that the run's `[[runs]]` block sets."""
    longer_limit: float = 0.0
    """The time limit in seconds that `resume --time-limit` has given the run, or 0 for none."""
    config_name: str | None = None
    """The NAME of the `[configurations.NAME]` table that the run comes from. Not in the run id."""
    family: str | None = None
    """The problem family of the instance. Folders of formats 1 and 2 do not say."""
    problem_files: Mapping[str, str] | None = None
    """The data files that `problem` reads, by name, each as `PATH@HASH`."""

    @property
    def label(self) -> str:
        """The `config` as people are shown it: without the settings that are at their default."""
        return _without_defaults(self.config)

    @property
    def effective_values(self) -> Mapping[str, Any]:
        """The `values`, with `longer_limit` as the time limit if the run has one."""
        if self.longer_limit:
            return {**self.values, "time_limit": self.longer_limit}
        return self.values

    @property
    def instance_key(self) -> tuple[str, bool]:
        """The instance's name, and whether a user's `problem` reads it. A folder holds one
        instance per key, since the same file means different things to different readers."""
        return self.instance, self.problem is not None

    @property
    def stated_limit(self) -> float:
        """The time limit that the sweep file states. Unlike `longer_limit`, it is in the run id."""
        return self.values.get("time_limit", DEFAULTS["time_limit"])

    @property
    def parameters(self) -> Parameters:
        return Parameters.parse(self.effective_values)

    def value(self, name: str) -> Any:
        """The value of one parameter. This is quicker than `parameters`, which validates all."""
        return self.effective_values.get(name, DEFAULTS[name])


def run_id(
    instance_hash: str,
    strategy: str,
    values: Mapping[str, Any],
    filter_hash: str | None = None,
    problem_hash: str | None = None,
) -> str:
    """Hash what defines a run into 16 hex digits. Stored folders rely on this very recipe.

    Values at their default are left out, so that a new parameter changes no existing id. Of a
    data file's `PATH@HASH` only the hash counts, so that moving the file repeats no run.
    """
    if files := values.get("filter_files"):
        hashes = {name: entry.rpartition("@")[2] for name, entry in files.items()}
        values = {**values, "filter_files": hashes}
    identity = [instance_hash, strategy, filter_hash, non_default(values)]
    if problem_hash:
        identity.append(problem_hash)
    return hashlib.sha256(json.dumps(identity, separators=(",", ":")).encode()).hexdigest()[:16]


def non_default(values: Mapping[str, Any], *ignored: str) -> tuple[tuple[str, Any], ...]:
    """The (name, value) pairs that differ from their default and can affect a result, sorted."""
    return tuple(
        (name, value)
        for name, value in sorted(values.items())
        if name not in (*ignored, *_ONLY_OUTPUT) and value != DEFAULTS.get(name)
    )


@cache
def _without_defaults(config: str) -> str:
    return str(Label.parse(config).without_defaults(DEFAULTS))


def format_value(value: Any) -> str:
    """Write a parameter's value as it appears in a label or on a solver's command line."""
    if isinstance(value, bool | Mapping):
        return json.dumps(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
