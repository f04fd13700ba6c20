"""The columns of records and traces. A release may add columns, and never changes one."""

import json
from dataclasses import fields
from typing import Any

import pyarrow as pa

from harness.sweep.runs import DEFAULTS, Run
from solver.parameters import TABLES, Parameters
from solver.result import Iteration, Result

_TEXT, _INT, _FLOAT, _BOOL = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_TYPES: dict[Any, pa.DataType] = {
    bool: _BOOL,
    int: _INT,
    int | None: _INT,
    float: _FLOAT,
    float | None: _FLOAT,
    tuple[int, ...]: pa.list_(_INT),
    tuple[float, ...]: pa.list_(_FLOAT),
    tuple[str, ...]: pa.list_(_TEXT),
}
_PARAMETERS = {
    name: _TYPES.get(field.annotation, _TEXT) for name, field in Parameters.model_fields.items()
}


def _columns(declared: type, *excluded: str) -> dict[str, pa.DataType]:
    """Give the Arrow type of each field of the dataclass `declared`, except the `excluded`."""
    return {f.name: _TYPES.get(f.type, _TEXT) for f in fields(declared) if f.name not in excluded}


RUN = pa.schema(
    {
        "run_id": _TEXT,
        "instance": _TEXT,
        "instance_hash": _TEXT,
        "strategy": _TEXT,
        "config": _TEXT,
        "reference": _BOOL,
        "filter_hash": _TEXT,
        "problem": _TEXT,
        "problem_hash": _TEXT,
        **_PARAMETERS,
    }
)
"""The columns that describe a run, and so are known before it starts."""

NOT_IN_RECORD = ("trace", "cut_log", "origin")
"""The fields of a `Result` that are no columns of its record."""

_ATTEMPT = pa.schema(
    {
        "attempt": _INT,
        "status": _TEXT,
        "cause": _TEXT,
        "message": _TEXT,
        "notices": pa.list_(_TEXT),
        **_columns(Result, "threads", "solver_version", *NOT_IN_RECORD),
        "peak_memory_mb": _FLOAT,
        "host": _TEXT,
        "cpu_model": _TEXT,
        "cores": _INT,
        "mem_gb": _FLOAT,
        "resources_raised": _BOOL,
        "suspended": _BOOL,
        "slurm_job": _TEXT,
        "package_version": _TEXT,
        "solver_version": _TEXT,
        "code_revision": _TEXT,
        "started_at": pa.timestamp("us", tz="UTC"),
        "format_version": _INT,
        "runs_at_once": _INT,
        "requeues": _INT,
        "metrics": _TEXT,
        "outputs": pa.list_(_TEXT),
    }
)
RECORD = pa.unify_schemas([RUN, _ATTEMPT])

TRACE = pa.schema({"run_id": _TEXT, "attempt": _INT, **_columns(Iteration)})

PARTIAL = pa.schema(
    RECORD.field(name)
    for name in (
        *RUN.names,
        "attempt", "status", "objective", "bound", "final_gap", "opened", "dispatch",
        "solution", "time_s", "host", "slurm_job", "started_at",
    )
)  # fmt: skip
"""The columns that describe the work of an attempt with no result."""
PARTIAL_TRACE = TRACE.insert(2, RECORD.field("started_at"))

_TEXT_PARAMETERS = [name for name, kind in _PARAMETERS.items() if kind == _TEXT]
_EXTERNAL_SOLVER_VALUES = {"method": "external", "backend": None}


def run_row(run: Run) -> dict[str, Any]:
    """Fill the columns of `RUN`. A parameter that the run does not read shows its default."""
    values = (
        DEFAULTS | (_EXTERNAL_SOLVER_VALUES if run.external else {}) | dict(run.effective_values)
    )
    values |= {
        name: (json.dumps if name in TABLES else str)(values[name])
        for name in _TEXT_PARAMETERS
        if values[name] is not None
    }
    return {name: values[name] if name in values else getattr(run, name) for name in RUN.names}
