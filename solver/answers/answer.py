"""The outcome of a solution method, before the final check has tested it."""

from dataclasses import dataclass, replace

from solver.result import Status
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError


@dataclass(frozen=True)
class Answer:
    """A method's unchecked status, solution and bound. It minimises, in possibly scaled costs."""

    status: Status
    point: Floats | None = None
    """The best solution: a vector that starts with the first-stage variables."""
    objective: float | None = None
    """The cost of `point`, as the method computed it."""
    bound: float | None = None
    """The method's lower bound on the optimum."""
    nodes: int = 0
    best_seen: float | None = None
    """The least true cost of any feasible solution that was seen. No valid bound exceeds it."""
    message: str = ""

    def times(self, unit: float) -> "Answer":
        """The same answer with every cost multiplied by `unit`."""
        return replace(
            self,
            objective=scaled(self.objective, unit),
            bound=scaled(self.bound, unit),
            best_seen=scaled(self.best_seen, unit),
        )


STOPS = (OutOfTimeError, KeyboardInterrupt)
"""The exceptions that end a method early, but leave its solution and its bound valid."""


def status_after(stop: BaseException) -> Status:
    """The status of a solve that one of `STOPS` has ended."""
    return "time_limit" if isinstance(stop, OutOfTimeError) else "interrupted"


def scaled(cost: float | None, unit: float) -> float | None:
    """`cost · unit`, or None if there is no cost."""
    return None if cost is None else cost * unit + 0.0
