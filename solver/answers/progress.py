"""Tell a listener the best solution and the bound of a running solve, about once a second."""

from collections.abc import Callable
from copy import copy
from math import inf
from typing import Any

from solver.answers.answer import scaled
from solver.result import Progress
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

INTERVAL_S = 1.0


class ProgressReporter:
    """Methods note what they find here, in their own scaled costs."""

    def __init__(self, clock: Stopwatch, listener: Callable[[Progress], None] | None) -> None:
        self.is_wanted = listener is not None
        self._clock, self._listener = clock, listener
        self._due = 0.0
        self._is_solution: Callable[[Floats], bool] = lambda point: True
        self.begin(1.0, lambda point: {})

    def begin(self, unit: float, describe: Callable[[Floats], dict[str, Any]]) -> None:
        """Start on a solve whose costs are in this `unit`.

        `describe` turns one of its points into the fields of `Result` that hold a solution.
        """
        self._unit, self._describe = unit, describe
        self._cost_to_beat, self._bound = inf, -inf
        self._point: Floats | None = None

    def checking(self, is_solution: Callable[[Floats], bool]) -> "ProgressReporter":
        """A reporter for a solver whose points count only once they have passed this test."""
        reporter = copy(self)
        reporter._is_solution = is_solution
        return reporter

    @property
    def is_due(self) -> bool:
        """Whether the listener should hear from the solve again."""
        return self.is_wanted and self._clock.elapsed >= self._due

    def note_solution(self, cost: float, point: Floats | None) -> None:
        """Keep a feasible point if it is the cheapest so far."""
        is_cheaper = self.is_wanted and cost < self._cost_to_beat
        if is_cheaper and point is not None and self._is_solution(point):
            self._cost_to_beat, self._point = cost, point

    def note_bound(self, bound: float | None) -> None:
        """Keep the current lower bound, and call the listener if that is due."""
        if bound is not None:
            self._bound = max(self._bound, bound)
        if self._listener is None or not self.is_due:
            return
        self._due = self._clock.elapsed + INTERVAL_S
        point, describe = self._point, self._describe
        cost = inf if point is None else self._cost_to_beat
        self._listener(
            Progress(
                self._clock.elapsed,
                scaled(None if self._bound == -inf else min(self._bound, cost), self._unit),
                scaled(None if point is None else cost, self._unit),
                lambda: {} if point is None else describe(point),
            )
        )
