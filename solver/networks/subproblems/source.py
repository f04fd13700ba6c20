"""A network's scenarios, as a source of Benders cuts."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from solver.benders.source import Separation
from solver.networks.model.problem import Problem
from solver.networks.subproblems.batches import Batches
from solver.networks.subproblems.big_m import bounds_from_flows, potential_bounds
from solver.networks.subproblems.cuts import CutMaker, Subproblems, connectivity_cut
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.linear import LinearSubproblems
from solver.networks.subproblems.lp import LpSubproblems
from solver.parameters import Parameters
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch


class NetworkCuts:
    """The `CutSource` of a network: it evaluates a candidate, and builds the violated cuts."""

    has_big_m = True

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        clock: Stopwatch,
        evaluator: Callable[[Problem], Evaluator],
    ) -> None:
        """`evaluator` factorises the network, and is called only if the parameters need that."""
        self.n_scenarios = problem.n_scenarios
        self.batches: Batches | None = None
        """Set this to stop evaluating a candidate once some of the scenarios reject it."""
        self._problem = problem
        self._subproblems: Subproblems = (
            LpSubproblems(problem, clock)
            if parameters.subproblems == "lp"
            else LinearSubproblems(evaluator(problem))
        )
        bounds = potential_bounds(problem, parameters.big_m, clock)
        if parameters.tight_switches and problem.max_switches == 1:
            bounds = np.minimum(bounds, bounds_from_flows(evaluator(problem), clock))
        clip = parameters.big_m == "path" or parameters.cut_storage == "pool"
        self._cuts = CutMaker(problem, bounds, clip=clip)
        # Consecutive candidates mostly share a topology.
        self._islanding_scenario = lru_cache(maxsize=16)(problem.islanding_scenario)

    def separate(self, point: Floats) -> Separation:
        problem = self._problem
        plan = problem.plan_at(point)
        if (scenario := self._islanding_scenario(plan.opened)) is not None:
            return Separation(connectivity_cut(problem, plan.opened, scenario), None)
        estimates = point[problem.n_first_stage :]
        if self.batches is None:
            recourse = self._subproblems.solve(plan)
        else:
            recourse = self.batches.solve(self._subproblems, plan, estimates)
        pool = self._cuts.pool(plan, estimates, recourse)
        if recourse.infeasible.any() or not recourse.is_solved.all():
            return Separation(pool, None)
        return Separation(pool, np.concatenate([problem.point_of(plan), recourse.value]))
