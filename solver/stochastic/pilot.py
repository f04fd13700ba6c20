"""Choose a two-stage problem's first scaling from a *pilot*: a small LP that shows its costs."""

from contextlib import suppress
from dataclasses import replace
from math import inf

import highspy
import numpy as np

from solver.backends.highs import new_highs, run_until, solve_with_fallbacks
from solver.errors import NumericalError
from solver.stochastic.magnitudes import Sizes, estimate_sizes
from solver.stochastic.program import Program, Recourse
from solver.stochastic.risk import Extremes, extreme_quantity
from solver.stochastic.scaling import Scaling, variable_costs
from solver.support.stopwatch import Stopwatch

SCENARIOS = 3
_ROUNDS = 6
_Status = highspy.HighsModelStatus


def first_scaling(program: Program, extremes: Extremes, clock: Stopwatch) -> tuple[Scaling, bool]:
    """The scaling that fits the LP relaxation of a few scenarios, and whether that is unbounded."""
    pilot = _with_few_scenarios(program) if program.scenarios else program
    is_risky = bool(extremes.risk(inf)) or not program.scenarios
    is_risky = is_risky or bool(extreme_quantity(estimate_sizes(pilot.extensive_form).columns))
    scaled = Scaling(1.0, is_conditioned=is_risky).apply(pilot)
    best = scaled.fitted_to(pilot, scaled.column_size, 0)
    best, status = replace(best, cost_size=16 * best.cost_size), _Status.kNotset
    with suppress(NumericalError):
        if not program.scenarios:
            return _fitted_to_function(best, program, clock), False
        # The first round caps nothing, since any cost may have to be paid.
        costs = variable_costs(pilot)
        scaling = replace(scaled.scaling, cost_size=float(costs @ scaled.column_size) or 1)
        for _ in range(_ROUNDS):
            scaled = scaling.apply(pilot)
            highs = new_highs(scaled.program.extensive_form.relaxation())
            status = solve_with_fallbacks(highs, clock)
            if status == _Status.kUnbounded and scaled.has_dropped_bounds:
                scaling = replace(scaling, drops_bounds=False)
                continue
            if status != _Status.kOptimal:
                break
            values = np.abs(scaled.readings(np.array(highs.getSolution().col_value))[0])
            # A fraction of a fixed cost stands for the whole of it.
            values = np.where(pilot.is_integer, np.ceil(values), values)
            best = scaling = scaled.fitted_to(pilot, values, float(costs @ values))
            if not scaling.is_conditioned and extremes.risk(scaling.cost_size):
                scaling = replace(scaling, is_conditioned=True)
            elif scaled.resolves(scaling) and not values[scaled.is_capped].any():
                break
    best = replace(best, is_conditioned=is_risky or bool(extremes.risk(best.cost_size)))
    return best, status == _Status.kUnbounded


def _with_few_scenarios(program: Program) -> Program:
    likely = [each for each in program.scenarios if each.probability > 0]
    few = [likely[i] for i in np.unique(np.linspace(0, len(likely) - 1, SCENARIOS, dtype=int))]
    total = sum(each.probability for each in few)
    scenarios = [
        Recourse(replace(s.lp, cost=s.lp.cost / total), s.technology, s.probability / total)
        for s in few
    ]
    return Program(program.first_stage, program.order, scenarios)


def _fitted_to_function(scaling: Scaling, program: Program, clock: Stopwatch) -> Scaling:
    """The pilot for a problem whose cuts come from a function: a call at two far-apart points."""
    scaled = scaling.apply(program)
    first = scaled.program.first_stage
    is_continuous = ~first.is_integer & (first.lower < first.upper)
    typical = scaled.column_size / scaled.column_unit
    # The second point has every continuous variable as large as it typically gets.
    far = replace(
        first,
        cost=-is_continuous.astype(float),
        upper=first.upper.clip(max=typical + first.lower.clip(0)),
    )
    points, cuts = [], []
    for model in [replace(first, cost=0 * first.cost), far][: 1 + is_continuous.any()]:
        highs = new_highs(model)
        if program.cut_function and run_until(highs, clock) == _Status.kOptimal:
            x = program.first_stage_of(scaled.column_unit * highs.getSolution().col_value)
            points.append(x)
            cuts.append(program.cut_function(x))
    if not cuts:
        return scaling
    # A cut's value at the first point does not grow with the distance to where it was made.
    values = np.abs(
        [c.values + c.slopes @ (points[0] - x) for c, x in zip(cuts, points, strict=True)]
    )
    is_cost = ~np.array([each.infeasible for each in cuts])
    # A continuous variable matters over the distance in which its slope cancels those values.
    slopes = np.abs([each.slopes for each in cuts]).sum(axis=1).max(axis=0)
    reach = np.divide(values.sum(axis=1).max(), slopes, out=0 * slopes, where=slopes > 0)
    reach = np.minimum(reach, program.first_stage.upper - program.first_stage.lower) * is_continuous
    sizes = np.maximum(np.abs(points[0]), reach)
    cost_size = (values * is_cost).sum(axis=1).max() + variable_costs(program) @ sizes
    seen = Sizes(sizes, np.zeros(len(first.row_lower)))
    return replace(scaled.fitted_to(program, sizes, cost_size), seen=seen)
