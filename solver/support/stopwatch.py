"""The time limit of a solve, and the split of its time into master, subproblems and the rest."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter
from typing import Literal

Part = Literal["master", "subproblem", "filter", "handover"]


class OutOfTimeError(Exception):
    """The time limit passed inside a step that the MIP solver cannot interrupt."""


class Stopwatch:
    """Counts down `limit` seconds from its creation, and adds up in `seconds` each part's time.

    Time goes to the part of the innermost open `charge` block, and to "master" outside all of them.
    """

    def __init__(self, limit: float = inf) -> None:
        self.seconds: dict[Part, float] = defaultdict(float)
        self._limit = limit
        self._part: Part = "master"
        self._start = self._mark = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    def check(self) -> None:
        """Raise OutOfTimeError if the limit has passed."""
        if not self.remaining:
            raise OutOfTimeError

    @contextmanager
    def charge(self, part: Part) -> Iterator[None]:
        """Count the time inside this block as that of `part`."""
        outer = self._switch(part)
        try:
            yield
        finally:
            self._switch(outer)

    def move(self, part: Part, seconds: float) -> None:
        """Move `seconds` from the running part to `part`, for work that was timed separately."""
        self.seconds[self._part] -= seconds
        self.seconds[part] += seconds

    def stop(self) -> float:
        """Bring `seconds` up to date, and return the total so far. The clock keeps running."""
        self._switch(self._part)
        return self._mark - self._start

    def _switch(self, part: Part) -> Part:
        now = perf_counter()
        self.seconds[self._part] += now - self._mark
        previous, self._part, self._mark = self._part, part, now
        return previous
