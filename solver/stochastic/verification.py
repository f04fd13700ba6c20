"""The final check of a two-stage solve: of its solution, of its bound, and of unboundedness.

A solution is checked by arithmetic on the user's own numbers. A bound is checked by searching for
a cheaper solution with HiGHS, which has no part in the master problem, under a scaling of its own.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, new_mip_solver, run_until, solve_with_fallbacks
from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.stochastic.program import Evaluation, Program
from solver.stochastic.scaling import ScaledProgram, Scaling
from solver.stochastic.scenario_lps import evaluator
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError, Stopwatch

FEASIBILITY = 1e-6
"""A row may be broken by this share of its terms, plus a tenth of that share of its usual size."""
RIVAL_FEASIBILITY = 1e-9
"""The same for a solution that is to refute a bound, which must not owe its cost to tolerance."""
UNPAID = 1e-8
"""A penalised variable below this share of its usual size is rounding error, and is set to zero."""

SMALL_MODEL = 5000
"""Up to this many variables and matrix entries, HiGHS solves the extensive form again."""
_SMALL_MODEL_SECONDS = 1.0

_LOCAL_STEPS = 3
_LOCAL_SECONDS = 0.5
"""After the first step, the local search goes on only if it has taken less than this."""
_Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class CheckedSolution:
    """A solution of the extensive form in the user's units, and what the check found."""

    values: Floats
    cost: float
    cost_size: float
    """The sum of the absolute values of the terms of `cost`."""
    violation: str
    """A sentence that names the limit that it breaks most, or nothing if it is feasible."""
    scaling: Scaling
    """The scaling that fits it."""


@dataclass(frozen=True)
class Checker:
    """Checks solutions against a program in the user's units."""

    program: Program
    names: Sequence[str]
    """The user's names for the first-stage variables, in the user's order."""

    def check(
        self,
        scaled: ScaledProgram,
        point: Floats,
        found: Evaluation | None = None,
        tolerance: float = FEASIBILITY,
    ) -> CheckedSolution:
        """Convert a solution to the user's units, and find its true cost and any broken row.

        `point` solves the program `scaled`. It is a whole solution, or only the first stage if
        `found` has the second stages.
        """
        program, model = self.program, self.program.vectors
        values = scaled.unscale(point if found is None else np.append(point, found.second_stage))
        row_of, column_of = scaled.scaling.template.places_of(program)
        values[program.is_integer] = values[program.is_integer].round()
        noise = np.where(scaled.is_capped, UNPAID, 1e-12) * scaled.scaling.sizes.columns[column_of]
        values[(np.abs(values) < noise) & ~program.is_integer] = 0
        unclipped, values = values, values.clip(model.lower, model.upper) + 0.0

        other_costs, violation = np.zeros(0), ""
        if found is not None and not program.scenarios:
            other_costs = np.where(found.infeasible, 0, found.values) * scaled.cost_unit
            terms = np.abs(found.slopes[:, :-1]) @ np.abs(point[:-1])
            if len(broken := np.flatnonzero(found.infeasible & (found.values > tolerance * terms))):
                violation = f"The returned solution is infeasible in scenario {broken[0] + 1}."
        scaling = scaled.scaling.fitted_to(program, unclipped, float(np.abs(other_costs).sum()))

        activity, terms = program.row_sums(values)
        excess = np.abs(activity - activity.clip(model.row_lower, model.row_upper))
        allowed = tolerance * (terms + scaling.sizes.rows[row_of] / 10)
        if not (excess <= allowed).all():
            row = int(np.argmax(excess / allowed))
            violation = f"The returned solution breaks {self._row(row)} by {excess[row]:.3g}."
        cost = float(model.cost @ values + other_costs.sum())
        cost_size = scaling.cost_size + abs(float(model.cost[program.n_first - 1]))
        return CheckedSolution(values, cost, cost_size, violation, scaling)

    def evaluate(self, scaled: ScaledProgram, point: Floats, clock: Stopwatch) -> CheckedSolution:
        """Check a point's first stage with the best second stage, from new LPs if there are any."""
        x = scaled.program.first_stage_of(point)
        with evaluator(_for_checking(scaled.program, point), clock) as evaluate:
            return self.check(scaled, x, evaluate(x))

    def cheapest_rival(
        self, scaling: Scaling, near: CheckedSolution | None, clock: Stopwatch
    ) -> CheckedSolution | None:
        """The cheapest feasible solution that an independent search finds before `clock` ends.

        A small problem is solved again in its extensive form. If that is not possible, the search
        takes a few cutting-plane steps from the solution `near`.
        """
        scaled = replace(scaling, scaled_size=8.0, penalty_ratio=2.0**18).apply(self.program)
        rivals: list[CheckedSolution] = []
        with suppress(NumericalError, OutOfTimeError):  # A search that fails disproves nothing.
            point, is_solved = _solve_if_small(scaled.program, clock)
            if point is not None:
                rivals.append(self.check(scaled, point, tolerance=RIVAL_FEASIBILITY))
            if near is not None and not is_solved:
                for x, found in _local_search(scaled, near.values / scaled.column_unit, clock):
                    rivals.append(self.check(scaled, x, found, RIVAL_FEASIBILITY))
        return min((r for r in rivals if not r.violation), key=lambda r: r.cost, default=None)

    def extreme_numbers(self) -> str:
        """A sentence that names the smallest and largest costs, coefficients and limits."""
        model, parts = self.program.extensive_form, []
        entries = model.matrix.tocoo()
        limits = np.concatenate([model.row_lower, model.row_upper])
        for kind, numbers, place in (
            ("costs", model.cost, self._column),
            ("coefficients", entries.data, lambda at: self._row(entries.row[at])),
            ("right-hand sides", limits, lambda at: self._row(at % len(model.row_lower))),
        ):
            sizes = np.where(np.isfinite(numbers) & (numbers != 0), np.abs(numbers), np.nan)
            if not np.isnan(sizes).all():
                low, high = int(np.nanargmin(sizes)), int(np.nanargmax(sizes))
                parts.append(
                    f"{kind} from {sizes[low]:.3g} ({place(low)}) to {sizes[high]:.3g} "
                    f"({place(high)})"
                )
        return f"The problem has {'; '.join(parts)}." if parts else ""

    def _column(self, column: int) -> str:
        if column < len(self.program.order):
            return self.names[self.program.order[column]]
        if column < self.program.n_first:
            return "the constant"
        return self._in_scenario("variable", column - self.program.n_first, axis=1)

    def _row(self, row: int) -> str:
        if row < (n_rows := len(self.program.first_stage.row_lower)):
            return f"row {row + 1} of the first stage"
        return self._in_scenario("row", row - n_rows, axis=0)

    def _in_scenario(self, kind: str, index: int, axis: int) -> str:
        starts = np.cumsum([0, *(each.lp.matrix.shape[axis] for each in self.program.scenarios)])
        scenario = int(np.searchsorted(starts, index, "right"))
        return f"{kind} {index - starts[scenario - 1] + 1} of scenario {scenario}"


def has_improving_ray(program: Program, scaled: ScaledProgram, clock: Stopwatch) -> bool:
    """Whether the cost of `program` falls for ever along a direction that no row or bound stops.

    The direction may not use a variable whose cost `scaled` has capped.
    """
    given = program.vectors
    lower = np.where(np.isinf(given.lower) & ~scaled.is_capped, -1.0, 0)
    upper = np.where(np.isinf(given.upper) & ~scaled.is_capped, 1.0, 0)
    if not np.where(given.cost > 0, lower, upper)[given.cost != 0].any():
        return False
    cone = replace(
        scaled.program.extensive_form.relaxation(),
        lower=lower,
        upper=upper,
        row_lower=np.where(np.isinf(given.row_lower), -np.inf, 0),
        row_upper=np.where(np.isinf(given.row_upper), np.inf, 0),
    )
    highs = new_highs(cone)
    highs.setOptionValue("presolve", "on")
    solve_with_fallbacks(highs, clock)
    terms = cone.cost * np.array(highs.getSolution().col_value)
    return bool(terms.sum() < -1e-8 * (1 + np.abs(terms).sum()))


def _for_checking(program: Program, point: Floats) -> Program:
    """The program with its LPs as the source of cuts, and integer recourse fixed at `point`."""
    if program.has_integer_recourse:
        is_fixed, given = program.is_integer.copy(), program.vectors
        is_fixed[: program.n_first] = False
        lower, upper = (np.where(is_fixed, point.round(), b) for b in (given.lower, given.upper))
        program = program.with_vectors(given._replace(lower=lower, upper=upper))
    return replace(program, cut_function=None) if program.scenarios else program


def _solve_if_small(program: Program, clock: Stopwatch) -> tuple[Floats | None, bool]:
    """HiGHS's best solution of the extensive form, and whether HiGHS finished."""
    if not 0 < program.n_entries <= SMALL_MODEL:
        return None, False
    highs, status = _mip_solver(program.extensive_form), None
    with suppress(OutOfTimeError):
        status = run_until(highs, Stopwatch(min(_SMALL_MODEL_SECONDS, clock.remaining / 2)))
    return _solution(highs), status in (_Status.kOptimal, _Status.kInfeasible)


def _local_search(
    scaled: ScaledProgram, start: Floats, clock: Stopwatch
) -> Iterator[tuple[Floats, Evaluation]]:
    """First stages near `start` with their evaluations, by Kelley's method in a trust region."""
    program, first = scaled.program, scaled.program.first_stage
    x, started = program.first_stage_of(start), clock.elapsed
    radius = np.where(first.is_integer, 1, (np.abs(x) + 1) / 100)
    flips = np.where(np.arange(len(x)) < first.n_binary, 1 - 2 * x, 0)
    # The master has one more variable, for the sum of all scenarios' costs.
    rows = [np.append(flips, 0)]
    sides = [2 + flips @ x]
    master = replace(
        first,
        cost=np.append(first.cost, 1),
        lower=np.append(np.maximum(first.lower, x - radius), -np.inf),
        upper=np.append(np.minimum(first.upper, x + radius), np.inf),
        matrix=sparse.csr_array(sparse.hstack([first.matrix, np.zeros((len(first.row_lower), 1))])),
    )
    with evaluator(_for_checking(program, start), clock) as evaluate:
        for step in range(_LOCAL_STEPS + 1):
            clock.check()
            found = evaluate(x)
            is_feasible = not found.infeasible.any()
            if is_feasible:
                yield x, found
            if step == _LOCAL_STEPS or (step and clock.elapsed - started > _LOCAL_SECONDS):
                return
            counted = found.infeasible | is_feasible
            slope = found.slopes[counted].sum(axis=0)
            rows.append(np.append(slope, -1 if is_feasible else 0))
            sides.append(slope @ x - found.values[counted].sum())
            highs = _mip_solver(master.with_rows(sparse.csr_array(np.array(rows)), np.array(sides)))
            run_until(highs, Stopwatch(min(_SMALL_MODEL_SECONDS, clock.remaining)))
            if (point := _solution(highs)) is None or np.array_equal(point[:-1], x):
                return
            x = program.first_stage_of(point)


def _mip_solver(model: Milp) -> highspy.Highs:
    highs = new_mip_solver(model, gap=1e-6)
    highs.setOptionValue("mip_max_nodes", 200)
    highs.setOptionValue("mip_feasibility_tolerance", RIVAL_FEASIBILITY)
    return highs


def _solution(highs: highspy.Highs) -> Floats | None:
    solution = highs.getSolution()
    values = np.array(solution.col_value)
    return values if solution.value_valid and np.isfinite(values).all() else None
