"""The course of a screening: a good plan first, then a proof, or else a bound and better plans."""

from dataclasses import dataclass, replace
from itertools import accumulate
from math import comb, inf

import numpy as np

from solver.answers.answer import Answer
from solver.answers.trace import Trace
from solver.backends.highs import HardLpError
from solver.backends.interface import Settings
from solver.networks.model.problem import Problem
from solver.networks.screen.enumeration import Enumeration
from solver.networks.screen.family import Family
from solver.networks.screen.local_search import descend, exchange, shake
from solver.networks.screen.patterns import Patterns
from solver.networks.screen.prover import Prover
from solver.networks.screen.refine import cutoff as prune_at
from solver.networks.screen.transport import transport_bounds
from solver.networks.subproblems.evaluation import Evaluator
from solver.result import Status
from solver.support.arrays import Ints
from solver.support.stopwatch import OutOfTimeError

SLICE_S = 0.5
"""How long the processes work by themselves before they pool what they have learnt. It grows to a
fiftieth of the time so far, and to twenty times this at most."""
_BOUND_AFTER_S = 60.0
"""A search that lasts this long, or a quarter of its time limit, gets the transport bound."""
_QUICKLY_PROVEN = 10**6
"""With fewer topologies, exchanges would take a good part of the time that the proof does."""
_SHAKING = 9
"""Seconds of local search for each second of a proof that is out of reach."""


@dataclass(frozen=True)
class ScreeningAnswer(Answer):
    binding_rows: Patterns | None = None
    """The rows that bound the best topology. They hold in any units, so a check reuses them."""


def solve_screen(
    evaluator: Evaluator, settings: Settings, trace: Trace, cutoff: float = inf
) -> Answer:
    """Screen the evaluator's problem. It counts as infeasible if no plan costs under `cutoff`."""
    return _Search(evaluator, settings, trace, cutoff).run()


def solve_unswitched(problem: Problem, settings: Settings) -> Answer:
    """Solve `problem` with no arc opened."""
    with settings.clock.charge("subproblem"):
        evaluator = Evaluator(replace(problem, max_switches=0))
    answer = solve_screen(evaluator, replace(settings, threads=1), Trace(settings.clock))
    if answer.status == "interrupted":
        raise KeyboardInterrupt
    return answer


class _Search:
    """Topologies are settled in order of their number of switches."""

    def __init__(
        self, evaluator: Evaluator, settings: Settings, trace: Trace, cutoff: float
    ) -> None:
        problem = evaluator.problem
        self._problem, self._settings, self._trace = problem, settings, trace
        self._clock = clock = settings.clock
        with clock.charge("subproblem"):
            self._prover = Prover(evaluator, settings, cutoff)
        self._prover.on_progress = self._on_progress
        self._floor = self._prover.dispatch_only
        """On all costs but the switches', in any topology."""
        self._bound_due = min(_BOUND_AFTER_S, (clock.elapsed + clock.remaining) / 4)
        self._transport = transport_bounds(problem, clock)
        self._bounding_s = 0.0 if problem.max_switches else inf
        self._size = 0
        """Topologies with fewer switches are settled."""
        self._open = -inf
        """A bound on the unsettled topologies of that size."""
        self._counts = [comb(len(problem.switchable), n) for n in range(problem.max_switches + 1)]
        self._proving_s = 0.0
        self._speed: float | None = None
        """Topologies per second."""
        self._after: list[int] = []
        """For each size, the larger topologies whose arcs strand nothing when opened alone."""
        self._shakes = 0

    def run(self) -> Answer:
        status: Status = "time_limit"
        try:
            self._search()
        except KeyboardInterrupt:
            status = "interrupted"
        board, tally, message = self._prover.board, self._prover.tally, ""
        self._report(final=True)
        self._trace.flush()
        self._clock.move("subproblem", tally.subproblem_s)
        point = board.point
        if self._is_proven():
            status = "optimal" if point is not None else "infeasible"
            if self._may_win(max(tally.doubt, self._floor)):
                status, message = "error", f"{tally.trouble} The plan and the bound still hold."
        objective, bound = None if point is None else board.cost, self._bound()
        rows = None if point is None else self._prover.rows_of(self._problem.plan_at(point).opened)
        return ScreeningAnswer(
            status, point, objective, bound, tally.bounded, message=message, binding_rows=rows
        )

    def _search(self) -> None:
        prover, tally = self._prover, self._prover.tally
        unswitched = prover.solve(())
        if unswitched.trouble:
            tally.doubt, tally.trouble = unswitched.bound, unswitched.trouble
        if not self._close_size(unswitched.bound, 1):
            return
        arcs = self._single_switches()
        if arcs is None:
            return
        point = prover.board.point
        greedy = descend(prover, () if point is None else self._problem.plan_at(point).opened)
        if self._after[1] > _QUICKLY_PROVEN:
            exchange(prover, greedy)
        while True:
            enumeration = Enumeration(prover, arcs, self._size)
            while not (enumeration.is_done or self._is_proven()) and self._clock.remaining:
                self._advance(enumeration)
            if not enumeration.is_done or not self._close_size(inf, 0):
                return

    def _single_switches(self) -> Ints | None:
        """If the search goes on, return the arcs, those that matter most first."""
        prover, arcs = self._prover, self._problem.switchable
        family = Family(prover.unswitched, arcs)
        members = np.flatnonzero(~family.stranded())
        larger = [comb(len(members), n) for n in range(len(self._counts) - 1, 0, -1)]
        self._after = list(accumulate(larger, initial=0))[::-1]
        bounds = prover.settle(family, members).bounds[members]
        if not self._close_size(float(bounds.min(initial=inf)), len(arcs)):
            return None
        proof = prover.solve(()).proof
        return (
            arcs
            if proof is None
            else arcs[np.argsort(family.excess(proof, np.arange(len(arcs))), kind="stable")]
        )

    def _close_size(self, least: float, bounded: int) -> bool:
        """Return whether there is more to do."""
        tally = self._prover.tally
        tally.bounded += bounded
        if self._size < 2 and not self._clock.remaining and self._may_win(least):
            self._open = least
            return False
        tally.least, tally.settled, self._size = min(tally.least, least), 0, self._size + 1
        return not self._is_proven() and bool(self._clock.remaining)

    def _advance(self, enumeration: Enumeration) -> None:
        prover, clock = self._prover, self._clock
        is_hopeless = (self._proof_s() or 0) > clock.remaining
        seconds = min(max(SLICE_S, clock.elapsed / 50), 20 * SLICE_S)
        if is_hopeless:
            self._bound_due = min(self._bound_due, clock.elapsed)
            until, self._shakes = clock.elapsed + seconds * _SHAKING, self._shakes + 1
            prover.share(lambda member: self._shake(member, until))
        started = clock.elapsed
        enumeration.advance(seconds)
        self._proving_s += clock.elapsed - started
        self._speed = prover.tally.bounded / self._proving_s

    def _shake(self, member: int, until: float) -> None:
        rng = np.random.default_rng([self._shakes, member])
        while self._clock.elapsed < until and self._clock.remaining:
            shake(self._prover, rng)
            self._prover.on_progress()

    def _on_progress(self) -> None:
        """Once it is due, the transport bound gets every other second until it is complete."""
        clock = self._clock
        while 2 * self._bounding_s < (started := clock.elapsed) - self._bound_due:
            try:
                self._floor = max(self._floor, next(self._transport))
            except (
                StopIteration,
                HardLpError,
                OutOfTimeError,
            ):  # The bounds until then still hold.
                self._bounding_s = inf
            self._bounding_s += clock.elapsed - started
        self._report()

    def _report(self, final: bool = False) -> None:
        tally, cost = self._prover.tally, self._prover.board.cost
        rounds, tally.rounds = tally.rounds, []
        self._trace.add_rounds(
            rounds,
            self._bound(),
            cost if cost < inf else None,
            settled=self._settled(),
            proof_time_s=self._proof_s(),
            final=final and not self._is_proven(),
        )

    def _settled(self) -> float:
        """The share of all topologies."""
        done = sum(self._counts[: self._size]) + self._prover.tally.settled
        return 1.0 if self._is_proven() else done / sum(self._counts)

    def _proof_s(self) -> float | None:
        """The time that the rest would take at the speed so far."""
        if self._is_proven():
            return 0.0
        if not self._speed:
            return None
        left = self._counts[self._size] - self._prover.tally.settled + self._after[self._size]
        return min(left, 10**200) / self._speed

    def _unsettled(self) -> float:
        """A bound on the topologies that are left."""
        most, price = self._problem.max_switches, self._problem.switch_cost
        now, later = (
            self._floor + price * n if n <= most else inf for n in (self._size, self._size + 1)
        )
        return min(max(now, self._open), later)

    def _bound(self) -> float | None:
        tally = self._prover.tally
        bound = min(
            max(min(tally.least, tally.doubt), self._floor),
            self._unsettled(),
            self._prover.board.cost,
        )
        return bound if bound < inf else None

    def _is_proven(self) -> bool:
        return not self._may_win(self._unsettled())

    def _may_win(self, bound: float) -> bool:
        return bound < prune_at(self._prover.board.cost, self._settings.gap)
