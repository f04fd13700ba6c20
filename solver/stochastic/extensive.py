"""Solve a two-stage program as one MILP that holds all its scenarios."""

from dataclasses import replace

from solver.answers.answer import Answer
from solver.backends import load_backend
from solver.backends.highs_mip import Try, solve_by_highs
from solver.backends.interface import Settings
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
        return context.backend.solve(problem.extensive_form, _checking(problem, context), None)


def by_highs(program: Program, context: SolveContext, allowed: Try | None = None) -> Answer:
    """Solve the extensive form by HiGHS, whatever the parameters say."""
    return solve_by_highs(program.extensive_form, _checking(program, context), allowed or Try())


def by_scip(program: Program, context: SolveContext) -> Answer:
    """Solve the extensive form by SCIP with its own settings, whatever the parameters say."""
    settings = replace(_checking(program, context), options=None)
    return load_backend("scip")().solve(program.extensive_form, settings, None)


def _checking(program: Program, context: SolveContext) -> Settings:
    """The settings under which only a point that has passed the check is shown as progress."""
    settings = context.settings
    return replace(settings, progress=settings.progress.checking(program.is_solution))
