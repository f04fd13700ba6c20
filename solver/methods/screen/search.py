"""Bound every topology cheaply, and solve only those that might win."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import combinations, islice
from math import inf
from queue import SimpleQueue
from time import perf_counter
from typing import TypeVar

import numpy as np

from solver import tolerances
from solver.backends.interface import Settings
from solver.errors import NumericalError
from solver.methods.answer import Answer, Trace
from solver.methods.screen.patterns import Patterns
from solver.methods.screen.relaxation import Certificate, Relaxation
from solver.problem import Plan, Problem
from solver.subproblems.evaluation import Evaluator

Topology = tuple[int, ...]
T = TypeVar("T")

BATCH = 8192
"""Topologies that are bounded and ranked together. It caps memory for many switches."""


def solve_screen(problem: Problem, settings: Settings, trace: Trace) -> Answer:
    with ThreadPoolExecutor(settings.threads) as threads:
        return _Search(problem, settings, trace, threads).run()


def best_unswitched(problem: Problem, settings: Settings) -> Plan | None:
    return solve_screen(replace(problem, max_switches=0), settings, Trace(settings.clock)).plan


@dataclass
class _Refined:
    """What cutting planes found out about one topology."""

    opened: Topology
    bound: float = -inf
    cost: float = inf
    plan: Plan | None = None
    binding: Patterns = field(default_factory=Patterns.empty)
    rows_added: list[int] = field(default_factory=list)
    evaluation_s: float = 0.0


class _Search:
    def __init__(
        self, problem: Problem, settings: Settings, trace: Trace, threads: ThreadPoolExecutor
    ) -> None:
        self._problem = problem
        self._settings = settings
        self._clock = settings.clock
        self._trace = trace
        self._threads = threads
        with self._clock.charge("subproblem"):
            self._evaluator = Evaluator(problem)
        self._lp = Relaxation(self._evaluator)
        self._idle: SimpleQueue[Relaxation] = SimpleQueue()
        self._idle.put(self._lp)
        for _ in range(settings.threads - 1):
            self._idle.put(Relaxation(self._evaluator))
        self._dispatch_only = self._lp.solve()
        self._certificate = Certificate(Patterns.empty())
        self._unswitched = Patterns.empty()
        self._best = _Refined(())
        self._settled = inf
        """The least bound among the topologies that are done with."""
        self._nodes = 0

    def run(self) -> Answer:
        batches = self._batches()
        batch = next(batches)
        pending = inf
        while batch and pending == inf:
            if not self._may_win(self._floor(batch)):
                pending = self._floor(batch)
                break
            following = next(batches, [])
            pending = self._settle(batch, self._floor(following))
            batch = following
        bound = min(self._settled, pending, self._floor(batch), self._best.cost)
        timed_out = self._may_win(min(pending, self._floor(batch)))
        found = self._best.plan is not None
        return Answer(
            status="time_limit" if timed_out else "optimal" if found else "infeasible",
            plan=self._best.plan,
            objective=self._best.cost if found else None,
            bound=bound if bound < inf else None,
            nodes=self._nodes,
        )

    def _batches(self) -> Iterator[list[Topology]]:
        """All topologies, those with fewer switches first."""
        for size in range(self._problem.max_switches + 1):
            topologies = combinations(self._problem.switchable.tolist(), size)
            while batch := list(islice(topologies, BATCH)):
                yield batch

    def _floor(self, batch: list[Topology]) -> float:
        """A bound for this batch and all later ones."""
        return self._dispatch_only + self._problem.switch_cost * len(batch[0]) if batch else inf

    def _may_win(self, bound: float, cost: float = inf, gap: float | None = None) -> bool:
        cost = min(cost, self._best.cost)
        if cost == inf:
            return bound < inf
        gap = self._settings.gap if gap is None else gap
        return bound < cost - max(gap, tolerances.RELATIVE_VIOLATION) * abs(cost)

    def _settle(self, batch: list[Topology], later: float) -> float:
        """Finish a batch, or return the least bound of what the time limit left open."""
        floor = self._floor(batch)
        bounds = np.maximum(self._map(self._bound, batch), floor)
        self._nodes += len(batch)
        order = np.argsort(bounds, kind="stable")
        for start in range(0, len(batch), self._settings.threads):
            least = float(bounds[order[start]])
            if not self._may_win(least):
                self._settled = min(self._settled, least)
                return inf
            group = order[start : start + self._settings.threads]
            for position, refined in zip(
                group, self._map(self._refine, [batch[i] for i in group]), strict=True
            ):
                bounds[position] = max(bounds[position], refined.bound)
                self._absorb(refined, min(self._settled, least, later))
            if not self._clock.remaining:
                return float(bounds[order[start:]].min())
            self._settled = min(self._settled, float(bounds[group].min()))
        return inf

    def _absorb(self, refined: _Refined, bound: float) -> None:
        if refined.cost < self._best.cost or not refined.opened:
            self._best = refined
            patterns = self._unswitched + refined.binding
            self._certificate = self._lp.certify(refined.opened, patterns)
            if not refined.opened:
                self._unswitched = refined.binding
        incumbent = self._best.cost if self._best.plan else None
        for added in refined.rows_added:
            self._trace.add(min(bound, self._best.cost), incumbent, added, added)
        self._clock.move("subproblem", refined.evaluation_s / self._settings.threads)

    def _map(self, work: Callable[[Relaxation, Topology], T], batch: Sequence[Topology]) -> list[T]:
        def with_lp(opened: Topology) -> T:
            lp = self._idle.get()
            try:
                return work(lp, opened)
            finally:
                self._idle.put(lp)

        alone = self._settings.threads == 1 or len(batch) == 1
        return list(map(with_lp, batch) if alone else self._threads.map(with_lp, batch))

    def _bound(self, lp: Relaxation, opened: Topology) -> float:
        if not self._clock.remaining:
            return -inf
        lp.start(opened, self._certificate)
        return lp.solve()

    def _refine(self, lp: Relaxation, opened: Topology) -> _Refined:
        """Add rows until the topology is solved or cannot win."""
        problem, refined = self._problem, _Refined(opened)
        lp.start(opened, self._certificate)
        previous = None
        while True:
            refined.bound = lp.solve()
            # The leader is solved past the gap, since its duals must bound all the others.
            gap = 0 if refined.cost < self._best.cost else None
            if not self._may_win(refined.bound, refined.cost, gap) or not self._clock.remaining:
                break
            injections, estimates = lp.solution()
            if previous is not None and np.array_equal(previous, np.r_[injections, estimates]):
                if self._may_win(refined.bound + tolerances.VIOLATION, refined.cost):
                    raise NumericalError("Screening stalled: new rows no longer move the LP.")
                break
            previous = np.r_[injections, estimates]
            plan, started = Plan(opened, injections), perf_counter()
            evaluation = self._evaluator.evaluate(plan)
            refined.evaluation_s += perf_counter() - started
            cost = problem.first_stage_cost(plan) + float(evaluation.cost.sum())
            if evaluation.is_feasible and cost < refined.cost:
                refined.cost, refined.plan = cost, plan
            over = evaluation.overloads
            total = np.bincount(
                over.arc, over.excess * problem.weights[over.scenario], len(estimates)
            )
            missed = (total > estimates + tolerances.LP_FEASIBILITY) & (problem.overload_price > 0)
            rows = Patterns.soft(problem, over[missed[over.arc]])
            if not evaluation.is_feasible:
                rows += Patterns.hard(evaluation.broken)
            refined.rows_added.append(len(rows))
            lp.add(rows)
        refined.binding = lp.binding()
        return refined
