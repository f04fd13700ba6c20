"""The keys of each table in a sweep file, and errors that say where a mistake is."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from analysis.errors import ResultsError
from analysis.options import HELP, Options
from slurm.settings import SlurmSettings
from solver.errors import InputError, reworded, suggest
from solver.parameters import Parameters

_Model = TypeVar("_Model", bound=BaseModel)
_Texts = Annotated[
    list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
_Status = Literal[
    "optimal", "infeasible", "unbounded", "time_limit", "memory_limit", "work_limit", "error"
]
_Measure = Literal[
    "time_s",
    "master_time_s",
    "subproblem_time_s",
    "filter_time_s",
    "handover_time_s",
    "iterations",
    "cuts_generated",
    "cuts_added",
    "nodes",
    "peak_memory_mb",
]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class ReportSettings(_Table):
    """The `[report]` table: defaults for the options of `cutsweep report`."""

    baseline: str = Field(Options.baseline, description=HELP["baseline"])
    shift: float = Field(Options.shift, ge=0, description=HELP["shift"])
    min_time: float = Field(Options.min_time, ge=0, description=HELP["min_time"])
    measure: _Measure = Field(cast(_Measure, Options.measure), description=HELP["measure"])
    penalty: float = Field(Options.penalty, ge=1, description=HELP["penalty"])


class BlockTable(_Table):
    """A `[[runs]]` table."""

    instances: _Texts = Field(
        [],
        min_length=1,
        description="Files and globs, relative to the sweep file, or the names of library cases.",
    )
    problem: str = Field(
        "", description='`"module:name"`: your function from a path to a two-stage problem.'
    )
    problem_files: dict[str, str] = Field(
        {},
        description="Data files by name, which `problem` gets as a second argument. Their content "
        "is part of a run's id.",
    )
    strategies: _Texts = Field(
        ["hybrid"],
        min_length=1,
        description="Filters, `module:function`, or names of `configurations` and `solvers`.",
    )
    reference: bool = Field(
        False,
        description="Also solve each instance by an independent exact method, so that the report "
        "can check the other runs' answers.",
    )
    parameters: dict[str, Any] = Field({}, description="A value or a list for any parameter.")
    slurm: dict[str, Any] = Field({}, description="Resources and site rules.")


class TopLevel(BlockTable):
    """The top level of a sweep file."""

    name: str = Field(
        "",
        max_length=100,
        description="The results go to `sweeps/NAME`. Unset: the sweep file's own name.",
    )
    runs: list[dict[str, Any]] = Field(
        [{}],
        min_length=1,
        max_length=1000,
        description="Up to 1,000 blocks. Each may set `instances`, `problem`, "
        "`problem_files`, `strategies`, `reference`, `parameters` and `slurm`, and inherits the "
        "rest.",
    )
    solvers: dict[str, dict[str, Any]] = Field({}, description="External solvers, by name.")
    configurations: dict[str, Any] = Field(
        {}, description="Strategies with parameters of their own, by name."
    )
    compare: list[dict[str, Any]] = Field(
        [], description="Questions for the report to answer, with up to 200 pairs in all."
    )
    report: dict[str, Any] = Field({}, description="Defaults for the options of `cutsweep report`.")


class ConfigurationTable(_Table):
    """A `[configurations.NAME]` table."""

    strategy: str = Field(
        "hybrid", description="A built-in filter, `module:function`, or a name of `solvers`."
    )
    parameters: dict[str, Any] = Field(
        {}, description="A value or a list for any parameter. These override the sweep's."
    )


class QuestionTable(_Table):
    """A `[[compare]]` table."""

    question: str = Field("", max_length=500, description="The words that head the answer.")
    pairs: _Texts = Field(
        [],
        min_length=1,
        description='Each is `"A vs B"`. A side is a name, a label or `reference`.',
    )
    instances: _Texts = Field(
        [], min_length=1, description="Globs of instance names. Unset: all that both sides have."
    )


class SolverTable(_Table):
    """A `[solvers.NAME]` table."""

    command: list[str] = Field(
        [], min_length=1, description="The program and its arguments. No shell sees them."
    )
    function: str = Field("", description='`"module:name"`, in place of `command`.')
    files: _Texts = Field(
        [],
        description="The files that the solver needs, from below the sweep file's folder.",
    )
    patterns: dict[str, str] = Field(
        {},
        description="Regular expressions that read the result from the output, such as "
        r"`{ objective = 'Best: (\S+)' }`. The last line that matches counts.",
    )
    outputs: _Texts = Field(
        [],
        description='The files to keep from its working folder, such as `["plan.sol", "*.log"]`.',
    )
    statuses: dict[str, _Status] = Field(
        {},
        description='What each of its status words means, such as `{ converged = "optimal" }`.',
    )


_PLACES_OF_KEYS: dict[str, type[BaseModel]] = {
    "above the first table": TopLevel,
    "under [parameters]": Parameters,
    "under [slurm]": SlurmSettings,
    "under [report]": ReportSettings,
    "under [solvers.NAME]": SolverTable,
    "under [configurations.NAME]": ConfigurationTable,
    "under [[compare]]": QuestionTable,
}
_NEAR_MISSES: dict[tuple[type[BaseModel], str], str] = {
    (TopLevel, "strategy"): "Did you mean 'strategies'?",
    (BlockTable, "strategy"): "Did you mean 'strategies'?",
    (Parameters, "strategy"): "Write strategies = [...] above the first table.",
    (QuestionTable, "name"): "Did you mean 'question'?",
    (ConfigurationTable, "strategies"): (
        "A configuration has one `strategy`. The sweep's list belongs above the first table."
    ),
    (ConfigurationTable, "slurm"): "To give it other resources, list it in a [[runs]] block.",
}


@contextlib.contextmanager
def error_prefix(place: object) -> Iterator[None]:
    """Raise any bad input as an InputError that starts with "PLACE: ", unless `place` is empty."""
    try:
        yield
    except (InputError, ResultsError) as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def validate(model: type[_Model], table: Mapping[str, Any]) -> _Model:
    """Parse a table, or raise an InputError that names its first bad key or value."""
    check_keys(model, table)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        key, reason = str(first["loc"][0]), reworded(first["msg"]).rstrip(".")
        if key in ("runs", "compare") and isinstance(table[key], Mapping):
            raise InputError(f"write [[{key}]], with two pairs of brackets.") from None
        if key == "compare":
            reason = 'each question is a [[compare]] table, with pairs = ["A vs B"]'
        if key == "pairs":
            reason = 'write each pair as "A vs B", and several pairs as a list'
        if key == "configurations" and isinstance(table[key], list):
            raise InputError("write [configurations.NAME], with one pair of brackets.") from None
        raise InputError(f"{key} = {table[key]!r} is not valid: {reason}.") from None


def check_keys(model: type[BaseModel], table: Mapping[str, Any]) -> None:
    """Refuse an unknown key, and say where it belongs or which key may be meant."""
    for key in table:
        if key not in model.model_fields:
            places = [
                place for place, other in _PLACES_OF_KEYS.items() if key in other.model_fields
            ]
            hint = f"It belongs {places[0]}." if places else suggest(key, model.model_fields)
            if model is BlockTable and key in Parameters.model_fields | SlurmSettings.model_fields:
                inner = "parameters" if key in Parameters.model_fields else "slurm"
                hint = f"In a block, write {inner}.{key} = ..."
            if model is ConfigurationTable and key in Parameters.model_fields:
                hint = f"In a configuration, write parameters.{key} = ..."
            if (model, key) in _NEAR_MISSES:
                hint = _NEAR_MISSES[model, key]
            raise InputError(f"unknown key {key!r}. {hint}")
