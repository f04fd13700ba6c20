"""The answer does not depend on units, on penalties that nobody pays, or on 1e9 for infinity."""

from math import inf

import pytest

from solver import solve
from tests.solver.networks.rewritings import ALL_ROUTES, rewritten_case


def fault(case, result):
    """What is wrong with a result, or None."""
    if result.status != ("optimal" if case.optimum < inf else "infeasible"):
        return f"{result.status}: {result.message}"
    if case.optimum < inf:
        scale = abs(case.optimum)
        if not -1e-6 * scale <= result.objective - case.optimum <= 1.01e-4 * scale:
            return f"wrong optimum: {result.objective} for {case.optimum}"
        if result.bound > case.optimum + 1e-6 * scale:
            return f"wrong bound: {result.bound} for {case.optimum}"
    return None


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 15))]
)
def test_every_route_finds_the_optimum_however_it_is_written(seed):
    case = rewritten_case(seed)
    for route in ALL_ROUTES:
        result = solve(case.network, parameters=case.parameters, threads=1, **route)
        assert fault(case, result) is None, (route, case.changes)
