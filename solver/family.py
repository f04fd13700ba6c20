"""What a family of problems, such as networks or two-stage problems, must provide.

A `LoadedInstance` is a file that has been read. A `Model` is an instance under the parameters of
one solve, and a `Method` solves it. A `Family` has the table of methods, says how to make the other
two, and is listed in `solver.instances`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from solver.answers.answer import Answer
from solver.answers.policy import Scaled
from solver.answers.progress import ProgressReporter
from solver.answers.trace import Trace
from solver.backends.interface import Backend, Settings
from solver.backends.milp import Milp
from solver.errors import InputError
from solver.filters.strategy import Strategy
from solver.parameters import Parameters
from solver.result import Result
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

InstanceSource = str | Path | Mapping[str, Any]
"""A file's path, a library name such as "pglib:case118_ieee", or data in a dict."""
P = TypeVar("P")
"""The form in which a family gives a problem to its methods."""


class LoadedInstance(ABC):
    """Input files that have been read and checked. A subclass must be a dataclass."""

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]

    family: ClassVar[str]
    """The name of its `Family`."""
    name: str
    """What results call it."""
    path: Path
    """The file from which `load_instance` reads it."""
    digest: str
    """A hash of the data that the default parameters read. Run ids are built on it."""

    @property
    @abstractmethod
    def size(self) -> int:
        """A rough size, by which a dry run picks the smallest instance."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """Its size in words, such as "118 nodes, 186 arcs"."""

    @cached_property
    def files(self) -> tuple[Path, ...]:
        """All the files that a sweep folder must copy, `path` first."""
        return (self.path,)

    @property
    def full_digest(self) -> str:
        """A hash of all the data that any parameter may read. If that is more than `digest`
        covers, `digest` must be a field, since a sweep may put this in its place."""
        return self.digest

    def is_known_as(self, digest: str) -> bool:
        """Whether this or an earlier release may have stored the instance under `digest`."""
        return digest == self.digest

    def problem_hash(self, values: Mapping[str, Any]) -> str | None:
        """A hash of the data that these parameter values read and `digest` leaves out, if any."""
        return None


@dataclass(frozen=True)
class SolveContext:
    """Everything that a method needs besides the model. Its clock is running."""

    strategy: Strategy
    parameters: Parameters
    settings: Settings
    trace: Trace
    mip_solver: Backend | None
    choice: dict[str, Any] = field(default_factory=dict)
    """What `Method.choose` gave. A method may revise it, since it is read after the solve."""
    is_relaxation: bool = False
    """Whether a relaxation is being solved, whose solutions must not be shown as incumbents."""

    @property
    def backend(self) -> Backend:
        """The MIP solver, for a method that uses one."""
        assert self.mip_solver is not None, "only a method that uses a MIP solver may ask for one"
        return self.mip_solver

    def silent(self, clock: Stopwatch) -> "SolveContext":
        """The context for a further solve on this clock, of which the user is shown nothing."""
        progress = ProgressReporter(clock, None)
        settings = replace(self.settings, clock=clock, log=False, progress=progress)
        return replace(self, settings=settings, trace=Trace(clock), choice=dict(self.choice))

    def note_solution(self, cost: float, point: Floats | None) -> None:
        """Offer a feasible point to whoever follows the progress."""
        if not self.is_relaxation:
            self.settings.progress.note_solution(cost, point)

    def note_iteration(self, bound: float | None, incumbent: float | None, *cuts: int) -> None:
        """Add a row to the trace. `cuts` counts those that were violated, added and held."""
        self.trace.add(bound, None if self.is_relaxation else incumbent, *cuts)


class Method(ABC, Generic[P]):
    """One value of the parameter `method`, for one family. It keeps nothing between solves."""

    MIP_SOLVER = ("backend", "solver_options", "solver_log", "seed")
    """The parameters of a method that lets the user choose the MIP solver."""
    NUMBERS_IN_SOLVER = 30
    """The memory that a variable, row or matrix entry takes in a solver."""

    reads: tuple[str, ...] = ()
    """The names of its parameters, besides those of the problem, the filter and every run."""
    uses_filter = False

    def choose(self, problem: P) -> dict[str, Any]:
        """The parameters that it sets for itself. It is asked before the clock starts."""
        return {}

    def check(self, problem: P, parameters: Parameters) -> None:
        """Raise an InputError if it cannot solve this problem."""

    def mip(self, problem: P, parameters: Parameters) -> Milp | None:
        """A model as large as the one that it gives to the user's MIP solver, if there is one."""
        return None

    @abstractmethod
    def memory(self, problem: P, parameters: Parameters) -> int:
        """How many floats it holds at its peak, besides the family's own and a MIP's tree."""

    @abstractmethod
    def solve(self, problem: P, context: SolveContext) -> Answer:
        """Do the timed work. It may raise OutOfTimeError or NumericalError."""


@dataclass(eq=False)
class Model(ABC, Generic[P]):
    """An instance under the parameters of one solve."""

    name: str
    """The instance's name, for messages."""
    notices: Sequence[str]
    """What the reader dropped or assumed."""
    method: Method[P]
    """The method that the user asked for."""
    given: Parameters
    sense: str = "min"
    """Whether the objective is minimised ("min") or maximised ("max")."""

    @property
    @abstractmethod
    def problem(self) -> P:
        """What the method is asked about, in the user's units."""

    @cached_property
    def choice(self) -> dict[str, Any]:
        """The parameters that the method sets for itself."""
        return self.method.choose(self.problem)

    @cached_property
    def parameters(self) -> Parameters:
        """The parameters of the solve: those that were `given`, with that choice."""
        return self.given.resolved(self.choice)

    @abstractmethod
    def require_memory(self, memory_gb: float | None) -> float:
        """Return the GB that the model's arrays will take, or raise an InputError if too many."""

    @abstractmethod
    def extensive(self) -> tuple[Milp, list[str]]:
        """The extensive form in the user's units, and names for its first columns."""

    @abstractmethod
    def scaled(self, context: SolveContext) -> Scaled[Any]:
        """The problem under its first scaling, ready to be solved. Choosing that is timed."""

    @abstractmethod
    def auto_is_faster(self) -> bool:
        """Whether `method = "auto"` is usually much faster than these parameters here."""

    @abstractmethod
    def explain(self, result: Result) -> list[tuple[str, str]]:
        """Describe the solution for the terminal, as pairs of a heading and a line of text."""

    def check_drawable(self, path: Path) -> None:
        """Raise the InputError that `draw` would raise, so that no solve is wasted."""
        raise InputError(f"{self.name} is not a network, so it cannot be drawn.")

    def draw(self, result: Result, path: Path) -> object:
        """Write a picture of the solution, if this family has one."""
        self.check_drawable(path)
        return None


@dataclass(frozen=True, kw_only=True)
class Family:
    """How to read and model the instances of one kind of problem."""

    name: str
    """The name under which parameters say that they are for this family only."""
    plural: str
    """What messages call its problems, as in "max_switches is for networks"."""
    types: tuple[type, ...]
    """The objects that `model` takes: its `LoadedInstance`, and any problem built in code."""
    reads: Callable[[InstanceSource], bool]
    """Whether `load` is the reader for this source, going by its name alone."""
    load: Callable[[Any], LoadedInstance]
    model: Callable[[Any, Parameters], Model[Any]]
    methods: Mapping[str, Method[Any]]
    reference_parameters: Mapping[str, Any]
    """The method with which a sweep's reference run checks the other runs' optima."""
    without_effect: Callable[[Any, Parameters], dict[str, str]] = lambda instance, parameters: {}
    """The parameters that can change nothing on an instance, each with the reason."""
