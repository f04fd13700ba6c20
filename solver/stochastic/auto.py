"""`method = "auto"` for a two-stage program: a try at the extensive form, and then Benders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solver.answers.answer import Answer
from solver.answers.verdict import PROOFS
from solver.backends.highs_mip import Try
from solver.family import Method, SolveContext
from solver.parameters import Parameters
from solver.stochastic.benders import obstacle_to_benders
from solver.stochastic.extensive import by_highs
from solver.stochastic.program import Program

FEW_SCENARIOS = 3
"""With at most this many, decomposing saves nothing."""
FEW_VARIABLES = 16
"""The master's tree is small with at most this many binaries, and as many continuous variables."""
WIDE_FIRST_STAGE = 3
"""A first stage is wide if it has this many continuous variables for each scenario. Benders then
needs more iterations than the decomposition can pay for."""
BIG_M = 1e3
"""A binary's coefficient is a big-M if it is this many times all other numbers in a scenario."""
BATCHES, LEAST_BATCH = 10, 8
"""The scenarios are split into this many batches, if each then has at least so many."""
GROUPS, GROUPS_IN_LARGE_TREES = 500, 8
"""The most estimates θ. Many binaries solve the master so often that it must be small."""

SMALL_TREE_TRY, LP_TRY = (5_000, Try(0.25)), (50_000, Try(1.0))
LARGE_TREE_TRY = 100_000, Try(10.0, unless_gap=0.1)
WIDE_TRY = 2_000_000, Try(60.0, unless_gap=0.1)
"""The most variables, rows and matrix entries for which HiGHS may win, and the try that it gets.
Benders is never slow on a small tree. A large one needs the cutting planes and the heuristics that
a MIP solver derives from the whole model."""


class TwoStageAuto(Method[Program]):
    """It is given the parameters that it chose, with which it runs the `methods`' Benders."""

    reads = ("solver_log",)

    def __init__(self, methods: Mapping[str, Method[Program]]) -> None:
        self._methods = methods

    def choose(self, problem: Program) -> dict[str, Any]:
        return automatic_parameters(problem)

    def memory(self, problem: Program, parameters: Parameters) -> int:
        return self._methods[parameters.method].memory(problem, parameters)

    def solve(self, problem: Program, context: SolveContext) -> Answer:
        if (allowed := _try_for(problem)) is None:
            return self._methods["benders"].solve(problem, context)
        tried = by_highs(problem, context, allowed)
        gives_way = tried.status == "time_limit" and context.settings.clock.remaining
        context.choice.clear()
        if not (gives_way and decomposes(problem)):
            context.choice.update(method="extensive", backend="highs")
            return tried
        context.choice.update(automatic_parameters(problem))
        answer = self._methods["benders"].solve(problem, context)
        return (
            answer if answer.status in (*PROOFS, "cut_error") else _best_of(problem, tried, answer)
        )


def automatic_parameters(program: Program) -> dict[str, Any]:
    """The parameters of the fastest route that we know, but for the try. It needs no licence."""
    if not decomposes(program):
        return {"method": "extensive", "backend": "scip"}
    first, n_scenarios = program.first_stage, program.n_scenarios
    choice: dict[str, Any] = {"method": "benders", "backend": "scip"}
    # The pool turns off SCIP's presolve and heuristics, which general integers cannot do without.
    if first.n_discrete and not first.n_integer:
        choice["cut_storage"] = "pool"
    if first.n_discrete:
        choice["hand_back"] = True
    has_root_loop = _has_large_tree(program) and not program.cut_function
    if has_root_loop or not first.n_discrete:
        choice["stabilise"] = True
    n_batches = min(BATCHES, n_scenarios // LEAST_BATCH)
    if n_batches > 1 and not program.cut_function:
        choice["batch"] = 1 / n_batches
    n_groups = GROUPS_IN_LARGE_TREES if has_root_loop and first.n_binary > FEW_VARIABLES else GROUPS
    if n_scenarios > n_groups:
        choice["cut_groups"] = n_groups
    return choice


def decomposes(program: Program) -> bool:
    """Whether Benders can solve a program, and may gain anything by that."""
    if not program.scenarios:
        return True
    return program.n_scenarios > FEW_SCENARIOS and not obstacle_to_benders(program)


def _has_large_tree(program: Program) -> bool:
    first = program.first_stage
    most = max(first.n_binary, program.n_first - 1 - first.n_discrete)
    return first.n_integer > 0 or (first.n_binary > 0 and most > FEW_VARIABLES)


def _has_big_m(program: Program) -> bool:
    """Whether the first few scenarios have kept a big-M, which makes a cut say next to nothing."""
    for each in program.scenarios[:FEW_SCENARIOS]:
        links = each.technology.data[each.technology.indices < program.first_stage.n_binary]
        others = np.abs(np.concatenate([each.lp.matrix.data, each.lp.row_lower, each.lp.row_upper]))
        if np.abs(links).max(initial=0) > BIG_M * others.max(initial=0, where=others < np.inf):
            return True
    return False


def _try_for(program: Program) -> Try | None:
    """How long HiGHS gets for the extensive form, or None if it is not worth a try."""
    if not decomposes(program):
        return Try()
    most, allowed = SMALL_TREE_TRY if program.is_integer.any() else LP_TRY
    if _has_large_tree(program) or _has_big_m(program):
        most, allowed = LARGE_TREE_TRY
    n_continuous = program.n_first - 1 - program.first_stage.n_discrete
    if n_continuous >= WIDE_FIRST_STAGE * program.n_scenarios:
        most, allowed = WIDE_TRY
    return allowed if 0 < program.n_entries <= most else None


def _best_of(program: Program, tried: Answer, stopped: Answer) -> Answer:
    """The answer of a Benders solve that a limit has stopped, with what the try did better."""
    bound = max((each.bound for each in (tried, stopped) if each.bound is not None), default=None)
    point, cost = stopped.point, program.vectors.cost
    is_whole = point is not None and len(point) == len(cost)  # A function gives no second stage.
    if tried.point is not None and (
        point is None or (is_whole and cost @ tried.point < cost @ point)
    ):
        point = tried.point
    return replace(stopped, point=point, objective=None, bound=bound)
