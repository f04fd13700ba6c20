"""What `method = "auto"` chooses for a two-stage program. It looks at the structure alone."""

from collections.abc import Mapping
from typing import Any

from solver.answers.answer import Answer
from solver.family import Method, SolveContext
from solver.parameters import Parameters
from solver.stochastic.benders import obstacle_to_benders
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


class TwoStageAuto(Method[Program]):
    """Hands a program to one of the other `methods`. It is given the parameters that it chose."""

    reads = ("solver_log",)

    def __init__(self, methods: Mapping[str, Method[Program]]) -> None:
        self._methods = methods

    def choose(self, problem: Program) -> dict[str, Any]:
        return automatic_parameters(problem)

    def memory(self, problem: Program, parameters: Parameters) -> int:
        return self._methods[parameters.method].memory(problem, parameters)

    def solve(self, problem: Program, context: SolveContext) -> Answer:
        return self._methods[context.parameters.method].solve(problem, context)


def automatic_parameters(program: Program) -> dict[str, Any]:
    """The parameters of the fastest exact route that we know. It needs no licence."""
    n_scenarios, n_integers = program.n_scenarios, program.first_stage.n_discrete
    is_small = n_scenarios <= FEW_SCENARIOS or program.n_entries <= SMALL_PROGRAM
    if program.scenarios and (is_small or obstacle_to_benders(program)):
        return {"method": "extensive", "backend": "scip"}

    choice: dict[str, Any] = {"method": "benders", "backend": "scip"}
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
