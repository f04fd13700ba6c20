"""The columns that a report reads, and the values of `status`."""

import json
from importlib.resources import files

REQUIRED = ("instance", "strategy", "status", "time_s")

_PARAMETERS = json.loads(files("analysis").joinpath("parameters.json").read_bytes())
"""Our solver's parameters. `make generated-docs` writes the file from their declarations."""

PROBLEM_PARAMETERS = (*_PARAMETERS["problem"], "problem", "problem_hash")
"""Runs that differ in one of these solve different problems."""

ALWAYS_STATED = ("instance_hash", *PROBLEM_PARAMETERS[:6])
"""Our own records always state these, so a row that lacks one comes from another solver."""

CONDITIONS = ("time_limit", "gap", "threads")
"""Runs with different seeds stay one configuration if they differ in these. A check warns."""

METHOD_PARAMETERS = (*_PARAMETERS["method"], *CONDITIONS)
"""Runs of one problem that differ in one of these belong to different configurations."""

DEFAULTS = {k: v for group in _PARAMETERS.values() for k, v in group.items() if v is not None}
"""The value of an empty cell, for the parameters that older tables lack. "" means unset."""

TIME_PARTS = {
    "master_time_s": "Master",
    "subproblem_time_s": "Subproblems",
    "filter_time_s": "Filter",
    "handover_time_s": "Handover",
}

ENVIRONMENT = {
    "cpu_model": "CPU model",
    "threads": "thread count",
    "cores": "core count",
    "mem_gb": "memory limit",
    "runs_at_once": "side-by-side run count",
    "package_version": "package version",
    "code_revision": "code revision",
}
"""Times are comparable only if these are the same for all runs."""

PLANS = {"opened": "Opened arcs", "solution": "Solution"}
"""The columns that hold a solution as a list, each with its heading in the report."""

TIMING_FLAGS = {
    "resources_raised": "had more memory or wall time than the others",
    "suspended": "had a pause by the scheduler, which distorts the time",
}
"""Flags that make a run's time incomparable, each with the words of its warning."""

SECONDS = ("time_s", "time_limit", *TIME_PARTS)
FRACTIONS = ("gap", "final_gap")

AMOUNTS = (*SECONDS, "gap", "iterations", "cuts_added", "nodes")
"""Numbers that cannot be negative."""

NUMBERS = (*AMOUNTS, "objective", "bound", "final_gap")
FLAGS = ("reference", *TIMING_FLAGS)

_OTHERS = (
    "config",
    "instance_hash",
    "run_id",
    "attempt",
    "seed",
    "sense",
    "solver_version",
    "outdated",
)
KNOWN = tuple(
    dict.fromkeys(
        [
            *REQUIRED,
            *_OTHERS,
            *PROBLEM_PARAMETERS,
            *METHOD_PARAMETERS,
            *ENVIRONMENT,
            *PLANS,
            *NUMBERS,
            *FLAGS,
        ]
    )
)

RUN_KEY = ["problem", "config", "seed", "reference"]
"""The columns that identify a run. `problem` is the instance with its problem parameters."""

UNREAD = "unread: "
"""The prefix under which a table's other columns are kept, to tell its rows apart."""

SOLVED = ("optimal", "infeasible", "unbounded")
"""The statuses that count as solved: a proof of optimality, infeasibility or unboundedness."""

STOPPED = ("memory_limit", "stopped", "time_limit")
FAILED = ("refuted", "cut_error", "error")

NO_RESULT = (*FAILED, "missing")
"""The statuses of runs whose objective and time cannot be used."""
