"""What the processes of a search tell each other."""

from dataclasses import dataclass, field
from math import inf

from solver.networks.model.problem import Plan, Problem
from solver.support.arrays import Floats
from solver.support.crew import shared_zeros


class Board:
    """The best plan so far.

    Each process writes over the worse of its own two rows, and the cost last. So a plan is whole
    whenever its cost can be seen, with no lock.
    """

    def __init__(self, problem: Problem, size: int, cutoff: float = inf) -> None:
        self._problem, self._cutoff = problem, cutoff
        self._costs = shared_zeros(size, 2)
        self._costs[:] = inf
        self._points = shared_zeros(size, 2, problem.n_first_stage)

    @property
    def cost(self) -> float:
        """The cost to beat: that of the best plan, or the cutoff while there is none."""
        return min(float(self._costs.min()), self._cutoff)

    @property
    def point(self) -> Floats | None:
        best = divmod(int(self._costs.argmin()), 2)
        return self._points[best].copy() if self._costs[best] < inf else None

    def offer(self, member: int, plan: Plan, cost: float) -> None:
        if cost < self.cost:
            row = member, int(self._costs[member].argmax())
            self._costs[row] = inf
            self._points[row] = self._problem.point_of(plan)
            self._costs[row] = cost


@dataclass
class Tally:
    """Work that has been done."""

    rounds: list[int] = field(default_factory=list)
    """As in `Refined`, since they were last reported."""
    subproblem_s: float = 0.0
    bounded: int = 0
    """Topologies that were looked at one by one."""
    settled: int = 0
    """Topologies of the current size that are done with, also as part of a whole family."""
    least: float = inf
    """The least bound among those."""
    doubt: float = inf
    """The least bound among topologies whose LP was given up."""
    trouble: str = ""

    def absorb(self, other: "Tally") -> None:
        self.rounds += other.rounds
        self.bounded += other.bounded
        self.settled += other.settled
        self.least, self.doubt = min(self.least, other.least), min(self.doubt, other.doubt)
        self.trouble = self.trouble or other.trouble
