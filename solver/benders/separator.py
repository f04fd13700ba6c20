"""From the master's candidates to the filtered cuts that reject them."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np

from solver.backends.milp import Milp
from solver.backends.store import DEFAULT_AGE, CutStore
from solver.benders.adaptive_budget import AdaptiveBudget
from solver.benders.source import CutSource
from solver.family import SolveContext
from solver.filters.context import Context
from solver.filters.cut_features import features
from solver.filters.pool import CutPool
from solver.filters.selection import choose
from solver.support import tolerances
from solver.support.arrays import Floats, Ints, Rows, in_blocks
from solver.support.blas import blas_threads


class CutSelector:
    """Applies the strategy's filter to each iteration's pool. One serves a whole solve."""

    def __init__(self, master: Milp, n_estimates: int, context: SolveContext) -> None:
        self._master, self._n_estimates = master, n_estimates
        self._strategy, self._parameters = context.strategy, context.parameters
        self._clock = context.settings.clock
        self._rng = np.random.default_rng(context.parameters.seed)
        self._budget = AdaptiveBudget()
        self._trace, self._log = context.trace, context.trace.cut_log
        self._times_violated = np.zeros(n_estimates, dtype=int)
        self._times_chosen = np.zeros(n_estimates, dtype=int)
        if self._log is not None:
            self._log.begin_master()

    def note_best(self, solution: Floats | None) -> None:
        """Tell the cut log of the best feasible point so far, with each θ at its true cost."""
        if self._log is not None:
            self._log.set_solution(solution)

    def choose(
        self, point: Floats, pool: CutPool, incumbent: float | None
    ) -> tuple[int, Iterable[Rows]]:
        """How many of the cuts that `point` violates to add, and their rows in one or more blocks.

        With no filter and no log, blocks are built as they are used, which keeps memory linear.
        """
        built = pool.build

        def build(positions: Ints) -> Rows:
            # A filter asks for rows when it needs them, but building them is not filtering.
            with self._clock.charge("subproblem"):
                return built(positions)

        is_logged = self._log is not None and self._log.notice is None
        if self._strategy.filter is None and not is_logged:
            return len(pool), map(build, in_blocks(np.arange(len(pool)), len(point)))
        with self._clock.charge("filter"):
            pool, context = replace(pool, build=build), self._context(point, pool, incumbent)
            chosen, rows = choose(pool, self._strategy, context)
            if is_logged:
                self._log_pool(pool, chosen, context)
            self._times_violated[pool.scenarios] += 1
            self._times_chosen[pool.scenarios[chosen]] += 1
        return len(rows[1]), [rows]

    def _context(self, point: Floats, pool: CutPool, incumbent: float | None) -> Context:
        """The arrays that change are copied, so that a filter may keep them."""
        master = self._master
        objective = float(master.cost @ point)
        return Context(
            parameters=self._parameters,
            n_scenarios=self._n_estimates,
            objective=master.cost,
            n_binary=master.n_binary,
            n_integer=master.n_integer,
            rng=self._rng,
            open_gap=None if incumbent is None else incumbent - objective,
            pace=self._budget.factor(
                point[: master.n_discrete], objective, float(pool.violations.sum())
            ),
            candidate=point.copy(),
            iteration=len(self._trace.rows) + 1,
            times_violated=self._times_violated.copy(),
            times_chosen=self._times_chosen.copy(),
        )

    def _log_pool(self, pool: CutPool, chosen: Ints, context: Context) -> None:
        assert self._log is not None
        added = np.zeros(len(pool), dtype=bool)
        added[chosen] = True
        with blas_threads(1):  # As for a filter, so that both get the very same numbers.
            columns = {"scenario": pool.scenarios, **features(pool, context), "added": added}
        self._log.add(columns, (pool.coefficients, pool.rhs))


class Separator:
    """What the MIP solver's callback does, for any back end. It implements `LazyRows`."""

    def __init__(
        self, master: Milp, source: CutSource, selector: CutSelector, context: SolveContext
    ) -> None:
        self.best_seen = inf
        self.best_solution: Floats | None = None
        """The candidate that costs `best_seen`, with each θ at its scenario's true cost."""
        self.last_bound: float | None = None
        self.has_big_m = source.has_big_m
        self.store: CutStore | None = None
        self._master, self._source, self._selector = master, source, selector
        self._hands_back = context.parameters.hand_back
        self._context, self._clock = context, context.settings.clock
        self._proposal: Floats | None = None
        self._n_held = 0
        if context.parameters.cut_storage == "pool":
            size, age = len(master.cost), context.parameters.cut_age or DEFAULT_AGE
            self.store = CutStore(size, size - source.n_scenarios, master.n_binary, age)

    def start_from(self, first_stage: Floats) -> None:
        """Evaluate a feasible first stage, and propose it to the MIP solver as its incumbent."""
        estimates = np.zeros(len(self._master.cost) - len(first_stage))
        point = np.concatenate([first_stage, estimates]).clip(self._master.lower, None)
        self._evaluate(point, propose=True)

    def separate(
        self, point: Floats, incumbent: float | None, bound: float | None
    ) -> Iterable[Rows] | None:
        self.last_bound = bound
        pool = self._evaluate(point, propose=self._hands_back)
        self._context.settings.progress.note_bound(bound)
        if not len(pool):
            objective = float(self._master.cost @ point)
            if self._obeys_master(point) and (incumbent is None or objective < incumbent):
                incumbent = objective
            self._note(bound, incumbent, 0, 0)
            return None
        n_added, blocks = self._selector.choose(point, pool, incumbent)
        self._n_held += n_added
        if self.store is not None:
            blocks = self.store.add(blocks)
            self._n_held = len(self.store)
        self._note(bound, incumbent, len(pool), n_added)
        return blocks

    def accepts(self, point: Floats) -> bool:
        # With general integers an LP's solution is seldom whole, so the heuristics' points count.
        propose = self._hands_back and self._master.n_integer > 0
        return self._obeys_master(point) and not len(self._evaluate(point, propose=propose))

    def proposal(self) -> Floats | None:
        point, self._proposal = self._proposal, None
        return point

    def _note(self, bound: float | None, incumbent: float | None, *cuts: int) -> None:
        """Add a row to the trace, with no incumbent below the cheapest checked solution."""
        cost = inf if incumbent is None else max(incumbent, self.best_seen)
        self._context.note_iteration(bound, cost if cost < inf else None, *cuts, self._n_held)

    def _evaluate(self, point: Floats, *, propose: bool) -> CutPool:
        """Return the cuts that `point` violates, and keep its first stage if it is the best."""
        with self._clock.charge("subproblem"):
            found = self._source.separate(point)
            completed = found.completed
            cost = inf if completed is None else float(self._master.cost @ completed)
            if cost < self.best_seen and self._obeys_master(point):
                self.best_seen, self.best_solution = cost, completed
                self._proposal = completed if propose else None
                self._context.note_solution(cost, completed)
                self._selector.note_best(completed)
        return found.pool

    def _obeys_master(self, point: Floats) -> bool:
        """SCIP's heuristics and pseudo solutions may break the master's own rows."""
        return self._master.violation(point) <= tolerances.VIOLATION
