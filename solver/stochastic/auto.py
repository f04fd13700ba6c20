"""What `method = "auto"` chooses for a two-stage program. It looks at the structure alone."""

from typing import Any

import numpy as np

from solver.stochastic.program import Program

SMALL_PROGRAM = 1000
"""With at most this many variables, rows and matrix entries, the extensive form is quickest."""
FEW_SCENARIOS = 3
"""With at most this many, decomposing saves nothing."""
FEW_INTEGERS = 16
"""With at most this many in the first stage, the tree is too small for a root loop to pay."""
BATCHES, LEAST_BATCH = 10, 8
"""The scenarios are split into this many batches, if each then has at least so many."""
GROUPS, GROUPS_IN_LARGE_TREES = 500, 8
"""The most estimates θ. A large tree solves the master so often that it needs a small one."""


def automatic_parameters(program: Program) -> dict[str, Any]:
    """The parameters of the fastest exact route that we know. It needs no licence."""
    n_scenarios, n_integers = program.n_scenarios, program.first_stage.n_discrete
    is_small = n_scenarios <= FEW_SCENARIOS or program.n_entries <= SMALL_PROGRAM
    if program.scenarios and (is_small or obstacle_to_benders(program)):
        return {"method": "extensive", "backend": "scip"}

    choice: dict[str, Any] = {"backend": "scip"}
    if n_integers:
        choice |= {"cut_storage": "pool", "hand_back": True}
    has_root_loop = n_integers > FEW_INTEGERS and not program.cut_function
    if has_root_loop or not n_integers:
        choice["stabilise"] = True
    n_batches = min(BATCHES, n_scenarios // LEAST_BATCH)
    if n_batches > 1 and not program.cut_function:
        choice["batch"] = 1 / n_batches
    if n_scenarios > (n_groups := GROUPS_IN_LARGE_TREES if has_root_loop else GROUPS):
        choice["cut_groups"] = n_groups
    return choice


def obstacle_to_benders(program: Program) -> str:
    """Why Benders cannot solve a program's integer recourse exactly, or "" if nothing stops it."""
    if not program.has_integer_recourse:
        return ""
    if program.cut_function:
        return "its cuts come from a function"
    first = program.first_stage
    technologies = {id(each.technology): each.technology for each in program.scenarios}
    linking = np.concatenate([matrix.indices for matrix in technologies.values()])
    if ((linking >= first.n_binary) & (first.lower < first.upper)[linking]).any():
        return "it depends on first-stage variables that are not binary"
    return ""
