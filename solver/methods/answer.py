"""What every method reports, before anything is checked."""

from collections.abc import Callable
from dataclasses import dataclass, field

from solver.problem import Plan
from solver.result import Iteration, Status
from solver.stopwatch import Stopwatch


@dataclass(frozen=True)
class Answer:
    status: Status
    plan: Plan | None
    objective: float | None
    """What the method believes that the plan costs."""
    bound: float | None
    nodes: int
    best_seen: float | None = None
    """The least true cost of any feasible candidate. No valid bound exceeds it."""


@dataclass
class Trace:
    """Collects iterations and shows each to a listener."""

    clock: Stopwatch
    listener: Callable[[Iteration], None] | None = None
    rows: list[Iteration] = field(default_factory=list)

    def add(self, bound: float | None, incumbent: float | None, pool: int, added: int) -> None:
        row = Iteration(len(self.rows) + 1, self.clock.elapsed, bound, incumbent, pool, added)
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)
