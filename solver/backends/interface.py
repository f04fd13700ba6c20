"""The interface of a back end (a MIP solver), and what it asks of the Benders method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from solver.answers.answer import Answer
from solver.answers.progress import ProgressReporter
from solver.backends.milp import Milp
from solver.backends.store import CutStore
from solver.parameters import Parameters
from solver.support.arrays import Floats, Rows
from solver.support.stopwatch import Stopwatch


class LazyRows(Protocol):
    """The constraints that a model leaves out, and that its solver asks for at each solution."""

    store: CutStore | None
    """The store that returns rows which the MIP solver dropped, or None to drop none."""
    has_big_m: bool
    """Whether the rows have big-M coefficients, which make them weak at fractional points."""
    best_solution: Floats | None
    """The cheapest feasible point that was seen, whether or not the MIP solver knows it."""

    def separate(
        self, point: Floats, incumbent: float | None, bound: float | None
    ) -> Iterable[Rows] | None:
        """Return blocks of rows that cut off the integer `point`, or None to accept it.

        `incumbent` and `bound` are the MIP solver's best objective and lower bound so far.
        """

    def accepts(self, point: Floats) -> bool:
        """Whether `point` satisfies all lazy rows. It is for callbacks that may not add rows."""

    def proposal(self) -> Floats | None:
        """A feasible point to offer the MIP solver as an incumbent, or None if none is new."""


@dataclass(frozen=True)
class Settings:
    """The limits and options of one solve, as a back end needs them."""

    clock: Stopwatch
    gap: float
    seed: int
    threads: int
    memory_gb: float | None
    options: Mapping[str, Any] | None = None
    log: bool = False
    progress: ProgressReporter = field(default_factory=lambda: ProgressReporter(Stopwatch(), None))


class Backend(Protocol):
    """A MIP solver. Creating one takes its licence, so that any wait comes before the timing."""

    version: str

    def __init__(self, *, hand_back: bool = False) -> None:
        """With `hand_back`, raise an InputError if it cannot take a solution while it runs."""

    @staticmethod
    def check(parameters: Parameters) -> None:
        """Raise an InputError if this back end cannot obey `parameters`. Take no licence."""

    def solve(self, model: Milp, settings: Settings, lazy: LazyRows | None) -> Answer:
        """Minimise `model`, subject also to the rows of `lazy`, if it is given.

        An exception in a method of `lazy` must stop the solve, and be raised again from here.
        """

    def close(self) -> None:
        """Give back the licence."""
