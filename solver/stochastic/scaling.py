"""Bring a two-stage problem into the range in which a solver's absolute tolerances are harmless.

Costs and quantities are divided by powers of two that fit what occurs in a solution. Two kinds of
number lie far outside any such range, and are relaxed:

- A *penalty* is a cost far above those that occur, on a variable that can be zero. It is capped.
- A bound far beyond the quantities that occur is dropped.

Both changes can only lower the optimum, so the solve's bound holds for the user's problem. Its
solution is optimal there too, if it pays no capped cost and obeys the dropped bounds. The final
check tests that, and otherwise the problem is solved again with a scaling that fits that solution.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, log2

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, run_until, solve_with_fallbacks
from solver.errors import NumericalError
from solver.stochastic.magnitudes import Sizes, Template
from solver.stochastic.program import Evaluation, Program, Recourse, Vectors
from solver.support.arrays import Bools, Floats, Ints
from solver.support.stopwatch import Stopwatch

ORDINARY_SIZES = (2.0**-4, 2.0**14)
"""Quantities in this range keep the user's units, unless the check fails in those."""
SCALED_SIZE = 2.0**6
"""Otherwise a typical quantity is scaled to this."""
SCENARIO_COSTS = (2.0**6, 2.0**20)
"""The range for a scenario's scaled cost. Within it, the mean cost of a unit of flow is 1."""
PENALTY_RATIO = 2.0**10
"""A variable's cost is capped where its typical size would cost this many times the whole."""
FAR_BOUND = 2.0**20
"""A bound is dropped if it is this many times the typical size."""
TOO_COARSE = 2.0**10
"""Costs were not resolved if their unit was this many times the one that fits the solution."""

_PILOT_SCENARIOS = 3
_PILOT_ROUNDS = 5
_Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Scaling:
    """What is believed about the sizes in a problem, and how boldly to relax it."""

    template: Template
    sizes: Sizes
    cost_size: float
    """The sum of the absolute values of the costs that a solution pays."""
    flows: Floats
    """For each column of the template, the mean absolute value of its variables."""
    scaled_size: float | None = None
    """What a typical quantity is scaled to. None keeps the user's units if they are ordinary."""
    penalty_ratio: float = PENALTY_RATIO
    drops_bounds: bool = True

    def fitted_to(self, program: Program, solution: Floats, other_costs: float = 0.0) -> "Scaling":
        """This scaling with the sizes that occur in a solution of a program's extensive form.

        `other_costs` is the size of the costs that a user's function for cuts adds.
        """
        column_of, values = self.template.places_of(program)[1], np.abs(solution)
        sizes = self.template.sizes(column_of, values)
        costs = _variable_costs(program)
        cost_size = float(costs @ values) + other_costs
        # A solution that costs nothing says nothing of costs. Then the smallest must be resolved.
        least = _least_term(costs * sizes.columns[column_of]) or self.cost_size
        if cost_size < 1e-9 * least:
            cost_size = least
        count = np.bincount(column_of, minlength=len(sizes.columns))
        flows = np.bincount(column_of, values, len(count)) / np.maximum(count, 1)
        return replace(self, sizes=sizes, cost_size=cost_size, flows=flows)

    @cached_property
    def units(self) -> Sizes:
        """What one scaled unit of each variable and each row is, in the user's units."""
        columns, rows, template = self.sizes.columns, self.sizes.rows, self.template
        sizes = np.concatenate([columns[~template.is_unscalable], rows])
        is_ordinary = template.is_balanced and (sizes == sizes.clip(*ORDINARY_SIZES)).all()
        if self.scaled_size is None and is_ordinary:
            return Sizes(np.ones_like(columns), np.ones_like(rows))
        target = self.scaled_size or SCALED_SIZE
        return Sizes(np.where(template.is_unscalable, 1, columns / target), rows / target)

    def cost_unit(self, program: Program) -> float:
        """What one scaled unit of cost is, in the user's units."""
        column_of = self.template.places_of(program)[1]
        total_flow = float((self.flows / self.units.columns)[column_of].sum())
        scaled_total = np.clip(total_flow, *np.multiply(SCENARIO_COSTS, program.n_scenarios))
        return 2.0 ** round(log2(self.cost_size / scaled_total))

    def apply(self, program: Program) -> "ScaledProgram":
        """The program in scaled units, with its penalties capped and its far bounds dropped."""
        row_of, column_of = self.template.places_of(program)
        row_unit, column_unit = self.units.rows[row_of], self.units.columns[column_of]
        row_size, column_size = self.sizes.rows[row_of], self.sizes.columns[column_of]
        cost_unit, given = self.cost_unit(program), program.vectors

        shares = [1.0, *(max(s.probability, 1 / program.n_scenarios) for s in program.scenarios)]
        widths = [program.n_first, *(len(each.lp.cost) for each in program.scenarios)]
        cap = self.penalty_ratio * self.cost_size * np.repeat(shares, widths) / column_size
        is_capped = (np.abs(given.cost) > cap) & (
            np.where(given.cost > 0, given.lower, given.upper) == 0
        )
        cost = np.where(is_capped, np.copysign(cap, given.cost), given.cost)

        far = FAR_BOUND if self.drops_bounds else inf
        relaxed = Vectors(
            cost,
            *_without_far_bounds(given.lower, given.upper, far * column_size),
            *_without_far_bounds(given.row_lower, given.row_upper, far * row_size),
        )
        factors = column_unit / cost_unit, *[1 / column_unit] * 2, *[1 / row_unit] * 2
        scaled = program.with_vectors(Vectors(*map(np.multiply, relaxed, factors)))
        if (column_unit != 1).any() or (row_unit != 1).any():
            scaled = self._with_scaled_matrices(scaled)
        scaled = _with_scaled_function(scaled, column_unit[: program.n_first], cost_unit)
        is_relaxed = not all(map(np.array_equal, relaxed, given))
        return ScaledProgram(scaled, self, cost_unit, column_unit, is_capped, is_relaxed)

    def _with_scaled_matrices(self, program: Program) -> Program:
        done: dict[tuple[int, tuple[int, int]], sparse.csr_array] = {}

        def scale(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> sparse.csr_array:
            if (key := (id(matrix), (id(rows), id(columns)))) not in done:
                row_unit = self.units.rows[rows].repeat(matrix.indptr[1:] - matrix.indptr[:-1])
                data = matrix.data * self.units.columns[columns[matrix.indices]] / row_unit
                done[key] = copy(matrix)  # SciPy's constructor would check it all over again.
                done[key].data = data
            return done[key]

        first = program.first_stage
        first_rows, first_columns = map(np.arange, first.matrix.shape)
        scenarios = []
        for each in program.scenarios:
            rows, columns = self.template.second_stage(each.lp.matrix.shape)
            lp = replace(each.lp, matrix=scale(each.lp.matrix, rows, columns))
            technology = scale(each.technology, rows, first_columns)
            scenarios.append(Recourse(lp, technology, each.probability))
        first = replace(first, matrix=scale(first.matrix, first_rows, first_columns))
        return replace(program, first_stage=first, scenarios=scenarios)


@dataclass(frozen=True, eq=False)
class ScaledProgram:
    """A program as a solver gets it, and the way back to the user's units."""

    program: Program
    scaling: Scaling
    cost_unit: float
    column_unit: Floats
    """The unit of each variable of the extensive form."""
    is_capped: Bools
    """For each variable of the extensive form, whether its cost was capped."""
    is_relaxed: bool
    """Whether any cost was capped or any bound dropped."""

    def unscale(self, point: Floats) -> Floats:
        """A first stage, or a solution of the extensive form, in the user's units."""
        return point * self.column_unit[: len(point)]


def first_scaling(program: Program, clock: Stopwatch) -> Scaling:
    """The scaling that fits a pilot solve: the LP relaxation with a few of the scenarios."""
    template = Template(program)
    sizes = template.sizes()
    terms = _variable_costs(program) * sizes.columns[template.places_of(program)[1]]
    by_data = Scaling(template, sizes, 16 * _least_term(terms) or 1.0, sizes.columns)
    with suppress(NumericalError):
        if not program.scenarios:
            return _fitted_to_function(by_data, program, clock)
        pilot = _with_few_scenarios(program)
        # The first round caps nothing, since any cost may have to be paid.
        scaling = replace(by_data, cost_size=float(terms.sum()) or 1.0, flows=sizes.columns * inf)
        for _ in range(_PILOT_ROUNDS):
            scaled = scaling.apply(pilot)
            highs = new_highs(scaled.program.extensive_form.relaxation())
            status = solve_with_fallbacks(highs, clock)
            if status == _Status.kUnbounded and scaled.is_relaxed and scaling.drops_bounds:
                scaling = replace(scaling, drops_bounds=False)
                continue
            if status != _Status.kOptimal:
                break
            values = np.abs(highs.getSolution().col_value)
            values[values < 1e-9] = 0
            # A fraction of a fixed cost stands for the whole of it.
            values = np.where(pilot.is_integer, np.ceil(values - 1e-9), scaled.unscale(values))
            scaling = replace(scaling.fitted_to(pilot, values), drops_bounds=True)
            by_data = scaling
            if fits(scaled, scaling, pilot) and not values[scaled.is_capped].any():
                break
    return by_data


def fits(scaled: ScaledProgram, fitted: Scaling, program: Program) -> bool:
    """Whether `scaled` resolved the costs and quantities that `fitted` found in a solution."""
    scalable = ~fitted.template.is_unscalable
    sizes = (fitted.sizes.columns / scaled.scaling.units.columns)[scalable]
    is_fine = scaled.cost_unit <= TOO_COARSE * fitted.cost_unit(program)
    return bool(is_fine and sizes.min(initial=1) >= 1 / TOO_COARSE)


def _with_few_scenarios(program: Program) -> Program:
    likely = [each for each in program.scenarios if each.probability > 0]
    few = [
        likely[i] for i in np.unique(np.linspace(0, len(likely) - 1, _PILOT_SCENARIOS, dtype=int))
    ]
    total = sum(each.probability for each in few)
    scenarios = [
        Recourse(replace(s.lp, cost=s.lp.cost / total), s.technology, s.probability / total)
        for s in few
    ]
    return Program(program.first_stage, program.order, scenarios)


def _fitted_to_function(scaling: Scaling, program: Program, clock: Stopwatch) -> Scaling:
    """The pilot for a problem whose cuts come from a function: a call at two far-apart points."""
    scaled = scaling.apply(program)
    first, is_scalable = scaled.program.first_stage, ~scaling.template.is_unscalable
    typical = scaling.sizes.columns / scaled.column_unit
    # The second point has every continuous variable as large as it typically gets.
    far = replace(
        first,
        cost=-is_scalable.astype(float),
        upper=first.upper.clip(max=typical + first.lower.clip(0)),
    )
    points, cuts = [], []
    for model in [replace(first, cost=0 * first.cost), far][: 1 + is_scalable.any()]:
        highs = new_highs(model)
        if program.cut_function and run_until(highs, clock) == _Status.kOptimal:
            x = program.first_stage_of(scaled.unscale(np.array(highs.getSolution().col_value)))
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
    reach = np.minimum(reach, program.first_stage.upper - program.first_stage.lower) * is_scalable
    cost = float((values * is_cost).sum(axis=1).max())
    return scaling.fitted_to(program, np.maximum(np.abs(points[0]), reach), cost)


def _with_scaled_function(program: Program, column_unit: Floats, cost_unit: float) -> Program:
    function = program.cut_function
    if function is None:
        return program

    def evaluate(x: Floats) -> Evaluation:
        found = function(x * column_unit)
        slopes = found.slopes * column_unit
        # A feasibility cut has no unit of its own, so its steepest slope is brought near 1.
        steepest = np.abs(slopes).max(axis=1)
        steepest = np.where(steepest > 0, steepest, 1)
        unit = np.where(found.infeasible, steepest / steepest.clip(2**-4, 2**10), cost_unit)
        return Evaluation(found.values / unit, slopes / unit[:, None], found.infeasible)

    best_case = None if program.best_case is None else program.best_case / cost_unit
    return replace(program, cut_function=evaluate, best_case=best_case)


def _without_far_bounds(lower: Floats, upper: Floats, far: Floats) -> tuple[Floats, Floats]:
    return np.where(lower < -far, -inf, lower), np.where(upper > far, inf, upper)


def _variable_costs(program: Program) -> Floats:
    """The absolute cost of each variable of the extensive form, without the constant."""
    costs = np.abs(program.vectors.cost)
    costs[program.n_first - 1] = 0
    return costs


def _least_term(terms: Floats) -> float:
    """The least positive entry, or 0 if there is none."""
    return float(terms[terms > 0].min()) if terms.any() else 0.0
