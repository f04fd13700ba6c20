"""Settle a family of topologies: by the duals of earlier LPs where they suffice, else by LPs."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from solver.backends.interface import Settings
from solver.networks.screen.board import Board, Tally
from solver.networks.screen.family import Family
from solver.networks.screen.patterns import Patterns
from solver.networks.screen.proof import Proof
from solver.networks.screen.refine import Refined, cutoff, refine
from solver.networks.screen.relaxation import Relaxation, WarmStart
from solver.networks.screen.topology import Topology
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.arrays import Floats, Ints
from solver.support.crew import crew, crew_size

Opened = tuple[int, ...]
Done = TypeVar("Done")

_REMEMBERED_BYTES = 2**26
"""Past this, the proofs that have been unused for longest go."""
_LEAST_REMEMBERED = 64
_WORTH_SHARING_S = 0.1
_WORTH_SOLVING = 3
"""With this many members left, the parent's own LP is likely to save more LPs than it costs."""


@dataclass
class Settled:
    bounds: Floats
    """(A,) For each member of the family."""
    best: Refined | None = None
    """The cheapest member, if it beat what there was to beat."""


class Prover:
    """The means of one process."""

    def __init__(self, evaluator: Evaluator, settings: Settings, cutoff: float = inf) -> None:
        problem = evaluator.problem
        self.settings = settings
        self.crew_size = crew_size(settings.threads)
        self.board = Board(problem, self.crew_size, cutoff)
        self.tally = Tally()
        self.unswitched = Topology.unswitched(evaluator)
        self.on_progress: Callable[[], None] = lambda: None
        self._lp = Relaxation(evaluator, settings.clock)
        self._lp.start((), WarmStart(Patterns.empty()))
        self.dispatch_only = self._lp.solve()
        self._member, self._is_sharing = 0, False
        self._known: OrderedDict[Opened, Refined] = OrderedDict()
        self._new: list[Opened] = []
        self._bytes = 0
        self._latest: dict[int, Opened] = {}
        """For each arc, the topology that was last solved as that member of a family."""

    def topology(self, opened: Opened) -> Topology:
        topology = self.unswitched
        for arc in opened:
            topology = topology.opening(arc)
        return topology

    def solve(self, opened: Opened, enough: float = inf, warm: WarmStart | None = None) -> Refined:
        """Solve one topology, or prove that it costs `enough`."""
        known = self._known.get(opened)
        if known is None or not (known.is_solved or known.bound >= enough):
            if warm is None:
                warm = WarmStart(self.rows_of(opened))
            self._lp.start(opened, warm)
            known = refine(self._lp, enough, self.settings)
            if known.trouble and len(warm.patterns):  # Other rows may give an easier LP.
                self._lp.start(opened, WarmStart(Patterns.empty()))
                known = max(
                    known, refine(self._lp, enough, self.settings), key=lambda each: each.bound
                )
            self._note(opened, known)
        return known

    def rows_of(self, opened: Opened) -> Patterns:
        """The rows that bound this topology's LP, or else the LP of the nearest one within it."""
        nearest = next(self._relatives(opened), None)
        return nearest.patterns if nearest else Patterns.empty()

    def settle(self, family: Family, members: Ints, beat: float | None = None) -> Settled:
        """Bound each of `members` until it cannot beat that cost, or else the board's.

        Whatever is found on the way is the new cost to beat. The time limit leaves true bounds.
        """
        settled, started = Settled(np.full(len(family.arcs), -inf)), perf_counter()
        parent, warm = family.parent.opened, None

        def enough() -> float:
            if beat is None:
                return cutoff(self.board.cost, self.settings.gap)
            # Steps that each gain less than the gap can add up to more.
            return cutoff(settled.best.cost if settled.best else beat, gap=0)

        def apply(proof: Proof | None, to: Ints) -> Ints:
            """Return those that are still open."""
            if proof is not None and len(to):
                mark = perf_counter()
                found = family.bounds(proof, to, enough())
                settled.bounds[to] = np.maximum(settled.bounds[to], found)
                self.tally.subproblem_s += perf_counter() - mark
            return to[settled.bounds[to] < enough()]

        for proof in self._relatives(parent):
            if not len(members := apply(proof, members)):
                return settled
        if len(members) >= _WORTH_SOLVING or beat is not None:
            members = apply(self.solve(parent).proof, members)
        while len(members) and self.settings.clock.remaining:
            members = members[np.argsort(settled.bounds[members], kind="stable")]
            if self._is_worth_sharing(len(members), perf_counter() - started):
                return self._settle_shared(family, members, settled, beat)
            member, members = members[:1], members[1:]
            arc = int(family.arcs[member[0]])
            opened = tuple(sorted((*parent, arc)))
            for proof in self._cousins(opened, arc):
                member = apply(proof, member)
            if len(member):
                if warm is None and len(members) >= _WORTH_SOLVING:
                    warm = self._warm_start(parent)
                refined = self.solve(opened, enough(), warm)
                settled.bounds[member] = np.maximum(settled.bounds[member], refined.bound)
                self._latest[arc] = opened
                if refined.trouble:
                    self._doubt(refined.trouble, float(settled.bounds[member[0]]))
                if refined.cost < min(
                    inf if beat is None else beat, settled.best.cost if settled.best else inf
                ):
                    settled.best = refined
                members = apply(refined.proof, members)
        return settled

    def share(self, work: Callable[[int], Done]) -> list[Done]:
        """Call `work(member)` in each process of a crew, and take over all that they learn."""

        def serve(member: int, _: Any) -> tuple[Done, Tally, dict[Opened, Refined]]:
            if not member:
                return work(0), Tally(), {}
            self._member, self.tally, self.on_progress = member, Tally(), lambda: None
            done = work(member)
            return (
                done,
                self.tally,
                {key: self._known[key] for key in self._new if key in self._known},
            )

        self._is_sharing, self._new = True, []
        try:
            with crew(self.crew_size, serve) as members:
                outcomes = members.do()
        finally:
            self._is_sharing = False
        for _, tally, learnt in outcomes:
            self.tally.absorb(tally)
            for opened, refined in learnt.items():
                self._remember(opened, refined)
        return [done for done, _, _ in outcomes]

    def _is_worth_sharing(self, left: int, seconds: float) -> bool:
        is_alone = self.crew_size > 1 and not self._is_sharing
        return is_alone and seconds > _WORTH_SHARING_S and left > 4 * self.crew_size

    def _settle_shared(
        self, family: Family, members: Ints, settled: Settled, beat: float | None
    ) -> Settled:
        if beat is not None and settled.best is not None:
            beat = settled.best.cost
        parts = [
            settled,
            *self.share(lambda n: self.settle(family, members[n :: self.crew_size], beat)),
        ]
        best = min(
            (part.best for part in parts if part.best), key=lambda each: each.cost, default=None
        )
        return Settled(np.max([part.bounds for part in parts], axis=0), best)

    def _relatives(self, opened: Opened) -> Iterator[Proof]:
        """The proofs of this topology and of those within it, nearest first."""
        smaller = [opened[:i] + opened[i + 1 :] for i in reversed(range(len(opened)))]
        return self._proofs([opened, *smaller, *((arc,) for arc in opened[:2]), ()])

    def _cousins(self, opened: Opened, arc: int) -> Iterator[Proof]:
        """Proofs of topologies that also open `arc`."""
        smaller = [tuple(a for a in opened if a != other) for other in opened[:3] if other != arc]
        return self._proofs([self._latest.get(arc, (arc,)), *smaller])

    def _proofs(self, topologies: list[Opened]) -> Iterator[Proof]:
        for opened in dict.fromkeys(topologies):
            if (known := self._known.get(opened)) and known.proof:
                self._known.move_to_end(opened)
                yield known.proof

    def _warm_start(self, opened: Opened) -> WarmStart:
        return self._lp.warm_start(opened, self.rows_of(opened))

    def _note(self, opened: Opened, refined: Refined) -> None:
        self.tally.rounds += refined.rounds
        self.tally.subproblem_s += refined.evaluation_s
        if refined.plan is not None:
            self.board.offer(self._member, refined.plan, refined.cost)
        if self._member:
            self._new.append(opened)
        self._remember(opened, refined)
        self.on_progress()

    def _doubt(self, trouble: str, bound: float) -> None:
        self.tally.doubt, self.tally.trouble = min(self.tally.doubt, bound), trouble

    def _remember(self, opened: Opened, refined: Refined) -> None:
        self._bytes += _size(refined) - _size(self._known.pop(opened, None))
        self._known[opened] = refined
        while self._bytes > _REMEMBERED_BYTES and len(self._known) > _LEAST_REMEMBERED:
            self._bytes -= _size(self._known.popitem(last=False)[1])


def _size(refined: Refined | None) -> int:
    """Roughly, in bytes."""
    if refined is None:
        return 0
    proof = refined.proof
    numbers = (
        proof.weights.size + 3 * len(proof.patterns.row) + 2 * len(proof.prices) if proof else 0
    )
    return 3000 + 8 * numbers
