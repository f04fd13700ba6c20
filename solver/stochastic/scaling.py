"""Restate a two-stage problem so that a solver's absolute tolerances are harmless.

Costs are always divided by a power of two, since they include the probabilities. Otherwise an
ordinary problem is solved as written. A risky one is *conditioned*:

- Rounding residue is removed from its matrix, and its big-M coefficients are tightened.
- A variable whose bound lies far from 0, as a time stamp's does, is measured from that bound.
- If its quantities are very large or very small, each row and variable gets a unit of its own.
- A penalty on a variable that can be zero is capped, and a bound that is far beyond the quantities
  that occur is dropped. Both can only lower the optimum, so the solve's bound holds for the user.

The sizes behind the last two are guesses. The final check shares none of them, so a wrong guess
costs another solve, and not the answer.
"""

from dataclasses import dataclass, replace
from math import inf, log2

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.stochastic.magnitudes import Sizes, estimate_sizes
from solver.stochastic.program import Evaluation, Program, Vectors
from solver.stochastic.solution import EXACT_ROUNDING, STAND_IN, is_residue, without_residue
from solver.stochastic.tightening import tightened
from solver.support.arrays import Bools, Floats

ORDINARY_SIZES = (2.0**-6, 2.0**16)
"""Quantities in this range keep the user's units, unless the check fails in those."""
SCALED_SIZE = 2.0**6
"""Otherwise a typical quantity is scaled to this."""
AS_WRITTEN = 0.0
"""The `scaled_size` that keeps the user's units, whatever they are."""
SCENARIO_COSTS = (2.0**6, 2.0**20)
"""The range for a scenario's scaled cost. Within it, the mean cost of a unit of flow is 1."""
PENALTY_RATIO = 2.0**10
"""A variable's cost is capped where its typical size would cost this many times the whole."""
FAR_BOUND = 2.0**20
"""A bound is dropped if it is this many times the typical size."""
LARGE_OFFSET = 2.0**16
"""A variable whose bound keeps it this far from 0 is measured from that bound."""
TOO_COARSE = 2.0**10
"""Costs were not resolved if the scaling took them for this many times what a solution pays."""
_NOISE = (1e-7, 1e-12)
"""Scaled values below the first of these may be noise, and those below the second surely are."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """What is believed about the sizes in a problem, and how boldly to restate it."""

    cost_size: float
    """The sum of the absolute values of the costs that a solution pays."""
    flow: float = inf
    """The sum of the absolute values in a solution, divided by the number of scenarios."""
    n_flows: float = inf
    whole_flow: float = 0.0
    """Likewise, how many of those values are not 0, and the sum of the integer ones."""
    is_conditioned: bool = False
    seen: Sizes | None = None
    """The quantities that occurred in a solution, or 0 where none did."""
    cutoff: float = inf
    """A cost that a solution is known to reach."""
    scaled_size: float | None = None
    """What a typical quantity is scaled to. None keeps the user's units if they are ordinary."""
    penalty_ratio: float = PENALTY_RATIO
    drops_bounds: bool = True

    def apply(self, program: Program) -> "ScaledProgram":
        """The program as a solver is to get it."""
        if self.is_conditioned:
            return self._conditioned(program)
        given, cost_unit = program.vectors, self._cost_unit(program, self.flow)
        ones = np.broadcast_to(1.0, given.cost.shape)
        scaled = program.with_vectors(given._replace(cost=given.cost / cost_unit))
        scaled = _with_scaled_function(scaled, ones, cost_unit)
        return ScaledProgram(scaled, self, cost_unit, ones, ones, np.zeros(len(ones), bool))

    def _cost_unit(self, program: Program, scaled_flow: float) -> float:
        total = program.n_scenarios * np.clip(scaled_flow, *SCENARIO_COSTS)
        return 2.0 ** round(log2(self.cost_size / total))

    def _conditioned(self, program: Program) -> "ScaledProgram":
        given, seen = _clean_model(program), self.seen
        offset = np.clip(0, given.lower, given.upper)
        offset[(np.abs(offset) < LARGE_OFFSET) | given.is_integer | bool(program.cut_function)] = 0
        if offset.any():
            given = _moved(given, offset, program.n_first - 1)
            seen = seen and replace(seen, columns=(seen.columns - np.abs(offset)).clip(0))
        if program.scenarios:  # Otherwise the model lacks the costs that a function adds.
            given = tightened(given, self.cutoff)
        sizes, is_scalable = estimate_sizes(given, seen), ~given.is_integer
        is_scalable[program.n_first - 1] = False
        every = np.append(sizes.columns[is_scalable], sizes.rows)
        is_ordinary = self.scaled_size is None and (every == every.clip(*ORDINARY_SIZES)).all()
        if is_as_written := bool(is_ordinary or self.scaled_size == AS_WRITTEN):
            units, flow = Sizes(np.ones_like(sizes.columns), np.ones_like(sizes.rows)), self.flow
        else:
            target = self.scaled_size or SCALED_SIZE
            units = Sizes(np.where(is_scalable, sizes.columns / target, 1), sizes.rows / target)
            flow = target * self.n_flows + self.whole_flow
        cost_unit = self._cost_unit(program, flow)

        shares = program.probabilities.clip(1 / program.n_scenarios)
        cap = self.penalty_ratio * self.cost_size * shares / sizes.columns
        can_be_zero = (np.where(given.cost > 0, given.lower, given.upper) == 0) & (offset == 0)
        is_capped = (np.abs(given.cost) > cap) & can_be_zero
        far = FAR_BOUND if self.drops_bounds else inf
        # A side is not far if the terms of integer variables can cancel it, as a big-M's does.
        reach = np.maximum(-given.lower, given.upper).clip(max=STAND_IN) * given.is_integer
        far_sides = far * sizes.rows + abs(given.matrix) @ reach
        limits = (
            *_without_far_bounds(given.lower, given.upper, far * sizes.columns),
            *_without_far_bounds(given.row_lower, given.row_upper, far_sides),
        )
        has_dropped = sum(np.isinf(each).sum() for each in limits) > sum(
            np.isinf(each).sum() for each in program.vectors[1:]
        )

        cost = np.where(is_capped, np.copysign(cap, given.cost), given.cost)
        factors = units.columns / cost_unit, *[1 / units.columns] * 2, *[1 / units.rows] * 2
        scaled = program.with_vectors(Vectors(*map(np.multiply, (cost, *limits), factors)))
        matrix = given.matrix
        if not is_as_written:
            matrix = sparse.diags_array(1 / units.rows) @ matrix @ sparse.diags_array(units.columns)
        if matrix is not program.extensive_form.matrix:  # Otherwise scenarios go on sharing theirs.
            scaled = scaled.with_matrix(sparse.csr_array(matrix))
        scaled = _with_scaled_function(scaled, units.columns, cost_unit)
        return ScaledProgram(
            scaled,
            self,
            cost_unit,
            units.columns,
            sizes.columns,
            is_capped,
            bool(has_dropped),
            is_as_written,
            offset,
        )


@dataclass(frozen=True, eq=False)
class ScaledProgram:
    """A program as a solver gets it, and the way back to the user's units."""

    program: Program
    scaling: Scaling
    cost_unit: float
    column_unit: Floats
    column_size: Floats
    is_capped: Bools
    """Each variable's unit, its typical size, and whether its cost is capped."""
    has_dropped_bounds: bool = False
    is_as_written: bool = True
    """Whether the variables and the rows have the user's units."""
    offset: Floats | None = None
    """For each variable, the user's value at which it is 0 here."""

    def readings(self, point: Floats, *, is_direction: bool = False) -> list[Floats]:
        """A point in the user's units: first with its smallest values as 0, and then with fewer.

        A solver leaves noise where it means 0, which a row with no other terms would not forgive.
        """
        unscaled, sizes = point * self.column_unit[: len(point)], np.abs(point)
        offset = 0 if is_direction or self.offset is None else self.offset[: len(point)]
        return [offset + np.where(sizes < noise, 0, unscaled) for noise in _NOISE]

    def fitted_to(self, given: Program, values: Floats, cost_size: float) -> Scaling:
        """The scaling, with the flows of a solution of `given` whose terms cost so much in all."""
        sizes, count = np.abs(values), given.n_scenarios
        if (
            not cost_size
        ):  # Such a solution says nothing of costs, so the smallest must be resolved.
            terms = variable_costs(given) * self.column_size
            cost_size = terms[terms > 0].min() if terms.any() else self.scaling.cost_size
        return replace(
            self.scaling,
            cost_size=float(cost_size),
            flow=sizes.sum() / count,
            n_flows=int(np.count_nonzero(sizes)) / count,
            whole_flow=sizes[given.is_integer].sum() / count,
        )

    def resolves(self, fitted: Scaling) -> bool:
        """Whether the unit of cost was fine enough for the solution that `fitted` fits."""
        return self.scaling.cost_size <= TOO_COARSE * fitted.cost_size


def variable_costs(program: Program) -> Floats:
    """The absolute cost of each variable of the extensive form, without the constant."""
    costs = np.abs(program.vectors.cost)
    costs[program.n_first - 1] = 0
    return costs


def _clean_model(program: Program) -> Milp:
    """The extensive form with 0 in place of all residue."""
    model = replace(program.extensive_form, **without_residue(program)._asdict())
    if not (residue := is_residue(model.matrix)).any():
        return model
    matrix = model.matrix.copy()
    matrix.data[residue] = 0
    matrix.eliminate_zeros()
    return replace(model, matrix=matrix)


def _moved(model: Milp, offset: Floats, constant: int) -> Milp:
    """The model in the variables `z − offset`. The column `constant` takes the offset's cost."""
    cost, taken = model.cost.copy(), model.matrix @ offset
    cost[constant] += model.cost @ offset
    rounding = EXACT_ROUNDING * (abs(model.matrix) @ np.abs(offset))
    sides = (side - taken for side in (model.row_lower, model.row_upper))
    row_lower, row_upper = (np.where(np.abs(side) < rounding, 0, side) for side in sides)
    model = replace(model, lower=model.lower - offset, upper=model.upper - offset)
    return replace(model, cost=cost, row_lower=row_lower, row_upper=row_upper)


def _without_far_bounds(lower: Floats, upper: Floats, far: Floats) -> tuple[Floats, Floats]:
    return np.where(lower < -far, -inf, lower), np.where(upper > far, inf, upper)


def _with_scaled_function(program: Program, column_unit: Floats, cost_unit: float) -> Program:
    function, column_unit = program.cut_function, column_unit[: program.n_first]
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
