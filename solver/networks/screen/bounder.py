"""Bound topologies with the duals of earlier LPs where those suffice, and else by new LPs."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from solver.backends.interface import Settings
from solver.networks.screen.certificate import DualCertificate
from solver.networks.screen.children import Children
from solver.networks.screen.cutting_planes import TopologyResult, pruning_level, run_cutting_planes
from solver.networks.screen.dispatch_lp import DispatchLp, WarmStart
from solver.networks.screen.incumbent import SearchStatistics, SharedIncumbent
from solver.networks.screen.limit_rows import LimitRows
from solver.networks.screen.topology import Topology
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.arrays import Floats, Ints
from solver.support.forks import forked_processes, process_count

Opened = tuple[int, ...]
Done = TypeVar("Done")

_REMEMBERED_BYTES = 2**26
"""When the stored results take more memory than this, the least recently used ones go."""
_LEAST_REMEMBERED = 64
_WORTH_SHARING_S = 0.1
_WORTH_SOLVING = 3
"""With this many children unsettled, their parent's LP is likely to save more LPs than it costs."""


@dataclass
class Settled:
    """What became of the children of one topology."""

    bounds: Floats
    """(A,) A lower bound on the cost of each child."""
    best: TopologyResult | None = None
    """The cheapest child, if it is cheaper than the cost to beat."""


class Bounder:
    """Bounds topologies with stored dual certificates, and solves an LP where those fail.

    Each process has one. Only plans that cost less than `cutoff` count as incumbents.
    """

    def __init__(self, evaluator: Evaluator, settings: Settings, cutoff: float = inf) -> None:
        problem = evaluator.problem
        self.settings = settings
        self.n_processes = process_count(settings.threads)
        self.incumbent = SharedIncumbent(problem, self.n_processes, cutoff)
        self.statistics = SearchStatistics()
        self.unswitched = Topology.unswitched(evaluator)
        self.on_progress: Callable[[], None] = lambda: None
        self._lp = DispatchLp(evaluator, settings.clock)
        self._lp.start((), WarmStart(LimitRows.empty()))
        self.dispatch_only = self._lp.solve()
        self._process, self._is_sharing = 0, False
        self._known: OrderedDict[Opened, TopologyResult] = OrderedDict()
        self._new: list[Opened] = []
        self._bytes = 0
        self._latest: dict[int, Opened] = {}
        """For each arc, the topology that was last solved as the child that opens it."""

    def topology(self, opened: Opened) -> Topology:
        topology = self.unswitched
        for arc in opened:
            topology = topology.opening(arc)
        return topology

    def solve(
        self, opened: Opened, enough: float = inf, warm: WarmStart | None = None
    ) -> TopologyResult:
        """Find the best dispatch of one topology, or prove that it costs `enough` or more."""
        known = self._known.get(opened)
        if known is None or not (known.is_solved or known.bound >= enough):
            if warm is None:
                warm = WarmStart(self.rows_of(opened))
            self._lp.start(opened, warm)
            known = run_cutting_planes(self._lp, enough, self.settings)
            if known.failure and len(warm.rows):  # Other rows may give an easier LP.
                self._lp.start(opened, WarmStart(LimitRows.empty()))
                known = max(
                    known,
                    run_cutting_planes(self._lp, enough, self.settings),
                    key=lambda each: each.bound,
                )
            self._note(opened, known)
        return known

    def rows_of(self, opened: Opened) -> LimitRows:
        """The rows that bound this topology's LP, or else the LP of the nearest one within it."""
        nearest = next(self._ancestor_certificates(opened), None)
        return nearest.rows if nearest else LimitRows.empty()

    def settle(self, children: Children, members: Ints, beat: float | None = None) -> Settled:
        """Raise the bound of each of `members` until it cannot be cheaper than the cost to beat.

        That cost is `beat`, or else the incumbent's, and it falls whenever a cheaper child is
        found. At the time limit the bounds are weaker, but still valid.
        """
        settled, started = Settled(np.full(len(children.arcs), -inf)), perf_counter()
        parent, warm = children.parent.opened, None

        def enough() -> float:
            if beat is None:
                return pruning_level(self.incumbent.cost, self.settings.gap)
            # Steps that each gain less than the gap can add up to more.
            return pruning_level(settled.best.cost if settled.best else beat, gap=0)

        def apply(certificate: DualCertificate | None, to: Ints) -> Ints:
            """Raise the bounds of the members `to`, and return those that are still unsettled."""
            if certificate is not None and len(to):
                mark = perf_counter()
                found = children.bounds(certificate, to, enough())
                settled.bounds[to] = np.maximum(settled.bounds[to], found)
                self.statistics.subproblem_s += perf_counter() - mark
            return to[settled.bounds[to] < enough()]

        for certificate in self._ancestor_certificates(parent):
            if not len(members := apply(certificate, members)):
                return settled
        if len(members) >= _WORTH_SOLVING or beat is not None:
            members = apply(self.solve(parent).certificate, members)
        while len(members) and self.settings.clock.remaining:
            members = members[np.argsort(settled.bounds[members], kind="stable")]
            if self._is_worth_sharing(len(members), perf_counter() - started):
                return self._settle_shared(children, members, settled, beat)
            member, members = members[:1], members[1:]
            arc = int(children.arcs[member[0]])
            opened = tuple(sorted((*parent, arc)))
            for certificate in self._certificates_with_arc(opened, arc):
                member = apply(certificate, member)
            if len(member):
                if warm is None and len(members) >= _WORTH_SOLVING:
                    warm = self._lp.warm_start(parent, self.rows_of(parent))
                result = self.solve(opened, enough(), warm)
                settled.bounds[member] = np.maximum(settled.bounds[member], result.bound)
                self._latest[arc] = opened
                if result.failure:
                    self._note_failure(result.failure, float(settled.bounds[member[0]]))
                if result.cost < min(
                    inf if beat is None else beat, settled.best.cost if settled.best else inf
                ):
                    settled.best = result
                members = apply(result.certificate, members)
        return settled

    def share(self, work: Callable[[int], Done]) -> list[Done]:
        """Call `work(process)` in each forked process, and take over their results and duals."""

        def serve(
            process: int, _: Any
        ) -> tuple[Done, SearchStatistics, dict[Opened, TopologyResult]]:
            if not process:
                return work(0), SearchStatistics(), {}
            self._process, self.statistics = process, SearchStatistics()
            self.on_progress = lambda: None
            done = work(process)
            return (
                done,
                self.statistics,
                {key: self._known[key] for key in self._new if key in self._known},
            )

        self._is_sharing, self._new = True, []
        try:
            with forked_processes(self.n_processes, serve) as processes:
                outcomes = processes.run()
        finally:
            self._is_sharing = False
        for _, statistics, learnt in outcomes:
            self.statistics.absorb(statistics)
            for opened, result in learnt.items():
                self._remember(opened, result)
        return [done for done, _, _ in outcomes]

    def _is_worth_sharing(self, left: int, seconds: float) -> bool:
        is_alone = self.n_processes > 1 and not self._is_sharing
        return is_alone and seconds > _WORTH_SHARING_S and left > 4 * self.n_processes

    def _settle_shared(
        self, children: Children, members: Ints, settled: Settled, beat: float | None
    ) -> Settled:
        """Finish `settle` with the remaining members dealt out among the processes."""
        if beat is not None and settled.best is not None:
            beat = settled.best.cost
        parts = [
            settled,
            *self.share(lambda n: self.settle(children, members[n :: self.n_processes], beat)),
        ]
        best = min(
            (part.best for part in parts if part.best), key=lambda each: each.cost, default=None
        )
        return Settled(np.max([part.bounds for part in parts], axis=0), best)

    def _ancestor_certificates(self, opened: Opened) -> Iterator[DualCertificate]:
        """The stored certificates of this topology and of subsets of its arcs, largest first."""
        smaller = [opened[:i] + opened[i + 1 :] for i in reversed(range(len(opened)))]
        return self._certificates([opened, *smaller, *((arc,) for arc in opened[:2]), ()])

    def _certificates_with_arc(self, opened: Opened, arc: int) -> Iterator[DualCertificate]:
        """The stored certificates of other topologies that also open `arc`."""
        smaller = [tuple(a for a in opened if a != other) for other in opened[:3] if other != arc]
        return self._certificates([self._latest.get(arc, (arc,)), *smaller])

    def _certificates(self, topologies: list[Opened]) -> Iterator[DualCertificate]:
        for opened in dict.fromkeys(topologies):
            if (known := self._known.get(opened)) and known.certificate:
                self._known.move_to_end(opened)
                yield known.certificate

    def _note(self, opened: Opened, result: TopologyResult) -> None:
        self.statistics.rounds += result.rounds
        self.statistics.subproblem_s += result.evaluation_s
        if result.plan is not None:
            self.incumbent.offer(self._process, result.plan, result.cost)
        if self._process:
            self._new.append(opened)
        self._remember(opened, result)
        self.on_progress()

    def _note_failure(self, failure: str, bound: float) -> None:
        self.statistics.least_failed = min(self.statistics.least_failed, bound)
        self.statistics.failure = failure

    def _remember(self, opened: Opened, result: TopologyResult) -> None:
        self._bytes += _size(result) - _size(self._known.pop(opened, None))
        self._known[opened] = result
        while self._bytes > _REMEMBERED_BYTES and len(self._known) > _LEAST_REMEMBERED:
            self._bytes -= _size(self._known.popitem(last=False)[1])


def _size(result: TopologyResult | None) -> int:
    """The approximate memory of a stored result, in bytes."""
    if result is None:
        return 0
    certificate = result.certificate
    numbers = (
        certificate.weights.size + 3 * len(certificate.rows.row) + 2 * len(certificate.prices)
        if certificate
        else 0
    )
    return 3000 + 8 * numbers
