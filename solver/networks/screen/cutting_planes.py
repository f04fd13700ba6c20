"""Solve one topology: solve its dispatch LP, add the rows that the solution violates, repeat."""

from dataclasses import dataclass, field
from math import inf
from time import perf_counter

import numpy as np

from solver.backends.highs import HardLpError
from solver.backends.interface import Settings
from solver.networks.model.problem import Plan, Problem
from solver.networks.screen.certificate import DualCertificate
from solver.networks.screen.dispatch_lp import DispatchLp, WarmStart
from solver.networks.screen.limit_rows import LimitRows
from solver.networks.subproblems.evaluation import Evaluator, PlanEvaluation
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError


@dataclass
class TopologyResult:
    """The lower bound and the best plan that are known for one topology."""

    bound: float = -inf
    cost: float = inf
    plan: Plan | None = None
    certificate: DualCertificate | None = None
    is_solved: bool = False
    """Whether the bound is exact, so that more rows would not raise it."""
    failure: str = ""
    """Why HiGHS could not solve the LP, if it could not. The bound is valid all the same."""
    rounds: list[int] = field(default_factory=list)
    """For each evaluation of all scenarios, the number of violated rows that it found."""
    evaluation_s: float = 0.0


def pruning_level(cost: float, gap: float) -> float:
    """The lower bound at which a topology can no longer beat `cost` by more than the gap."""
    return cost if cost == inf else cost - max(gap, tolerances.RELATIVE_VIOLATION) * abs(cost)


def solve_topology(
    evaluator: Evaluator,
    opened: tuple[int, ...],
    settings: Settings,
    enough: float = inf,
    rows: LimitRows | None = None,
) -> TopologyResult:
    """Find the best dispatch with the arcs `opened`, or prove that it costs `enough` or more.

    The LP starts with `rows`, if there are any.
    """
    lp = DispatchLp(evaluator, settings.clock)
    lp.start(opened, WarmStart(rows or LimitRows.empty()))
    return run_cutting_planes(lp, enough, settings)


def run_cutting_planes(lp: DispatchLp, enough: float, settings: Settings) -> TopologyResult:
    """Add rows to a started LP until its topology is solved or its bound reaches `enough`."""
    if lp.evaluator.problem.islanding_scenario(lp.opened) is not None:
        return TopologyResult(bound=inf, is_solved=True)
    result = TopologyResult()
    try:
        _add_rows(lp, result, enough, settings)
        result.certificate = lp.certificate()
    except HardLpError as error:
        result.failure = str(error)
    except OutOfTimeError:
        pass  # The bound and the plan of the earlier rounds still hold.
    return result


def _add_rows(lp: DispatchLp, result: TopologyResult, enough: float, settings: Settings) -> None:
    problem, previous = lp.evaluator.problem, None
    while True:
        result.bound = lp.solve()
        # No gap is allowed here: the last rounds are cheap, and exact duals bound best.
        result.is_solved = result.bound >= pruning_level(result.cost, gap=0)
        if result.is_solved or result.bound >= enough or not settings.clock.remaining:
            return
        injections, estimates = lp.solution()
        point = np.concatenate([injections, estimates])
        if previous is not None and np.array_equal(previous, point):
            wanted = pruning_level(result.cost, max(settings.gap, tolerances.OBJECTIVE))
            if result.bound + tolerances.VIOLATION < wanted:
                raise HardLpError(
                    "An LP stalled: rows that its solution violates no longer change it."
                )
            result.is_solved = True
            return
        previous = point
        plan, started = Plan(lp.opened, injections), perf_counter()
        evaluation = lp.evaluator.evaluate(plan)
        result.evaluation_s += perf_counter() - started
        cost = problem.first_stage_cost(plan) + float(evaluation.cost.sum())
        if evaluation.is_feasible and cost < result.cost:
            result.cost, result.plan = cost, plan
        rows = _violated_rows(problem, evaluation, estimates)
        result.rounds.append(len(rows))
        if result.bound >= pruning_level(result.cost, gap=0):
            result.is_solved = True
            return
        lp.add(rows)


def _violated_rows(problem: Problem, evaluation: PlanEvaluation, estimates: Floats) -> LimitRows:
    over = evaluation.overloads
    rows = LimitRows.soft(problem, over)
    total = np.bincount(rows.row, over.excess * np.abs(rows.weight), len(rows)) / rows.size
    missed = total > estimates[rows.part] + tolerances.LP_FEASIBILITY
    rows = rows[missed & (problem.arc_price[rows.arc] > 0)]
    return rows if evaluation.is_feasible else rows + LimitRows.hard(evaluation.broken)
