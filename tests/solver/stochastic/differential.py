"""Compare every route with two plain solvers on the textbook models.

`python -m tests.solver.stochastic.differential 0 1000` runs those seeds, and prints the counts.
"""

import sys
from collections import Counter

from solver import ModelTooLargeError, solve
from tests.solver.stochastic.modelling import truth
from tests.solver.stochastic.textbook import drawn

SCIP = {"backend": "scip"}
POOL = SCIP | {"cut_storage": "pool"}
ROUTES = [
    ("default", {}),
    ("hybrid", {"hand_back": True}),
    ("default", SCIP),
    ("violation", POOL | {"budget": "violated:0.5"}),
    ("default", POOL | {"batch": 0.5, "cut_groups": 2, "hand_back": True}),
    ("default", {"method": "extensive"}),
    ("default", {"method": "extensive"} | SCIP),
    ("default", {"stabilise": True, "batch": 0.34}),
    ("default", POOL | {"stabilise": True}),
]
GAP = 1e-4


def routes_for(seed):
    """`auto`, and four of the others in turn."""
    return [("default", {"method": "auto"}), *(ROUTES[(seed + 2 * i) % 9] for i in range(4))]


def solved(problem, strategy, route, time_limit):
    settings = {"threads": 1, "gap": GAP, "time_limit": time_limit} | route
    try:
        return solve(problem, strategy, settings)
    except ModelTooLargeError:
        return solve(problem, strategy, settings | SCIP)


def judged(result, status, optimum, factor):
    """Say "right", or what is false, or else the status with which the solve gave up."""
    if result.status in ("optimal", "infeasible", "unbounded") and result.status != status:
        return "false status"
    if status == "infeasible" and result.objective is not None:
        return "false objective"
    if optimum is not None:
        error = 1e-5 * abs(optimum)
        if result.bound is not None and result.bound / factor > optimum + error:
            return "false bound"
        most = GAP * abs(optimum) + error if result.status == "optimal" else float("inf")
        if (
            result.objective is not None
            and not -error <= result.objective / factor - optimum <= most
        ):
            return "false objective"
    return "right" if result.status == status else result.status


def outcomes(seed, time_limit=5):
    """The judgement of each route, with the route. There is none if the plain solvers differ."""
    model, _, how = drawn(seed)
    if (known := truth(model)) is None:
        return []
    problem = model.problem(how)
    return [
        (judged(solved(problem, *route, time_limit), *known, how.factor), route)
        for route in routes_for(seed)
    ]


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        for outcome, route in outcomes(seed):
            counts[outcome] += 1
            if outcome != "right":
                print(seed, outcome, route, flush=True)
    print(dict(counts))
