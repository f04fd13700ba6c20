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
from solver.parameters.table import as_files, as_solver_options, as_table


def _scenarios(text: str) -> str:
    if not re.fullmatch(r"none|n-1|(n-2|sample):[1-9][0-9]{0,5}", text):
        raise ValueError('use "n-1", "none", "n-2:COUNT" or "sample:COUNT", with COUNT to 999999')
    return text


def _field(default: Any, read_by: use.Use, description: str, **limits: Any) -> Any:
    field = Field(default=default, description=description, **limits)
    field.metadata.append(read_by)
    return field


class Parameters(BaseModel):
    """The settings of one solve. docs/reference.md describes each field.

    Build it with `Parameters.parse`, whose errors say what to change. It cannot be changed.

    Example:
        >>> Parameters.parse({"backend": "scip", "time_limit": 60}).time_limit
        60.0
    """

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
    grid_model: Literal["standard", "authors"] = _field(
        "standard",
        use.NETWORK,
        '`"authors"` builds the problem by the rules of Donkiewicz and Gaul\'s code, with no '
        "minimum outputs and no islands.",
    )
    relax_recourse: bool = _field(
        False, use.STOCHASTIC, "Treat integer second-stage variables as continuous."
    )

    first_stage: str | None = _field(
        None,
        use.STOCHASTIC_SPLIT,
        "For an `.mps` or `.lp` instance: patterns for the names of the first-stage variables, "
        'such as `"open*,build*"`. Unset: the integer variables.',
        min_length=1,
    )

    method: Literal["benders", "extensive", "screen", "auto"] = _field(
        "benders",
        use.EVERY_RUN,
        '`"benders"`; `"extensive"` (one MILP with all scenarios); `"screen"` (for networks: bound '
        'every topology with stored duals); or `"auto"` (the fastest exact route that we know).',
    )
    backend: Literal["gurobi", "scip"] = _field(
        "gurobi", use.OPTION, 'The MIP solver: `"gurobi"` or `"scip"`.'
    )
    subproblems: Literal["linear", "lp"] = _field(
        "linear",
        use.OPTION,
        'How to evaluate a scenario: by `"linear"` algebra, or by one `"lp"` each.',
    )
    big_m: Literal["path", "global"] = _field(
        "path",
        use.OPTION,
        'Bound across an open arc: by shortest `"path"`, or the paper\'s `"global"`.',
    )
    cut_storage: Literal["constraints", "pool"] = _field(
        "constraints",
        use.OPTION,
        '`"constraints"` keeps every cut. A `"pool"` lets SCIP drop a cut and find it again.',
    )
    cut_age: int | None = _field(
        None,
        use.POOL,
        "Iterations for which SCIP's cut pool keeps an unused cut. Unset: 100.",
        ge=1,
        le=10**9,
    )
    solver_options: Annotated[Mapping[str, Any] | None, PlainValidator(as_solver_options)] = _field(
        None, use.OPTION, "A table of the MIP solver's own options: `solver_options.MIPFocus = 1`."
    )
    solver_log: bool = _field(
        False, use.OUTPUT, "Show the MIP solver's own log. It is no part of a run's id."
    )

    warm_start: bool = _field(False, use.OPTION, "Start from the best solution with no switching.")
    hand_back: bool = _field(
        False, use.OPTION, "Give each feasible candidate to the MIP solver as an incumbent."
    )
    tight_switches: bool = _field(
        False,
        use.OPTION,
        "Bound each switch coefficient by the flow that its arc can carry.",
    )
    fix_switches: bool = _field(
        False,
        use.OPTION,
        "Before the solve, keep closed each arc whose opening leaves an infeasible island in some "
        "scenario.",
    )
    root_cut: bool = _field(
        False,
        use.ONE_SWITCH,
        "Start with a cut that bounds every topology, by the duals of the LP with no switching.",
    )

    stabilise: bool = _field(
        False,
        use.OPTION,
        "Solve the LP relaxation with a stabilised cut loop, before any branching.",
    )
    batch: float | None = _field(
        None,
        use.OPTION,
        "The share of the scenarios to solve before returning to the master, if they already "
        "reject the candidate. Unset: all.",
        gt=0,
        le=1,
    )
    scenario_order: Literal["cyclic", "random", "violated"] = _field(
        "cyclic",
        use.BATCHES,
        'With `batch`, which scenarios come first: the next in a `"cyclic"` order, `"random"` '
        'ones, or those `"violated"` most often.',
    )
    cut_groups: int | None = _field(
        None,
        use.OPTION,
        "The number of estimates θ in the master, each for a group of scenarios. Unset: one for "
        "each scenario.",
        ge=1,
        le=10**9,
    )

    budget: Annotated[int | str, BeforeValidator(canonical_budget)] = _field(
        DEFAULT_BUDGET,
        use.OPTION,
        'Cuts per iteration: `10`, `"scenarios:0.05"`, `"violated:0.25"`, `"gap:1.5"` or '
        '`"progress:0.05"`.',
    )
    clustering: Literal["fasterpam", "alternate", "sklearn-extra", "dbscan"] = _field(
        "fasterpam",
        use.OPTION,
        'How cuts are clustered: `"fasterpam"`, `"alternate"`, `"sklearn-extra"` or `"dbscan"`.',
    )
    distance: Literal["cosine", "jaccard"] = _field(
        "cosine", use.OPTION, 'The distance between two cuts: `"cosine"` or `"jaccard"`.'
    )
    feasibility_first: bool = _field(
        True,
        use.OPTION,
        "Rank feasibility cuts first, and add at least one cut of each kind that is violated.",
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
        1.0, use.OPTION, "`score`: weight of a cut's depth.", ge=0, le=1e9
    )
    parallelism_weight: float = _field(
        0.1, use.OPTION, "`score`: weight of being parallel to the objective.", ge=0, le=1e9
    )
    orthogonality_weight: float = _field(
        1.0,
        use.OPTION,
        "`score`: weight of being orthogonal to the cuts already chosen.",
        ge=0,
        le=1e9,
    )
    filter_options: Annotated[Mapping[str, Any] | None, PlainValidator(as_table)] = _field(
        None, use.OPTION, "A table that a filter of your own reads as `context.options`."
    )
    filter_files: Annotated[Mapping[str, str] | None, PlainValidator(as_files)] = _field(
        None,
        use.OPTION,
        "A table of data files that a filter of your own reads as `context.files`. Their content "
        "is part of a run's id.",
    )
    log_cuts: bool = _field(
        False, use.OPTION, "Record every violated cut, with its features. This takes time."
    )

    tag: str | None = _field(
        None,
        use.EVERY_RUN,
        "Free text that becomes part of a run's id and label, to tell repeated runs apart.",
        min_length=1,
        max_length=100,
    )
    time_limit: float = _field(
        10800.0, use.EVERY_RUN, "The time limit of a solve, in seconds.", gt=0, le=1e8
    )
    gap: float = _field(
        1e-4, use.EVERY_RUN, "Relative gap at which a solution is optimal.", ge=0, lt=1
    )
    seed: int = _field(0, use.OPTION, "Seeds the MIP solver and the filter.", ge=0, le=2 * 10**9)
    threads: int | None = _field(
        None,
        use.EVERY_RUN,
        "How many threads a solve may use. Unset: all the cores of the run.",
        ge=1,
        le=1024,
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
        """Check and build parameters.

        Args:
            values: The parameters that differ from their defaults, by name.

        Returns:
            The parameters.

        Raises:
            InputError: A name or a value is not valid. The message says which, and why.
        """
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

    def resolved(self, choice: Mapping[str, Any]) -> "Parameters":
        """These parameters with `method = "auto"` replaced by `choice`. Others are unchanged."""
        if self.method != "auto":
            return self
        given = self.model_dump(exclude_defaults=True)
        read = {k: v for k, v in given.items() if USES[k].only_output or not USES[k].is_optional}
        return Parameters.parse({**read, "method": "benders", **choice})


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
TABLES = ("solver_options", "filter_options", "filter_files")
PROBLEM_PARAMETERS = tuple(name for name, read_by in USES.items() if read_by.defines_problem)
METHODS = get_args(Parameters.model_fields["method"].annotation)
