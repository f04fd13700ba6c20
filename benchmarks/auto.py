"""`method = "auto"` beside HiGHS on the extensive form, on the textbook models of the tests.

Our time is the whole call, with the final check. HiGHS's is its run alone.
"""

import time
from itertools import product

import numpy as np

from solver import solve
from tests.solver.stochastic.modelling import Spelling, extensive_form, highs_with
from tests.solver.stochastic.textbook import FAMILIES, Data, built

SIZES = ((6, 5), (12, 10), (6, 100), (5, 600))
"""About how many sites, periods or products a model has, and its scenarios."""
HAZARDS = {"plain": (100.0, Spelling()), "risky": (1e7, Spelling(big_m=1e6, residue=True))}
"""The price of unmet demand, and how the model is written."""


def main() -> None:
    missed = []
    cases = list(product(FAMILIES, SIZES, HAZARDS))
    for family, (size, count), hazard in cases:
        penalty, spelling = HAZARDS[hazard]
        data = Data(np.random.default_rng(2), size, penalty)
        problem = built(family, data, np.full(count, 1 / count)).problem(spelling)
        start = time.perf_counter()
        result = solve(problem, method="auto", threads=1, time_limit=20)
        ours = time.perf_counter() - start
        # Once HiGHS has taken as long as we did, the target is met.
        highs = highs_with(extensive_form(problem), time_limit=ours)
        start = time.perf_counter()
        highs.run()
        theirs = time.perf_counter() - start
        name = f"{family.__name__} {size}×{count} {hazard}"
        if result.status not in ("optimal", "unbounded") or ours > 2 * theirs + 0.5:
            missed.append(name)
        ended = highs.modelStatusToString(highs.getModelStatus())
        print(
            f"{name:42}{result.status:11}{ours:6.2f} s   HiGHS {theirs:6.2f} s {ended}", flush=True
        )
    print(
        f"{len(missed)} of {len(cases)} take over twice HiGHS's time plus 0.5 s:", *missed, sep="\n"
    )


if __name__ == "__main__":
    main()
