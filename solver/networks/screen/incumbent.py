"""The best plan and the search statistics, which the processes of a screening share."""

from dataclasses import dataclass, field
from math import inf

from solver.networks.model.problem import Plan, Problem
from solver.support.arrays import Floats
from solver.support.forks import shared_zeros


class SharedIncumbent:
    """The best plan so far, in memory that all forked processes see.

    Each process has two slots. It overwrites the worse of them, and writes the cost last. So a plan
    is complete whenever its cost can be seen, and no lock is needed.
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
        """The best plan as a vector [x | p], or None if there is none yet."""
        best = divmod(int(self._costs.argmin()), 2)
        return self._points[best].copy() if self._costs[best] < inf else None

    def offer(self, process: int, plan: Plan, cost: float) -> None:
        """Keep `plan`, which the numbered `process` found, if it is the cheapest so far."""
        if cost < self.cost:
            row = process, int(self._costs[process].argmax())
            self._costs[row] = inf
            self._points[row] = self._problem.point_of(plan)
            self._costs[row] = cost


@dataclass
class SearchStatistics:
    """Counts of the work that a screening has done, and the bounds that it has proven."""

    rounds: list[int] = field(default_factory=list)
    """The number of rows that each cutting-plane round added, since the trace last took them."""
    subproblem_s: float = 0.0
    bounded: int = 0
    """How many topologies were given a bound of their own."""
    settled: int = 0
    """How many topologies with the current number of switches are settled, by any means."""
    least: float = inf
    """The least lower bound among all settled topologies."""
    least_failed: float = inf
    """The least lower bound among the topologies whose LP HiGHS could not solve."""
    failure: str = ""
    """The message of one such LP."""

    def absorb(self, other: "SearchStatistics") -> None:
        """Add the statistics of another process to these."""
        self.rounds += other.rounds
        self.bounded += other.bounded
        self.settled += other.settled
        self.least = min(self.least, other.least)
        self.least_failed = min(self.least_failed, other.least_failed)
        self.failure = self.failure or other.failure
