"""The Benders master of a two-stage program, which lazy cuts need to be bounded from the start."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_with_fallbacks
from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.stochastic.program import Evaluation, Program, Recourse, with_first_stage
from solver.stochastic.scenario_lps import UnboundedError, scenario_lps
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError, Stopwatch

_Status = highspy.HighsModelStatus


def with_estimates(first: Milp, lowest: Floats) -> Milp:
    """The first stage, then an estimate θ of each scenario's cost, with these lower bounds."""
    ones, matrix = np.ones(len(lowest)), first.matrix.copy()
    matrix.resize(matrix.shape[0], len(first.cost) + len(ones))
    cost, lower = np.append(first.cost, ones), np.append(first.lower, lowest)
    upper = np.append(first.upper, np.inf * ones)
    return replace(
        first, cost=cost, lower=lower, upper=upper, matrix=matrix, may_be_unbounded=False
    )


def bounded_master(
    program: Program, clock: Stopwatch, threads: int = 1
) -> Milp | Literal["infeasible", "unbounded"]:
    """A master whose objective is bounded below, or the status that rules one out.

    Each θ gets the first lower bound that exists: from the bounds of its scenario's variables,
    from its scenario's best first stage, or else from a first cut. "unbounded" is said of the LP
    relaxation, so the problem itself may still be infeasible.
    """
    first = program.first_stage
    status = solve_with_fallbacks(new_highs(first.relaxation()), clock)
    if status == _Status.kInfeasible:
        return "infeasible"
    if status == _Status.kOptimal:
        lowest = program.best_case
        if lowest is None:
            lowest = np.array([_least_cost(each.lp) for each in program.scenarios])
        with suppress(UnboundedError):
            if len(open_ended := np.flatnonzero(np.isinf(lowest))):
                scenarios = [program.scenarios[s] for s in open_ended]
                found = _best_cases(first, scenarios, clock, threads)
                if found.infeasible.any():
                    return "infeasible"
                lowest[open_ended] = found.values
            return with_estimates(first, lowest)
    return _with_first_cuts(program, clock) if program.scenarios else "unbounded"


def cause_of_infeasibility(program: Program, clock: Stopwatch) -> str:
    """A message that says which part of an infeasible program is at fault, if time allows."""
    free = program.without_costs()
    try:
        highs = new_highs(free.first_stage.relaxation())
        if solve_with_fallbacks(highs, clock) == _Status.kInfeasible:
            return "The first stage's own rows and bounds allow no solution. Loosen them."
        if free.scenarios:
            found = _best_cases(free.first_stage, free.scenarios, clock)
            if len(alone := np.flatnonzero(found.infeasible)):
                return (
                    f"No first stage makes scenario {alone[0] + 1} feasible (this holds for "
                    f"{len(alone)} of {len(free.scenarios)} scenarios). Give its rows slack "
                    "variables with a penalty."
                )
    except (NumericalError, OutOfTimeError):
        return "No solution is feasible in all scenarios. The search for the cause did not finish."
    kind = "first stage in whole numbers" if free.first_stage.n_discrete else "first stage"
    return f"No one {kind} serves all scenarios. Give their rows slack variables with a penalty."


def _best_cases(
    first: Milp, scenarios: list[Recourse], clock: Stopwatch, threads: int = 1
) -> Evaluation:
    """Solve each scenario with the continuous first stage that suits it best, at no cost."""
    free = replace(first.relaxation(), cost=0 * first.cost)
    alone = []
    for each in scenarios:
        clock.check()
        lp = with_first_stage(free, each)
        alone.append(Recourse(lp, sparse.csr_array((len(lp.row_lower), 0))))
    with scenario_lps(alone, clock, threads) as evaluate:
        return evaluate(np.zeros(0))


def _with_first_cuts(
    program: Program, clock: Stopwatch
) -> Milp | Literal["infeasible", "unbounded"]:
    """A master with a cut for each scenario from the duals of the whole LP relaxation."""
    first = program.first_stage
    highs = new_highs(program.extensive_form.relaxation())
    if (status := solve_with_fallbacks(highs, clock)) != _Status.kOptimal:
        return "infeasible" if status == _Status.kInfeasible else "unbounded"
    solution = highs.getSolution()
    widths = [len(first.cost), *(len(each.lp.cost) for each in program.scenarios)]
    heights = [len(first.row_lower), *(len(each.lp.row_lower) for each in program.scenarios)]
    x, *seconds = np.split(np.array(solution.col_value), np.cumsum(widths)[:-1])
    duals = np.split(np.array(solution.row_dual), np.cumsum(heights)[:-1])[1:]
    slopes = np.array([-pi @ s.technology for s, pi in zip(program.scenarios, duals, strict=True)])
    values = np.array([s.lp.cost @ y for s, y in zip(program.scenarios, seconds, strict=True)])
    cuts = sparse.hstack([sparse.csr_array(slopes), -sparse.eye_array(len(values))])
    return with_estimates(first, np.full(len(values), -np.inf)).with_rows(cuts, slopes @ x - values)


def _least_cost(lp: Milp) -> float:
    """The least cost that the bounds of an LP's variables allow, whatever its rows."""
    cost = lp.cost
    return float(cost[cost > 0] @ lp.lower[cost > 0] + cost[cost < 0] @ lp.upper[cost < 0])
