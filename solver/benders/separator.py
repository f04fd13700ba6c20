"""From the MIP solver's candidates to the filtered cuts that reject them."""

from dataclasses import replace
from math import inf

import numpy as np

from solver.answers.trace import Trace
from solver.backends.milp import Milp
from solver.backends.store import DEFAULT_AGE, CutStore
from solver.benders.pace import Pace
from solver.benders.protocol import CutSource
from solver.filters.context import Context
from solver.filters.pool import CutPool
from solver.filters.selection import select
from solver.filters.strategy import Strategy
from solver.parameters import Parameters
from solver.support import tolerances
from solver.support.arrays import Floats, Ints, Rows


class Separator:
    """The body of the callback, for any back end."""

    def __init__(
        self,
        master: Milp,
        source: CutSource,
        strategy: Strategy,
        parameters: Parameters,
        trace: Trace,
    ) -> None:
        self.master = master
        self.best_seen = inf
        self.best_solution: Floats | None = None
        """The candidate that costs `best_seen`, with each θ at its scenario's true cost."""
        self.last_bound: float | None = None
        self._source = source
        self._strategy = strategy
        self._parameters = parameters
        self._trace = trace
        self._clock = trace.clock
        self._rng = np.random.default_rng(parameters.seed)
        self._proposal: Floats | None = None
        self._pace = Pace()
        self._held = 0
        self.has_big_m = source.has_big_m
        self.store = None
        if parameters.cut_storage == "pool":
            size, age = len(master.cost), parameters.cut_age or DEFAULT_AGE
            self.store = CutStore(size, size - source.n_scenarios, master.n_binary, age)

    def start_from(self, first_stage: Floats) -> None:
        estimates = np.zeros(len(self.master.cost) - len(first_stage))
        self._pool(np.concatenate([first_stage, estimates]), propose=True)

    def separate(self, point: Floats, incumbent: float | None, bound: float | None) -> Rows | None:
        self.last_bound = bound
        pool = self._pool(point, propose=self._parameters.hand_back)
        estimate = float(self.master.cost @ point)
        if not len(pool):
            if self._obeys_master(point) and (incumbent is None or estimate < incumbent):
                incumbent = estimate
            self._trace.add(bound, incumbent, 0, 0, self._held)
            return None
        with self._clock.charge("filter"):
            context = Context(
                n_scenarios=self._source.n_scenarios,
                objective=self.master.cost,
                n_binary=self.master.n_binary,
                rng=self._rng,
                open_gap=None if incumbent is None else incumbent - estimate,
                pace=self._pace.after(
                    point[: self.master.n_discrete], estimate, float(pool.violations.sum())
                ),
            )
            rows = select(pool, self._strategy, self._parameters, context)
        self._held += len(rows[1])
        if self.store is not None:
            self.store.add(rows)
            self._held = len(self.store)
        self._trace.add(bound, incumbent, len(pool), len(rows[1]), self._held)
        return rows

    def accepts(self, point: Floats) -> bool:
        return (
            self._obeys_master(point)
            and not len(self._pool(point, propose=False))
            and self._obeys_master(point)
        )

    def proposal(self) -> Floats | None:
        point, self._proposal = self._proposal, None
        return point

    def _pool(self, point: Floats, *, propose: bool) -> CutPool:
        with self._clock.charge("subproblem"):
            found = self._source.separate(point)
            pool, completed = found.pool, found.completed
            cost = inf if completed is None else float(self.master.cost @ completed)
            if cost < self.best_seen and self._obeys_master(point):
                self.best_seen, self.best_solution = cost, completed
                self._proposal = completed if propose else None

        def build(positions: Ints) -> Rows:
            # A filter asks for rows when it needs them, but making them is not filtering.
            with self._clock.charge("subproblem"):
                return pool.build(positions)

        return replace(pool, build=build)

    def _obeys_master(self, point: Floats) -> bool:
        """SCIP's heuristics and pseudo solutions may break the master's own rows."""
        return self.master.violation(point) <= tolerances.VIOLATION
