"""The main loop of screening: find a good plan, then settle topologies, fewest switches first.

If that cannot finish within the time limit, most of the time goes to local search, and the lower
bound is the transport bound.
"""

from dataclasses import dataclass
from itertools import accumulate
from math import comb, inf

import numpy as np

from solver.answers.answer import Answer
from solver.answers.trace import Trace
from solver.backends.highs import HardLpError
from solver.backends.interface import Settings
from solver.networks.screen.bounder import Bounder
from solver.networks.screen.children import Children
from solver.networks.screen.cutting_planes import pruning_level
from solver.networks.screen.enumeration import Enumeration
from solver.networks.screen.limit_rows import LimitRows
from solver.networks.screen.local_search import descend, exchange, perturb
from solver.networks.screen.transport import transport_bounds
from solver.networks.subproblems.evaluation import Evaluator
from solver.result import Status
from solver.support.arrays import Ints
from solver.support.stopwatch import OutOfTimeError

SLICE_S = 0.5
"""Seconds for which the processes work alone before they merge their results. A slice grows to a
fiftieth of the elapsed time, and to twenty times this value at most."""
_BOUND_AFTER_S = 60.0
"""The transport bound is computed after these seconds, or a quarter of the time limit if less."""
_QUICKLY_PROVEN = 10**6
"""With fewer topologies than this, settling them all is too quick for exchanges to pay."""
_LOCAL_SEARCH_RATIO = 9
"""Seconds of local search per second of enumeration, while the enumeration cannot finish in
time."""


@dataclass(frozen=True)
class ScreeningAnswer(Answer):
    """The answer of a screening, with what its check may reuse."""

    binding_rows: LimitRows | None = None
    """The rows that bound the best topology. They hold in any units, so a check reuses them."""


def solve_screen(
    evaluator: Evaluator, settings: Settings, trace: Trace, cutoff: float = inf
) -> Answer:
    """Screen the evaluator's problem. It counts as infeasible if no plan costs under `cutoff`."""
    return _Search(evaluator, settings, trace, cutoff).run()


class _Search:
    """The state of one screening. The *size* of a topology is its number of opened arcs."""

    def __init__(
        self, evaluator: Evaluator, settings: Settings, trace: Trace, cutoff: float
    ) -> None:
        problem = evaluator.problem
        self._problem, self._settings, self._trace = problem, settings, trace
        self._clock = clock = settings.clock
        with clock.charge("subproblem"):
            self._bounder = Bounder(evaluator, settings, cutoff)
        self._bounder.on_progress = self._on_progress
        self._root_bound = self._bounder.dispatch_only
        """A lower bound, for every topology, on the cost without that of the switches."""
        self._bound_due = min(_BOUND_AFTER_S, (clock.elapsed + clock.remaining) / 4)
        self._transport = transport_bounds(problem, clock)
        self._bounding_s = 0.0 if problem.max_switches else inf
        self._size = 0
        """The size that is being settled. All smaller topologies are settled."""
        self._open = -inf
        """A lower bound on the unsettled topologies of that size."""
        self._counts = [comb(len(problem.switchable), n) for n in range(problem.max_switches + 1)]
        self._proving_s = 0.0
        self._speed: float | None = None
        """The topologies that the enumeration settles per second."""
        self._after: list[int] = []
        """For each size, how many larger topologies have no arc that strands an island alone."""
        self._perturbations = 0

    def run(self) -> Answer:
        status: Status = "time_limit"
        try:
            self._search()
        except KeyboardInterrupt:
            status = "interrupted"
        incumbent, statistics, message = self._bounder.incumbent, self._bounder.statistics, ""
        self._report(final=True)
        self._trace.flush()
        self._clock.move("subproblem", statistics.subproblem_s)
        point = incumbent.point
        if self._is_proven():
            status = "optimal" if point is not None else "infeasible"
            if self._may_win(max(statistics.least_failed, self._root_bound)):
                status = "error"
                message = f"{statistics.failure} The plan and the bound still hold."
        objective, bound = None if point is None else incumbent.cost, self._bound()
        rows = None if point is None else self._bounder.rows_of(self._problem.plan_at(point).opened)
        return ScreeningAnswer(
            status, point, objective, bound, statistics.bounded, message=message, binding_rows=rows
        )

    def _search(self) -> None:
        bounder, statistics = self._bounder, self._bounder.statistics
        unswitched = bounder.solve(())
        if unswitched.failure:
            statistics.least_failed, statistics.failure = unswitched.bound, unswitched.failure
        if not self._close_size(unswitched.bound, 1):
            return
        arcs = self._single_switches()
        if arcs is None:
            return
        point = bounder.incumbent.point
        greedy = descend(bounder, () if point is None else self._problem.plan_at(point).opened)
        if self._after[1] > _QUICKLY_PROVEN:
            exchange(bounder, greedy)
        while True:
            enumeration = Enumeration(bounder, arcs, self._size)
            while not (enumeration.is_done or self._is_proven()) and self._clock.remaining:
                self._advance(enumeration)
            if not enumeration.is_done or not self._close_size(inf, 0):
                return

    def _single_switches(self) -> Ints | None:
        """Settle size 1. Return the arcs, most promising first, or None if the search is over."""
        bounder, arcs = self._bounder, self._problem.switchable
        children = Children(bounder.unswitched, arcs)
        members = np.flatnonzero(~children.stranded())
        larger = [comb(len(members), n) for n in range(len(self._counts) - 1, 0, -1)]
        self._after = list(accumulate(larger, initial=0))[::-1]
        bounds = bounder.settle(children, members).bounds[members]
        if not self._close_size(float(bounds.min(initial=inf)), len(arcs)):
            return None
        certificate = bounder.solve(()).certificate
        return (
            arcs
            if certificate is None
            else arcs[np.argsort(children.excess(certificate, np.arange(len(arcs))), kind="stable")]
        )

    def _close_size(self, least: float, bounded: int) -> bool:
        """Record the `least` bound of the current size, and return whether to go on to the next."""
        statistics = self._bounder.statistics
        statistics.bounded += bounded
        if self._size < 2 and not self._clock.remaining and self._may_win(least):
            self._open = least
            return False
        statistics.least = min(statistics.least, least)
        statistics.settled = 0
        self._size += 1
        return not self._is_proven() and bool(self._clock.remaining)

    def _advance(self, enumeration: Enumeration) -> None:
        """Enumerate for one slice, after some local search if the end is out of reach."""
        bounder, clock = self._bounder, self._clock
        is_out_of_reach = (self._proof_s() or 0) > clock.remaining
        seconds = min(max(SLICE_S, clock.elapsed / 50), 20 * SLICE_S)
        if is_out_of_reach:
            self._bound_due = min(self._bound_due, clock.elapsed)
            until = clock.elapsed + seconds * _LOCAL_SEARCH_RATIO
            self._perturbations += 1
            bounder.share(lambda process: self._perturb(process, until))
        started = clock.elapsed
        enumeration.advance(seconds)
        self._proving_s += clock.elapsed - started
        self._speed = bounder.statistics.bounded / self._proving_s

    def _perturb(self, process: int, until: float) -> None:
        rng = np.random.default_rng([self._perturbations, process])
        while self._clock.elapsed < until and self._clock.remaining:
            perturb(self._bounder, rng)
            self._bounder.on_progress()

    def _on_progress(self) -> None:
        """Update the trace. Once the transport bound is due, give it half of the time."""
        clock = self._clock
        while 2 * self._bounding_s < (started := clock.elapsed) - self._bound_due:
            try:
                self._root_bound = max(self._root_bound, next(self._transport))
            except (StopIteration, HardLpError, OutOfTimeError):
                self._bounding_s = inf  # The bounds until then still hold.
            self._bounding_s += clock.elapsed - started
        self._report()

    def _report(self, final: bool = False) -> None:
        statistics, cost = self._bounder.statistics, self._bounder.incumbent.cost
        rounds, statistics.rounds = statistics.rounds, []
        bound, progress = self._bound(), self._settings.progress
        if progress.is_due:
            progress.note_solution(cost, self._bounder.incumbent.point)
            progress.note_bound(bound)
        self._trace.add_rounds(
            rounds,
            bound,
            cost if cost < inf else None,
            settled=self._settled(),
            proof_time_s=self._proof_s(),
            final=final and not self._is_proven(),
        )

    def _settled(self) -> float:
        """The share of all topologies that is settled."""
        done = sum(self._counts[: self._size]) + self._bounder.statistics.settled
        return 1.0 if self._is_proven() else done / sum(self._counts)

    def _proof_s(self) -> float | None:
        """The seconds that the unsettled topologies would take at the speed so far."""
        if self._is_proven():
            return 0.0
        if not self._speed:
            return None
        left = self._counts[self._size] - self._bounder.statistics.settled + self._after[self._size]
        return min(left, 10**200) / self._speed

    def _unsettled(self) -> float:
        """A lower bound on the cost of every unsettled topology."""
        most, price = self._problem.max_switches, self._problem.switch_cost
        now, later = (
            self._root_bound + price * n if n <= most else inf for n in (self._size, self._size + 1)
        )
        return min(max(now, self._open), later)

    def _bound(self) -> float | None:
        """A lower bound on the optimum, or None if every topology is infeasible."""
        statistics = self._bounder.statistics
        bound = min(
            max(min(statistics.least, statistics.least_failed), self._root_bound),
            self._unsettled(),
            self._bounder.incumbent.cost,
        )
        return bound if bound < inf else None

    def _is_proven(self) -> bool:
        return not self._may_win(self._unsettled())

    def _may_win(self, bound: float) -> bool:
        """Whether a topology with this lower bound may beat the incumbent by more than the gap."""
        return bound < pruning_level(self._bounder.incumbent.cost, self._settings.gap)
