"""What every method reports, before anything is checked."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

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

    def times(self, unit: float) -> "Answer":
        """The same answer with every cost multiplied by `unit`."""
        return replace(
            self,
            objective=_times(self.objective, unit),
            bound=_times(self.bound, unit),
            best_seen=_times(self.best_seen, unit),
        )


OUT_OF_TIME = Answer("time_limit", plan=None, objective=None, bound=None, nodes=0)


@dataclass
class Trace:
    """Collects iterations and shows each to a listener."""

    clock: Stopwatch
    listener: Callable[[Iteration], None] | None = None
    unit: float = 1.0
    """What one unit of the method's costs is worth."""
    rows: list[Iteration] = field(default_factory=list)

    def add(self, bound: float | None, incumbent: float | None, pool: int, added: int) -> None:
        bound, incumbent = _times(bound, self.unit), _times(incumbent, self.unit)
        row = Iteration(len(self.rows) + 1, self.clock.elapsed, bound, incumbent, pool, added)
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)


def _times(cost: float | None, unit: float) -> float | None:
    return None if cost is None else cost * unit
