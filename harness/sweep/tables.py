"""The tables of a sweep file, and messages that place a mistake in them."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from slurm.settings import Settings
from solver.errors import InputError, reworded, suggest
from solver.parameters import Parameters

_Model = TypeVar("_Model", bound=BaseModel)
_Texts = Annotated[
    list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
_Status = Literal[
    "optimal", "infeasible", "unbounded", "time_limit", "memory_limit", "work_limit", "error"
]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class ReportSettings(_Table):
    """The `[report]` table: defaults for the options of `cutsweep report`."""

    baseline: str = Field("default", description="The configuration that ratios are to.")
    shift: float = Field(10.0, ge=0, description="Of the geometric mean, in seconds.")
    min_time: float = Field(
        0.0, ge=0, description="Leave out instances that all solve in fewer seconds."
    )


class BlockTable(_Table):
    """A `[[runs]]` table."""

    instances: _Texts = Field(
        [], min_length=1, description="`pglib:` names, files and globs, relative to the sweep file."
    )
    problem: str = Field(
        "", description='`"module:name"`: your function from a path to a two-stage problem.'
    )
    strategies: _Texts = Field(
        ["hybrid"], min_length=1, description="Filters, `module:function`, or names of `solvers`."
    )
    reference: bool = Field(
        False,
        description="Add a run that the report checks the others against: by screening, or for a "
        "two-stage problem by the extensive form on SCIP.",
    )
    parameters: dict[str, Any] = Field({}, description="A value or a list for any parameter.")
    slurm: dict[str, Any] = Field({}, description="Resources and site rules.")


class TopLevel(BlockTable):
    """The keys above the first table, and the tables."""

    name: str = Field(
        "", max_length=100, description="Of the folder, `sweeps/NAME`. Unset: the file's name."
    )
    runs: list[dict[str, Any]] = Field(
        [{}],
        min_length=1,
        max_length=1000,
        description="Up to 1,000 blocks, which may set the keys above `name`.",
    )
    solvers: dict[str, dict[str, Any]] = Field({}, description="Other solvers, by name.")
    report: dict[str, Any] = Field({}, description="Defaults for `report`.")


class SolverTable(_Table):
    """A `[solvers.NAME]` table."""

    command: list[str] = Field(
        [], min_length=1, description="The program and its arguments. No shell sees them."
    )
    function: str = Field("", description='`"module:name"`, in place of `command`.')
    files: _Texts = Field([], description="What it needs, below the sweep file's folder.")
    patterns: dict[str, str] = Field(
        {},
        description="Regular expressions that read the result from the output, such as "
        r"`{ objective = 'Best: (\S+)' }`. The last line that matches counts.",
    )
    statuses: dict[str, _Status] = Field(
        {}, description='What its own words mean, such as `{ converged = "optimal" }`.'
    )


_HOMES: dict[str, type[BaseModel]] = {
    "above the first table": TopLevel,
    "under [parameters]": Parameters,
    "under [slurm]": Settings,
    "under [report]": ReportSettings,
    "under [solvers.NAME]": SolverTable,
}


@contextlib.contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place`, if there is one, before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def validate(model: type[_Model], table: Mapping[str, Any]) -> _Model:
    check_keys(model, table)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        key, reason = str(first["loc"][0]), reworded(first["msg"]).rstrip(".")
        if key == "runs" and isinstance(table[key], Mapping):
            raise InputError("write [[runs]], with two pairs of brackets.") from None
        raise InputError(f"{key} = {table[key]!r} is not valid: {reason}.") from None


def check_keys(model: type[BaseModel], table: Mapping[str, Any]) -> None:
    for key in table:
        if key not in model.model_fields:
            homes = [home for home, other in _HOMES.items() if key in other.model_fields]
            cure = f"It belongs {homes[0]}." if homes else suggest(key, model.model_fields)
            if model is BlockTable and key in (*Parameters.model_fields, *Settings.model_fields):
                inner = "parameters" if key in Parameters.model_fields else "slurm"
                cure = f"In a block, write {inner}.{key} = ..."
            raise InputError(f"unknown key {key!r}. {cure}")
