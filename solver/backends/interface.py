"""What a back end does, and what it asks of the Benders method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from solver.answers.answer import Answer
from solver.backends.milp import Milp
from solver.backends.store import CutStore
from solver.parameters import Parameters
from solver.result import Status
from solver.support.arrays import Floats, Rows
from solver.support.stopwatch import Stopwatch


class LazyRows(Protocol):
    @property
    def store(self) -> CutStore | None:
        """If there is one, the master should drop slack rows, and take them from here again."""

    @property
    def has_big_m(self) -> bool:
        """Whether single cuts are not worth recalling at fractional points."""

    @property
    def best_solution(self) -> Floats | None:
        """The cheapest feasible point that was seen, whether or not the MIP solver knows it."""

    def separate(self, point: Floats, incumbent: float | None, bound: float | None) -> Rows | None:
        """The rows that cut off this integer point, or None to accept it."""

    def accepts(self, point: Floats) -> bool:
        """Judge a point at a time when no row can be added."""

    def proposal(self) -> Floats | None:
        """A feasible point that the MIP solver has not been offered yet."""


@dataclass(frozen=True)
class Settings:
    clock: Stopwatch
    gap: float
    seed: int
    threads: int
    memory_gb: float | None
    options: Mapping[str, Any] | None = None
    log: bool = False


@dataclass(frozen=True, eq=False)
class MipOutcome:
    status: Status
    """Here "unbounded" stands for "or infeasible" too."""
    point: Floats | None
    bound: float | None
    nodes: int

    def answer(self, model: Milp) -> Answer:
        if self.status == "unbounded":
            status: Status = "unbounded" if model.may_be_unbounded else "infeasible"
            return Answer(status, nodes=self.nodes)
        objective = None if self.point is None else float(model.cost @ self.point)
        return Answer(self.status, self.point, objective, self.bound, self.nodes)


class Backend(Protocol):
    """Holds a licence from its creation until `close`, so that waiting for one is not timed."""

    version: str

    @staticmethod
    def check(parameters: Parameters) -> None:
        """Raise an InputError for what this back end cannot do. It needs no licence."""

    def require_hand_back(self) -> None:
        """Raise an InputError if the solver cannot be handed a solution while it runs."""

    def solve(self, model: Milp, settings: Settings, lazy: LazyRows | None) -> MipOutcome:
        """Solve `model`. Whatever `lazy` raises stops the solve and is raised from here."""

    def close(self) -> None: ...
