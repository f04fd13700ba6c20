"""Refuse a solve that cannot fit in memory, before it allocates anything."""

import psutil

from solver.errors import InputError
from solver.parameters import Parameters
from solver.problem import Problem

GB = 2**30
LIBRARIES_GB = 0.2


def estimate_gb(problem: Problem, parameters: Parameters) -> float:
    """The peak of the dense arrays. The MIP solver's tree comes on top and cannot be foreseen."""
    n, m, s = problem.network.n_nodes, problem.network.n_arcs, problem.n_scenarios
    removed = problem.max_switches + problem.failed.shape[1]
    # Factorising, and the final evaluation of all flows.
    numbers = 2 * m * m + 2 * m * n + s * (2 * m + 2 * n) + 20 * s * removed**2
    if parameters.method == "benders":
        # A pool with a cut per scenario, its copies in a filter, and their distances.
        numbers += 3 * s * (problem.n_first_stage + s)
    elif parameters.method == "extensive":
        numbers += 400 * s * m  # Six sparse rows per arc, held by Python and by the solver.
    return LIBRARIES_GB + 8 * numbers / GB


def refuse_if_too_large(problem: Problem, parameters: Parameters, memory_gb: float | None) -> None:
    limit = memory_gb or psutil.virtual_memory().total / GB
    needed = estimate_gb(problem, parameters)
    if needed > limit:
        network = problem.network
        raise InputError(
            f"{network.name} needs about {needed:.1f} GB ({network.n_nodes} nodes, "
            f"{network.n_arcs} arcs, {problem.n_scenarios} scenarios), and the limit is "
            f"{limit:.1f} GB. Give it more memory, or use a smaller instance or fewer scenarios."
        )
