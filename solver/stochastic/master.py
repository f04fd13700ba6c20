"""The Benders master of a two-stage program, which lazy cuts need to be bounded from the start."""

from collections import Counter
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
from solver.stochastic.source import Partition
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError, Stopwatch

_MEAN_OF = 100
"""The mean-value problem averages at most this many different matrices."""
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
    program: Program, partition: Partition, clock: Stopwatch, threads: int = 1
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
        lowest = program.least_costs.copy()
        with suppress(UnboundedError):
            if len(open_ended := np.flatnonzero(np.isinf(lowest))):
                scenarios = [program.scenarios[s] for s in open_ended]
                found = _best_cases(first, scenarios, clock, threads)
                if found.infeasible.any():
                    return "infeasible"
                lowest[open_ended] = found.values
            return with_estimates(first, partition.sum(lowest))
    return _with_first_cuts(program, partition, clock) if program.scenarios else "unbounded"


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
    program: Program, partition: Partition, clock: Stopwatch
) -> Milp | Literal["infeasible", "unbounded"]:
    """A master with a cut for each group from the duals of the whole LP relaxation."""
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
    starts = np.searchsorted(partition.group_of, np.arange(partition.n_groups))
    slopes, values = np.add.reduceat(slopes, starts), np.add.reduceat(values, starts)
    cuts = sparse.hstack([sparse.csr_array(slopes), -sparse.eye_array(len(values))])
    return with_estimates(first, np.full(len(values), -np.inf)).with_rows(cuts, slopes @ x - values)


def mean_value_solution(program: Program, clock: Stopwatch) -> Floats | None:
    """The best continuous first stage for the mean of the scenarios.

    Where that does not exist, any feasible first stage serves. None means that there is none.
    """
    first = program.first_stage.relaxation()
    models = [replace(first, cost=0 * first.cost)]
    if len({each.lp.matrix.shape for each in program.scenarios}) == 1:
        models.insert(0, with_first_stage(first, _mean_scenario(program.scenarios)))
    for model in models:
        highs = new_highs(model)
        if solve_with_fallbacks(highs, clock) == _Status.kOptimal:
            return np.array(highs.getSolution().col_value[: program.n_first])
    return None


def _mean_scenario(scenarios: list[Recourse]) -> Recourse:
    """The probability-weighted mean of scenarios of one shape."""
    likely = [each for each in scenarios if each.probability > 0]
    odds = np.array([each.probability for each in likely])

    def mean_vector(name: str) -> Floats:
        return np.average([getattr(each.lp, name) for each in likely], axis=0, weights=odds)

    def mean_matrix(matrices: list[sparse.csr_array]) -> sparse.csr_array:
        weights: Counter[int] = Counter()
        for matrix, probability in zip(matrices, odds.tolist(), strict=True):
            weights[id(matrix)] += probability
        by_id, commonest = {id(each): each for each in matrices}, weights.most_common(_MEAN_OF)
        total = sum(weight for _, weight in commonest)
        return sparse.csr_array(sum(by_id[key] * (weight / total) for key, weight in commonest))

    lp = Milp(
        cost=np.sum([each.lp.cost for each in likely], axis=0),
        matrix=mean_matrix([each.lp.matrix for each in likely]),
        **{name: mean_vector(name) for name in ("lower", "upper", "row_lower", "row_upper")},  # type: ignore[arg-type]
    )
    return Recourse(lp, mean_matrix([each.technology for each in likely]))
