"""The outcome of a solution method, before the final check has tested it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from solver.errors import NumericalError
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


ENDINGS = (OutOfTimeError, KeyboardInterrupt, NumericalError)
"""The exceptions that end a solve early, and that are reported as a status."""


def ended_by(error: BaseException, bound: float | None = None) -> Answer:
    """The answer of a solve that one of `ENDINGS` has ended. A numerical failure voids `bound`."""
    if isinstance(error, NumericalError):
        return Answer("cut_error", message=str(error))
    return Answer("time_limit" if isinstance(error, OutOfTimeError) else "interrupted", bound=bound)


def attempt(solve: Callable[..., Answer], *arguments: object) -> Answer:
    """Run a solve, and turn what ends it early into a status."""
    try:
        return solve(*arguments)
    except ENDINGS as error:
        return ended_by(error)


def scaled(cost: float | None, unit: float) -> float | None:
    """`cost · unit`, or None if there is no cost."""
    return None if cost is None else cost * unit + 0.0
