"""Benders as a list of phases, and the accelerations that plug into it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from solver.answers.answer import Answer, attempt
from solver.backends.milp import Milp
from solver.benders.method import solve_benders
from solver.benders.separator import CutSelector
from solver.benders.source import CutSource
from solver.family import Method, P, SolveContext
from solver.parameters import Parameters
from solver.support.arrays import Floats

S = TypeVar("S", bound=CutSource)


@dataclass(frozen=True)
class Phase:
    """One step of Benders. The next one runs only if its status is "optimal"."""

    solve: Callable[[SolveContext], Answer]
    is_relaxation: bool = False
    """Whether it solves a relaxation, whose bound holds but whose solutions do not count."""


class Decomposition(Generic[S]):
    """What the phases of one solve share. An acceleration or a phase may replace any part."""

    def __init__(self, master: Milp, source: S, context: SolveContext) -> None:
        self.master, self.source = master, source
        self.selector = CutSelector(master, source.n_scenarios, context)
        self.start: Floats | None = None
        """A feasible first stage for the tree to begin with."""
        self.phases = [Phase(self.search_tree)]
        """The phases that have yet to begin."""

    def search_tree(self, context: SolveContext) -> Answer:
        """Solve the master by branch and cut."""
        return solve_benders(self.master, self.source, self.selector, context, self.start)


@dataclass(frozen=True)
class Acceleration(Generic[P, S]):
    """An optional part of Benders, which changes the route to the optimum."""

    reads: tuple[str, ...]
    """The names of its parameters. The first one turns it on."""
    apply: Callable[[P, Decomposition[S], SolveContext], None]
    """Changes the decomposition before its first phase begins. This is timed."""
    check: Callable[[P], None] = lambda problem: None
    """Raises an InputError for a problem that it does not suit."""


class Benders(Method[P], Generic[P, S]):
    """What the families' Benders methods share. Each builds a `Decomposition`, and calls `run`."""

    reads: tuple[str, ...] = (*Method.MIP_SOLVER, "cut_storage", "cut_age", "hand_back", "log_cuts")
    uses_filter = True

    def __init__(self, *accelerations: Acceleration[P, S]) -> None:
        self._accelerations = accelerations
        self.reads += tuple(name for each in accelerations for name in each.reads)

    def check(self, problem: P, parameters: Parameters) -> None:
        for acceleration in self._turned_on(parameters):
            acceleration.check(problem)

    def run(self, problem: P, parts: Decomposition[S], context: SolveContext) -> Answer:
        """Apply the accelerations that are turned on, and go through the phases."""
        for acceleration in self._turned_on(context.parameters):
            acceleration.apply(problem, parts, context)
        earlier = None
        while True:
            phase = parts.phases.pop(0)
            answer = attempt(phase.solve, replace(context, is_relaxation=phase.is_relaxation))
            if phase.is_relaxation:
                answer = replace(answer, point=None, objective=None, best_seen=None)
                parts.selector.note_best(None)
            earlier = _after(earlier, answer) if earlier else answer
            if answer.status != "optimal" or not parts.phases:
                return earlier

    def _turned_on(self, parameters: Parameters) -> list[Acceleration[P, S]]:
        return [each for each in self._accelerations if getattr(parameters, each.reads[0])]


def _after(earlier: Answer, later: Answer) -> Answer:
    """The answer of a later phase, with the bound and the nodes of those before it."""
    bounds = [each.bound for each in (earlier, later) if each.bound is not None]
    bound = None if later.status in ("infeasible", "cut_error") else max(bounds, default=None)
    return replace(later, bound=bound, nodes=earlier.nodes + later.nodes)
