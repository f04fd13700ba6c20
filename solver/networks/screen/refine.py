"""Cutting planes on one topology."""

from dataclasses import dataclass, field
from math import inf
from time import perf_counter

import numpy as np

from solver.backends.highs import HardLpError
from solver.backends.interface import Settings
from solver.networks.model.problem import Plan, Problem
from solver.networks.screen.patterns import Patterns
from solver.networks.screen.proof import Proof
from solver.networks.screen.relaxation import Relaxation, WarmStart
from solver.networks.subproblems.evaluation import Evaluation, Evaluator
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError


@dataclass
class Refined:
    """What is known about one topology."""

    bound: float = -inf
    cost: float = inf
    plan: Plan | None = None
    proof: Proof | None = None
    is_solved: bool = False
    """More rows would not raise the bound."""
    trouble: str = ""
    """Why the LP was given up, if it was. The bound holds all the same."""
    rounds: list[int] = field(default_factory=list)
    """The rows that each evaluation of all scenarios gave."""
    evaluation_s: float = 0.0


def cutoff(cost: float, gap: float) -> float:
    """Only something with a lower bound below this can beat `cost` by more than the gap."""
    return cost if cost == inf else cost - max(gap, tolerances.RELATIVE_VIOLATION) * abs(cost)


def solve_topology(
    evaluator: Evaluator,
    opened: tuple[int, ...],
    settings: Settings,
    enough: float = inf,
    rows: Patterns | None = None,
) -> Refined:
    """Find the best dispatch with the arcs `opened`, or prove that it costs `enough` or more.

    The LP starts with `rows`, if there are any.
    """
    lp = Relaxation(evaluator, settings.clock)
    lp.start(opened, WarmStart(rows or Patterns.empty()))
    return refine(lp, enough, settings)


def refine(lp: Relaxation, enough: float, settings: Settings) -> Refined:
    """Add rows to a started LP until its topology is solved or its bound reaches `enough`."""
    refined = Refined()
    try:
        _add_rows(lp, refined, enough, settings)
        refined.proof = lp.proof()
    except HardLpError as error:
        refined.trouble = str(error)
    except OutOfTimeError:
        pass  # The bound and the plan of the earlier rounds still hold.
    return refined


def _add_rows(lp: Relaxation, refined: Refined, enough: float, settings: Settings) -> None:
    problem, previous = lp.evaluator.problem, None
    while True:
        refined.bound = lp.solve()
        # No gap is allowed here: the last rounds are cheap, and exact duals bound best.
        refined.is_solved = refined.bound >= cutoff(refined.cost, gap=0)
        if refined.is_solved or refined.bound >= enough or not settings.clock.remaining:
            return
        injections, estimates = lp.solution()
        point = np.concatenate([injections, estimates])
        if previous is not None and np.array_equal(previous, point):
            wanted = cutoff(refined.cost, max(settings.gap, tolerances.OBJECTIVE))
            if refined.bound + tolerances.VIOLATION < wanted:
                raise HardLpError("New rows no longer move an LP.")
            refined.is_solved = True
            return
        previous = point
        plan, started = Plan(lp.opened, injections), perf_counter()
        evaluation = lp.evaluator.evaluate(plan)
        refined.evaluation_s += perf_counter() - started
        cost = problem.first_stage_cost(plan) + float(evaluation.cost.sum())
        if evaluation.is_feasible and cost < refined.cost:
            refined.cost, refined.plan = cost, plan
        rows = _violated_rows(problem, evaluation, estimates)
        refined.rounds.append(len(rows))
        if refined.bound >= cutoff(refined.cost, gap=0):
            refined.is_solved = True
            return
        lp.add(rows)


def _violated_rows(problem: Problem, evaluation: Evaluation, estimates: Floats) -> Patterns:
    over = evaluation.overloads
    total = np.bincount(
        over.arc, over.excess * problem.severity(over.scenario, over.arc), len(estimates)
    )
    missed = (total > estimates + tolerances.LP_FEASIBILITY) & (problem.arc_price > 0)
    rows = Patterns.soft(problem, over[missed[over.arc]])
    return rows if evaluation.is_feasible else rows + Patterns.hard(evaluation.broken)
