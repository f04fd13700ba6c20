"""Branch-and-Benders-cut: one MIP solve, with filtered cuts at each integer candidate."""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from solver import tolerances
from solver.arrays import Floats, Ints
from solver.backends.interface import Backend, MipOutcome, Settings
from solver.filters.context import Context
from solver.filters.pool import CutPool, Rows
from solver.filters.select import select
from solver.methods.answer import OUT_OF_TIME, Answer, Trace
from solver.methods.master import master_model
from solver.methods.screen.search import best_unswitched
from solver.parameters import Parameters
from solver.problem import Plan, Problem
from solver.stopwatch import OutOfTimeError
from solver.strategy import Strategy
from solver.subproblems.big_m import bounds_from_flows, potential_bounds
from solver.subproblems.cuts import CutMaker, Subproblems
from solver.subproblems.evaluation import Evaluator
from solver.subproblems.linear import LinearSubproblems
from solver.subproblems.lp import LpSubproblems


def solve_benders(
    problem: Problem,
    strategy: Strategy,
    parameters: Parameters,
    backend: Backend,
    settings: Settings,
    trace: Trace,
) -> Answer:
    try:
        separator = Separator(problem, strategy, parameters, trace)
    except OutOfTimeError:
        return OUT_OF_TIME
    try:
        if parameters.warm_start and (start := best_unswitched(problem, settings)) is not None:
            separator.start_from(start)
        outcome = backend.solve(separator.master, settings, separator)
    except OutOfTimeError:
        outcome = MipOutcome("time_limit", separator.best_accepted, separator.last_bound, nodes=0)
    point = outcome.point
    return Answer(
        status=outcome.status,
        plan=None if point is None else problem.plan_at(point),
        objective=None if point is None else float(separator.master.cost @ point),
        bound=outcome.bound,
        nodes=outcome.nodes,
        best_seen=None if separator.best_seen == inf else separator.best_seen,
    )


class Separator:
    """The body of the callback, for any back end."""

    def __init__(
        self, problem: Problem, strategy: Strategy, parameters: Parameters, trace: Trace
    ) -> None:
        self.master = master_model(problem, problem.n_scenarios)
        self.best_seen = inf
        self.best_accepted: Floats | None = None
        self.last_bound: float | None = None
        self._problem = problem
        self._strategy = strategy
        self._parameters = parameters
        self._trace = trace
        self._clock = trace.clock
        self._rng = np.random.default_rng(parameters.seed)
        self._proposal: Floats | None = None
        with self._clock.charge("subproblem"):
            evaluator = cache(lambda: Evaluator(problem))
            self._subproblems: Subproblems = (
                LpSubproblems(problem, self._clock)
                if parameters.subproblems == "lp"
                else LinearSubproblems(evaluator())
            )
            bounds = potential_bounds(problem, parameters.big_m, self._clock)
            if parameters.tight_switches and problem.max_switches == 1:
                bounds = np.minimum(bounds, bounds_from_flows(evaluator()))
            self._cuts = CutMaker(problem, bounds, clip=parameters.big_m == "path")

    def start_from(self, plan: Plan) -> None:
        self._pool(self._problem.point_of(plan, np.zeros(self._problem.n_scenarios)), propose=True)

    def separate(self, point: Floats, incumbent: float | None, bound: float | None) -> Rows | None:
        self.last_bound = bound
        pool = self._pool(point, propose=self._parameters.hand_back)
        estimate = float(self.master.cost @ point)
        if not len(pool):
            if self._accept(point) and (incumbent is None or estimate < incumbent):
                incumbent = estimate
            self._trace.add(bound, incumbent, 0, 0)
            return None
        with self._clock.charge("filter"):
            context = Context(
                n_scenarios=self._problem.n_scenarios,
                objective=self.master.cost,
                n_binary=self.master.n_binary,
                rng=self._rng,
                open_gap=None if incumbent is None else incumbent - estimate,
            )
            rows = select(pool, self._strategy, self._parameters, context)
        self._trace.add(bound, incumbent, len(pool), len(rows[1]))
        return rows

    def accepts(self, point: Floats) -> bool:
        return (
            self._obeys_master(point)
            and not len(self._pool(point, propose=False))
            and self._accept(point)
        )

    def proposal(self) -> Floats | None:
        point, self._proposal = self._proposal, None
        return point

    def _pool(self, point: Floats, *, propose: bool) -> CutPool:
        problem = self._problem
        with self._clock.charge("subproblem"):
            plan = problem.plan_at(point)
            recourse = self._subproblems.solve(plan)
            pool = self._cuts.pool(plan, point[problem.n_first_stage :], recourse)
            cost = problem.first_stage_cost(plan) + float(recourse.value.sum())
            if (
                cost < self.best_seen
                and not recourse.infeasible.any()
                and self._obeys_master(point)
            ):
                self.best_seen = cost
                self._proposal = problem.point_of(plan, recourse.value) if propose else None

        def build(positions: Ints) -> Rows:
            # A filter asks for rows when it needs them, but making them is not filtering.
            with self._clock.charge("subproblem"):
                return pool.build(positions)

        return replace(pool, build=build)

    def _accept(self, point: Floats) -> bool:
        """Note a point that violates no cut, if it is a solution."""
        if not self._obeys_master(point):
            return False
        cost, best = self.master.cost, self.best_accepted
        if best is None or cost @ point < cost @ best:
            self.best_accepted = point
        return True

    def _obeys_master(self, point: Floats) -> bool:
        """SCIP's heuristics and pseudo solutions may break the master's own rows."""
        master = self.master
        activity, switches = master.matrix @ point, point[: master.n_binary]
        errors = np.r_[
            activity - np.clip(activity, master.row_lower, master.row_upper),
            point - np.clip(point, master.lower, master.upper),
            switches - switches.round(),
        ]
        return bool(np.abs(errors).max() <= tolerances.VIOLATION)
