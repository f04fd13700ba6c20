"""Solve a two-stage program as one MILP that holds all its scenarios."""

from solver.answers.answer import Answer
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
        model = problem.extensive_form
        return context.backend.solve(model, context.settings, None).answer(model)
