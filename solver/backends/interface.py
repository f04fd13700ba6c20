"""The interface of a back end (a MIP solver), and what it asks of the Benders method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from solver.answers.answer import Answer
from solver.answers.progress import ProgressReporter
from solver.backends.milp import Milp
from solver.backends.store import CutStore
from solver.parameters import Parameters
from solver.result import Status
from solver.support.arrays import Floats, Rows
from solver.support.stopwatch import Stopwatch


class LazyRows(Protocol):
    """The constraints that a model leaves out, and that its solver asks for at each solution."""

    @property
    def store(self) -> CutStore | None:
        """If there is a store, the solver may drop slack rows and get them back from it."""

    @property
    def has_big_m(self) -> bool:
        """Whether the rows have big-M coefficients, which make them weak at fractional points."""

    @property
    def best_solution(self) -> Floats | None:
        """The cheapest feasible point that was seen, whether or not the MIP solver knows it."""

    def separate(
        self, point: Floats, incumbent: float | None, bound: float | None
    ) -> Iterable[Rows] | None:
        """Blocks of rows that cut off this integer point, or None to accept it."""

    def accepts(self, point: Floats) -> bool:
        """Whether a point is feasible, for the moments when the solver can take no row."""

    def proposal(self) -> Floats | None:
        """A feasible point that the MIP solver has not been offered yet."""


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


@dataclass(frozen=True, eq=False)
class MipOutcome:
    """What a back end returns."""

    status: Status
    """Here "unbounded" means "unbounded or infeasible"."""
    point: Floats | None
    bound: float | None
    nodes: int

    def answer(self, model: Milp) -> Answer:
        """The outcome as a claim about `model`."""
        if self.status == "unbounded":
            status: Status = "unbounded" if model.may_be_unbounded else "infeasible"
            return Answer(status, nodes=self.nodes)
        objective = None if self.point is None else float(model.cost @ self.point)
        return Answer(self.status, self.point, objective, self.bound, self.nodes)


class Backend(Protocol):
    """A MIP solver. It takes its licence when it is created, so that the wait is not timed."""

    version: str

    @staticmethod
    def check(parameters: Parameters) -> None:
        """Raise an InputError for what this back end cannot do. It needs no licence."""

    def require_hand_back(self) -> None:
        """Raise an InputError if the solver cannot be handed a solution while it runs."""

    def solve(self, model: Milp, settings: Settings, lazy: LazyRows | None) -> MipOutcome:
        """Solve `model`. Whatever `lazy` raises stops the solve and is raised from here."""

    def close(self) -> None:
        """Give back the licence."""
