"""Every parameter, declared once for the command line, sweep files, records and docs.

A default never changes: a run's id holds only the values that differ from it.
"""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    field_validator,
)
from pydantic_core import ErrorDetails

from solver.errors import InputError, reworded, suggest
from solver.parameters import use
from solver.parameters.budget import DEFAULT_BUDGET, canonical_budget
from solver.parameters.table import as_solver_options, as_table


def _scenarios(text: str) -> str:
    if not re.fullmatch(r"none|n-1|(n-2|sample):[1-9][0-9]{0,5}", text):
        raise ValueError('use "n-1", "none", "n-2:COUNT" or "sample:COUNT", with COUNT to 999999')
    return text


def _field(default: Any, read_by: use.Use, description: str, **limits: Any) -> Any:
    field = Field(default=default, description=description, **limits)
    field.metadata.append(read_by)
    return field


class Parameters(BaseModel):
    """The settings of one solve. Build it with `Parameters.parse` to get readable errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    max_switches: int = _field(1, use.NETWORK, "How many arcs may be opened.", ge=0, le=10**6)
    scenarios: Annotated[str, AfterValidator(_scenarios)] = _field(
        "n-1",
        use.PROBLEM,
        '`"n-1"`, `"none"`, or `"n-2:COUNT"` for n-1 plus a fixed sample of pairs. A two-stage '
        'problem has all its scenarios, or a fixed `"sample:COUNT"`.',
    )
    overload_cost: float = _field(
        10000.0, use.NETWORK, "Cost of overloading an arc by 100%.", ge=0, le=1e18
    )
    dispatch_weight: float = _field(
        0.02, use.NETWORK, "Weight of the dispatch cost.", ge=0, le=1e18
    )
    switch_cost: float = _field(0.01, use.NETWORK, "Cost of opening an arc.", ge=0, le=1e18)
    susceptance: Literal["pglib", "matpower"] = _field(
        "pglib", use.NETWORK, '`"pglib"` is x / (r² + x²); `"matpower"` is 1 / (x · tap).'
    )
    angle_limit: float | None = _field(
        None, use.NETWORK, "Degrees; replaces the limits of every MATPOWER branch.", gt=0, le=360
    )
    outage_rating: Literal["rateA", "rateB", "rateC"] = _field(
        "rateA", use.NETWORK, 'The capacity after an outage: `"rateA"`, `"rateB"` or `"rateC"`.'
    )
    cost_segments: int | None = _field(
        None,
        use.NETWORK,
        "Linear pieces for each quadratic cost. Unset: its linear term.",
        ge=1,
        le=1000,
    )
    relax_recourse: bool = _field(
        False, use.STOCHASTIC, "Treat integer second-stage variables as continuous."
    )

    method: Literal["benders", "extensive", "screen"] = _field(
        "benders",
        use.EVERY_RUN,
        '`"benders"`, `"extensive"` (one MILP) or `"screen"` (dual reuse).',
    )
    backend: Literal["gurobi", "scip"] = _field("gurobi", use.MIP, '`"gurobi"` or `"scip"`.')
    subproblems: Literal["linear", "lp"] = _field(
        "linear",
        use.NETWORK_BENDERS,
        '`"linear"` algebra, or one warm-started `"lp"` per scenario.',
    )
    big_m: Literal["path", "global"] = _field(
        "path",
        use.NETWORK_MIP,
        'Bound across an open arc: by shortest `"path"`, or the paper\'s `"global"`.',
    )
    cut_storage: Literal["constraints", "pool"] = _field(
        "constraints",
        use.BENDERS,
        '`"constraints"` keeps every cut. A `"pool"` lets SCIP drop a cut and find it again.',
    )
    cut_age: int | None = _field(
        None,
        use.POOL,
        "Iterations for which the pool keeps an unused cut. Unset: 100.",
        ge=1,
        le=10**9,
    )
    solver_options: Annotated[Mapping[str, Any] | None, PlainValidator(as_solver_options)] = _field(
        None, use.MIP, "A table of the MIP solver's own options: `solver_options.MIPFocus = 1`."
    )
    solver_log: bool = _field(
        False, use.OUTPUT, "Show the MIP solver's own log. It is no part of a run's id."
    )

    warm_start: bool = _field(
        False, use.NETWORK_BENDERS, "Start from the best solution with no switching."
    )
    hand_back: bool = _field(
        False, use.BENDERS, "Hand each feasible candidate back as an incumbent, at its true cost."
    )
    tight_switches: bool = _field(
        False,
        use.NETWORK_BENDERS,
        "Bound each switch coefficient by the flow that its arc can carry.",
    )

    budget: Annotated[int | str, BeforeValidator(canonical_budget)] = _field(
        DEFAULT_BUDGET,
        use.FILTERS,
        'Cuts per iteration: `10`, `"scenarios:0.05"`, `"violated:0.25"`, `"gap:1.5"` or '
        '`"progress:0.05"`.',
    )
    clustering: Literal["fasterpam", "sklearn-extra", "dbscan"] = _field(
        "fasterpam", use.CLUSTERS, '`"fasterpam"`, `"sklearn-extra"` or `"dbscan"`.'
    )
    distance: Literal["cosine", "jaccard"] = _field(
        "cosine", use.CLUSTERS, '`"cosine"` or `"jaccard"`.'
    )
    feasibility_first: bool = _field(
        True,
        use.FILTERS,
        "Rank feasibility cuts first, and add a cut of each kind that the pool has.",
    )
    dbscan_radius: float = _field(
        0.1, use.DBSCAN, "DBSCAN's ε: the distance to a neighbour.", gt=0, le=2
    )
    dbscan_min_cuts: int = _field(
        2,
        use.DBSCAN,
        "DBSCAN's minPts: the neighbours of a core cut, itself included.",
        ge=1,
        le=10**9,
    )
    efficacy_weight: float = _field(
        1.0, use.SCORE, "`score`: weight of a cut's depth.", ge=0, le=1e9
    )
    parallelism_weight: float = _field(
        0.1, use.SCORE, "`score`: weight of being parallel to the objective.", ge=0, le=1e9
    )
    orthogonality_weight: float = _field(
        1.0,
        use.SCORE,
        "`score`: weight of being orthogonal to the cuts already chosen.",
        ge=0,
        le=1e9,
    )
    filter_options: Annotated[Mapping[str, Any] | None, PlainValidator(as_table)] = _field(
        None, use.USERS_FILTER, "A table that a filter of your own reads as `context.options`."
    )

    tag: str | None = _field(
        None,
        use.EVERY_RUN,
        "Free text that enters the id and the label.",
        min_length=1,
        max_length=100,
    )
    time_limit: float = _field(10800.0, use.EVERY_RUN, "Seconds.", gt=0, le=1e8)
    gap: float = _field(
        1e-4, use.EVERY_RUN, "Relative gap at which a solution is optimal.", ge=0, lt=1
    )
    seed: int = _field(0, use.MIP, "Seeds the MIP solver and the filter.", ge=0, le=2 * 10**9)
    threads: int | None = _field(
        None, use.EVERY_RUN, "Unset: the cores that the run was given.", ge=1, le=1024
    )

    @field_validator("*", mode="before")
    @classmethod
    def _plain_number(cls, value: Any) -> Any:
        """Equal numbers must print alike in a run's id: no NumPy scalars and no -0.0."""
        if isinstance(value, Integral) and not isinstance(value, bool):
            return int(value)
        return float(value) + 0.0 if isinstance(value, float) else value

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> "Parameters":
        """Validate `values`, or raise an InputError that names the parameter and the cure."""
        for name in values:
            if name not in cls.model_fields:
                hint = suggest(str(name), cls.model_fields)
                raise InputError(f"Unknown parameter {name!r}. {hint}")
        try:
            return cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0])
            # A table of options may hold a secret.
            shown = name if isinstance(values[name], Mapping) else f"{name} = {values[name]!r}"
            raise InputError(f"{shown} is not valid{_why(first)}") from None


_REASONS = {
    "bool_type": "it must be true or false, without quotes",
    "int_type": "it must be a whole number, without quotes or a decimal point",
    "float_type": "it must be a number, without quotes",
    "string_type": "it must be text",
}


def _why(error: ErrorDetails) -> str:
    """The end of the sentence "NAME = VALUE is not valid"."""
    if error["type"] == "literal_error":
        choices = get_args(Parameters.model_fields[str(error["loc"][0])].annotation)
        return f". {suggest(str(error['input']), choices)}"
    reason = reworded(error["msg"])
    return f": {_REASONS.get(error['type'], reason)}."


USES = {
    name: next(each for each in field.metadata if isinstance(each, use.Use))
    for name, field in Parameters.model_fields.items()
}
TABLES = ("solver_options", "filter_options")
PROBLEM_PARAMETERS = tuple(name for name, read_by in USES.items() if read_by.defines_problem)
METHODS = get_args(Parameters.model_fields["method"].annotation)
