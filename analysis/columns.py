"""The columns that a report reads. Any other column is ignored."""

import re

REQUIRED = ("instance", "strategy", "status", "time_s")

PROBLEM_PARAMETERS = (
    "max_switches",
    "scenarios",
    "overload_cost",
    "dispatch_weight",
    "switch_cost",
    "susceptance",
    "angle_limit",
)
"""Runs that differ in one of these solve different problems."""

CONDITIONS = ("time_limit", "gap", "threads")
"""Seeds that differ in these are still one configuration, and a check warns of the mix."""

METHOD_PARAMETERS = (
    "method",
    "backend",
    "subproblems",
    "big_m",
    "warm_start",
    "hand_back",
    "tight_switches",
    "budget",
    "clustering",
    "distance",
    "feasibility_first",
    "dbscan_radius",
    "dbscan_min_cuts",
    "efficacy_weight",
    "parallelism_weight",
    "orthogonality_weight",
    *CONDITIONS,
)
"""These tell configurations apart when their labels do not."""

TIME_PARTS = {
    "master_time_s": "Master",
    "subproblem_time_s": "Subproblems",
    "filter_time_s": "Filter",
    "handover_time_s": "Handover",
}

ENVIRONMENT = {
    "cpu_model": "CPU models",
    "threads": "thread counts",
    "cores": "core counts",
    "mem_gb": "memory limits (GB)",
    "package_version": "package versions",
    "code_revision": "code revisions",
}
"""Times are comparable only if these are the same for all runs."""

AMOUNTS = ("time_s", "time_limit", "gap", "iterations", "cuts_added", *TIME_PARTS)
"""Numbers that cannot be negative."""

NUMBERS = (*AMOUNTS, "objective", "bound", "final_gap")
FLAGS = ("reference", "resources_raised", "suspended", "guessed_encoding")

_OTHERS = ("config", "instance_hash", "run_id", "attempt", "seed", "sense", "solver_version")
KNOWN = tuple(
    dict.fromkeys(
        [
            *REQUIRED,
            *_OTHERS,
            *PROBLEM_PARAMETERS,
            *METHOD_PARAMETERS,
            *ENVIRONMENT,
            *NUMBERS,
            *FLAGS,
        ]
    )
)

_BY_LETTERS = {name.replace("_", ""): name for name in KNOWN}


def canonical(heading: object) -> str | None:
    """The column that a heading stands for: "Time (s)" and "TIME_S" are both `time_s`."""
    return _BY_LETTERS.get(re.sub(r"[\W_]+", "", str(heading).casefold()))
