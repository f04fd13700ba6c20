"""A master that is bounded from the start, as lazy cuts need it, or the reason for none."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_with_fallbacks
from solver.backends.milp import Milp
from solver.errors import InputError
from solver.stochastic.extensive import extensive_model, joined
from solver.stochastic.program import Evaluation, Program, Recourse
from solver.stochastic.scenario_lps import UnboundedError, scenario_lps
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

_Status = highspy.HighsModelStatus


def with_estimates(first: Milp, lowest: Floats) -> Milp:
    """The first stage, then a θ for each scenario."""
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
    """An "unbounded" holds for the LP relaxation, so the problem itself may yet be infeasible.

    Each θ gets the first bound that exists: from its variables' own bounds, from its scenario's
    best first stage, or, if it and the first stage are bounded only together, as a first cut.
    """
    first = program.first_stage
    status = _relax(first)[0]
    if status == _Status.kInfeasible:
        return "infeasible"
    if status == _Status.kOptimal:
        lowest = program.best_case
        if lowest is None:
            lowest = np.array([_least(each.lp.cost, each.lp) for each in program.scenarios])
        with suppress(UnboundedError):
            if len(open_ended := np.flatnonzero(np.isinf(lowest))):
                found = best_cases(
                    first, [program.scenarios[s] for s in open_ended], clock, threads
                )
                if found.infeasible.any():
                    return "infeasible"
                lowest[open_ended] = found.values
            return with_estimates(first, lowest)
    if not program.scenarios:
        raise InputError("The first stage alone is unbounded. Give its variables bounds.")
    return _with_first_cuts(program)


def best_cases(
    first: Milp, scenarios: list[Recourse], clock: Stopwatch, threads: int = 1
) -> Evaluation:
    """Each scenario with the continuous first stage that suits it best, at no cost."""
    free = replace(first, cost=0 * first.cost, n_binary=0, n_integer=0)
    lps = (joined(free, each) for each in scenarios)
    alone = [Recourse(lp, sparse.csr_array((len(lp.row_lower), 0))) for lp in lps]
    with scenario_lps(alone, clock, threads) as evaluate:
        return evaluate(np.zeros(0))


def _with_first_cuts(program: Program) -> Milp | Literal["infeasible", "unbounded"]:
    """The duals of the whole LP relaxation give a cut for each scenario, and together a bound."""
    first = program.first_stage
    status, highs = _relax(extensive_model(program))
    if status != _Status.kOptimal:
        return "infeasible" if status == _Status.kInfeasible else "unbounded"
    solution = highs.getSolution()
    widths = [len(first.cost), *(len(each.lp.cost) for each in program.scenarios)]
    heights = [len(first.row_lower), *(len(each.lp.row_lower) for each in program.scenarios)]
    plan, *seconds = np.split(np.array(solution.col_value), np.cumsum(widths)[:-1])
    duals = np.split(np.array(solution.row_dual), np.cumsum(heights)[:-1])[1:]
    slopes = np.array([-pi @ s.technology for s, pi in zip(program.scenarios, duals, strict=True)])
    values = np.array([s.lp.cost @ y for s, y in zip(program.scenarios, seconds, strict=True)])
    master = with_estimates(first, np.full(len(values), -np.inf))
    cuts = sparse.hstack([sparse.csr_array(slopes), -sparse.eye_array(len(values))])
    return replace(
        master,
        matrix=sparse.csr_array(sparse.vstack([master.matrix, cuts])),
        row_lower=np.append(master.row_lower, np.full(len(values), -np.inf)),
        row_upper=np.append(master.row_upper, slopes @ plan - values),
    )


def _least(cost: Floats, lp: Milp) -> float:
    return float(cost[cost > 0] @ lp.lower[cost > 0] + cost[cost < 0] @ lp.upper[cost < 0])


def _relax(model: Milp) -> tuple[highspy.HighsModelStatus, highspy.Highs]:
    highs = new_highs(replace(model, n_binary=0, n_integer=0))
    return solve_with_fallbacks(highs, Stopwatch()), highs
