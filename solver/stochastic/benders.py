"""Benders for a two-stage program: bound the master, search its tree, then add integer recourse."""

from dataclasses import replace
from functools import partial

import numpy as np

from solver.answers.answer import Answer
from solver.backends.milp import Milp
from solver.benders.phases import Benders, Decomposition, Phase
from solver.errors import InputError
from solver.family import SolveContext
from solver.parameters import Parameters
from solver.stochastic.master import bounded_master, with_estimates
from solver.stochastic.program import Program
from solver.stochastic.scenario_lps import evaluator
from solver.stochastic.source import Partition, ProgramCuts

_ENTRIES_IN_HIGHS = 3_000_000
"""Benders keeps about this many in HiGHS at most, and loads the other scenarios when needed."""
Parts = Decomposition[ProgramCuts]


class TwoStageBenders(Benders[Program, ProgramCuts]):
    """The L-shaped method, with the scenarios in groups and batches."""

    reads = (*Benders.reads, "batch", "scenario_order", "cut_groups")

    def memory(self, problem: Program, parameters: Parameters) -> int:
        return self.NUMBERS_IN_SOLVER * min(problem.n_entries, _ENTRIES_IN_HIGHS)

    def check(self, problem: Program, parameters: Parameters) -> None:
        if obstacle := obstacle_to_benders(problem):
            raise InputError(
                f"Benders cannot solve this integer second stage exactly, because {obstacle}. Use "
                'method = "extensive", or set relax_recourse = true to drop the integrality.'
            )
        if problem.cut_function and parameters.batch not in (None, 1):
            raise InputError(
                "its function for cuts evaluates all scenarios at once. Leave out batch."
            )
        super().check(problem, parameters)

    def mip(self, problem: Program, parameters: Parameters) -> Milp:
        n_groups = Partition(problem, parameters).n_groups
        return with_estimates(problem.first_stage, np.zeros(n_groups))

    def solve(self, problem: Program, context: SolveContext) -> Answer:
        settings, partition = context.settings, Partition(problem, context.parameters)
        with evaluator(problem, settings.clock, settings.threads, partition.scenarios) as evaluate:
            source = ProgramCuts(problem, partition, evaluate)
            parts = Decomposition(self.mip(problem, context.parameters), source, context)
            parts.phases = [
                Phase(partial(_bound_master, problem, parts)),
                Phase(parts.search_tree, is_relaxation=problem.has_integer_recourse),
            ]
            if problem.has_integer_recourse:
                parts.phases.append(Phase(partial(_with_integer_recourse, parts)))
            answer = self.run(problem, parts, context)
        # Until the last phase begins, the source ignores that the recourse is integer.
        is_relaxed = problem.has_integer_recourse and parts.phases
        point = None if is_relaxed or answer.status == "unbounded" else source.best
        if answer.status == "optimal" and source.refused is not None:
            point = source.refused  # The proof rests on it, so the final check must see why.
        return replace(answer, point=point)


def obstacle_to_benders(program: Program) -> str:
    """Why Benders cannot solve a program's integer recourse exactly, or "" if nothing stops it."""
    if not program.has_integer_recourse:
        return ""
    if program.cut_function:
        return "its cuts come from a function"
    first = program.first_stage
    technologies = {id(each.technology): each.technology for each in program.scenarios}
    linking = np.concatenate([matrix.indices for matrix in technologies.values()])
    if ((linking >= first.n_binary) & (first.lower < first.upper)[linking]).any():
        return "it depends on first-stage variables that are not binary"
    return ""


def _bound_master(program: Program, parts: Parts, context: SolveContext) -> Answer:
    """Give each estimate θ a lower bound, or find that the program has no optimum."""
    settings, partition = context.settings, parts.source.partition
    with settings.clock.charge("subproblem"):
        found = bounded_master(program, partition, settings.clock, settings.threads)
    if isinstance(found, str):
        return Answer(found)
    parts.master = found
    parts.source.floors = found.lower[program.n_first :]
    return Answer("optimal")


def _with_integer_recourse(parts: Parts, context: SolveContext) -> Answer:
    """Search the tree again, now with MIPs for the candidates that the LPs cannot rule out.

    The relaxation's optimum is usually close to the best. With it as the incumbent from the start,
    few candidates need MIPs.
    """
    with context.settings.clock.charge("subproblem"):
        parts.start = parts.source.require_integer_recourse()
    return parts.search_tree(context)
