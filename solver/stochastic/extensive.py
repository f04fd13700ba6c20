"""Solve a two-stage program as one MILP that holds all its scenarios."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from solver.answers.answer import Answer
from solver.backends import load_backend
from solver.backends.highs_mip import Try, solve_by_highs
from solver.backends.interface import MipOutcome, Settings
from solver.backends.milp import Milp
from solver.errors import InputError
from solver.family import Method, SolveContext
from solver.parameters import Parameters
from solver.stochastic.program import Program


class TwoStageExtensive(Method[Program]):
    """Its point has the variables of both stages."""

    reads = Method.MIP_SOLVER

    def memory(self, problem: Program, parameters: Parameters) -> int:
        return self.NUMBERS_IN_SOLVER * problem.n_entries

    def check(self, problem: Program, parameters: Parameters) -> None:
        if not problem.scenarios:
            raise InputError("its cuts come from a function, so it has no extensive form.")

    def mip(self, problem: Program, parameters: Parameters) -> Milp:
        return problem.extensive_form

    def solve(self, problem: Program, context: SolveContext) -> Answer:
        return _solve(problem, context, partial(context.backend.solve, lazy=None))


def by_highs(program: Program, context: SolveContext, allowed: Try | None = None) -> Answer:
    """Solve the extensive form by HiGHS, whatever the parameters say."""
    return _solve(program, context, partial(solve_by_highs, allowed=allowed or Try()))


def by_scip(program: Program, context: SolveContext) -> Answer:
    """Solve the extensive form by SCIP with its own settings, whatever the parameters say."""
    context = replace(context, settings=replace(context.settings, options=None))
    return _solve(program, context, partial(load_backend("scip")().solve, lazy=None))


def _solve(
    program: Program, context: SolveContext, solver: Callable[[Milp, Settings], MipOutcome]
) -> Answer:
    model = program.extensive_form
    progress = context.settings.progress.checking(program.is_solution)
    return solver(model, replace(context.settings, progress=progress)).answer(model)
