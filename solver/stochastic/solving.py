"""A two-stage problem under one scaling: how it is solved, checked, solved again and rescaled.

`solver.answers.policy` decides when each of those happens.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from solver.answers.answer import Answer, attempt
from solver.answers.policy import Check, cheaper
from solver.backends.highs import new_highs, solve_with_fallbacks
from solver.errors import InputError, NumericalError
from solver.family import SolveContext
from solver.result import Result
from solver.stochastic.extensive import by_highs, by_scip
from solver.stochastic.magnitudes import Sizes
from solver.stochastic.master import cause_of_infeasibility
from solver.stochastic.program import Program
from solver.stochastic.risk import Extremes, extreme_numbers, extreme_quantity
from solver.stochastic.scaling import (
    AS_WRITTEN,
    SCALED_SIZE,
    ScaledProgram,
    Scaling,
    variable_costs,
)
from solver.stochastic.scenario_lps import evaluator
from solver.stochastic.solution import CheckedSolution, Checker
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import OutOfTimeError, Stopwatch

SMALL_MODEL, SMALL_MODEL_SECONDS = 5000, 1.0
"""With at most so many entries, even an ordinary problem gets a second solve this long."""
LARGE_MODEL, BRIEF_SECONDS = 200_000, 0.5
"""Up to this many entries, a risky problem's second solve is first left to HiGHS. That try lasts
these seconds, and half as long again as the first solve."""
SCALED_SIZES = (None, SCALED_SIZE, 2.0**10, AS_WRITTEN, 2.0**3, 2.0**12)
"""The `scaled_size` of each solve in turn. Larger numbers make the tolerances tighter."""
SECOND_SIZES = (2.0**4, 2.0**8, 2.0**11, 2.0**5)
"""The same for the second solves, which must differ from the first."""
_PENALTY_STEP = 32
"""A cap on penalties rises by this factor when a solution pays the capped price."""
_CUTOFF_ROOM = 1e-3
"""A cutoff lies this share above a known cost, which may owe a little to the check's tolerance."""

Known = CheckedSolution | None
TwoStageCheck = Check[CheckedSolution]
Solve = Callable[[Program, SolveContext], Answer]


@dataclass(frozen=True, eq=False)
class ScaledTwoStage:
    """It implements `solver.answers.policy.Scaled`, which describes its methods."""

    checker: Checker
    extremes: Extremes
    scaling: Scaling
    method: Solve
    context: SolveContext
    sign: float
    """-1 if the user maximises, and otherwise 1."""
    suspects_ray: bool = False
    """Whether to look for an improving ray before the method runs."""
    pilot = None

    @cached_property
    def _scaled(self) -> ScaledProgram:
        return self.scaling.apply(self._given)

    @property
    def _given(self) -> Program:
        return self.checker.program

    def solve(self) -> Answer:
        context, scaled, checker = self.context, self._scaled, self.checker
        context.trace.unit = self.sign * scaled.cost_unit

        def is_solution(point: Floats) -> bool:
            return any(map(checker.obeys_rows, scaled.readings(point)))

        def describe(point: Floats) -> dict[str, object]:
            x = point[: self._given.n_first]
            return checker.fields(self._given.first_stage_of(scaled.readings(x)[0]))

        context.settings.progress.begin(context.trace.unit, describe)
        program = replace(scaled.program, is_solution=is_solution)
        if not (self.suspects_ray and self._has_improving_ray):
            answer = self.method(program, context)
            if answer.status != "unbounded":
                return answer
        if not program.scenarios:
            if scaled.has_dropped_bounds or scaled.is_capped.any():
                return Answer("cut_error", message="The first stage needs its large bounds.")
            raise InputError("The first stage alone is unbounded. Give its variables bounds.")
        # Only the LP relaxation is known to be unbounded. The problem is too if it is feasible.
        found = self.method(program.without_costs(), context.silent(context.settings.clock))
        status = found.status if found.point is None else "unbounded"
        return replace(found, status=status, objective=None, bound=None, best_seen=None)

    def check(self, answer: Answer, best: Known, clock: Stopwatch) -> TwoStageCheck:
        solution = None if answer.point is None else self._solution(answer.point, clock)
        best = cheaper(best, solution)
        # What the method saw was priced with capped costs, so only checked solutions count.
        claim = replace(answer.times(self._scaled.cost_unit), best_seen=None)
        fitted = self._fitted(best) if best else self.scaling
        risk = self.extremes.risk(fitted.cost_size)
        if shown := best or solution:
            risk = risk or extreme_quantity(shown.values)
        if not self._scaled.resolves(fitted):
            risk = risk or "costs far below those of its pilot"
            if claim.status != "optimal":
                claim = replace(claim, bound=None)
        if not self._scaled.is_as_written:
            risk = risk or "numbers that needed scaling"

        # Gurobi can call an unbounded extensive form optimal. Benders starts from a proven bound.
        is_extensive = self.context.parameters.method == "extensive"
        if claim.status == "unbounded" or (claim.status == "optimal" and is_extensive):
            if best and self._has_improving_ray:
                claim = Answer("unbounded")
            elif claim.status == "unbounded":
                message = "The solver claimed unboundedness, which the check did not confirm."
                return Check(Answer("cut_error", message=message), best)
        if claim.status == "optimal" and best and (message := self._cancellation(best)):
            claim = replace(claim, status="cut_error", message=message)
        return Check(claim, solution, risk)

    def second_solves(
        self, first: TwoStageCheck, best: Known, clock: Stopwatch
    ) -> Iterator[TwoStageCheck]:
        second, last = self, first
        for method, scaled_size, seconds in self._second_routes(first, clock):
            scaling = second._lesson(last, best)[0]
            scaling = replace(scaling, scaled_size=scaled_size, is_conditioned=bool(first.risk))
            context = self.context.silent(Stopwatch(min(seconds, clock.remaining)))
            second = replace(self, scaling=scaling, method=method, context=context)
            with suppress(NumericalError):
                last = second.check(attempt(second.solve), best, clock)
                best = cheaper(best, last.solution)
                yield last

    def rescaled(self, failed: TwoStageCheck, best: Known) -> "ScaledTwoStage | None":
        scaling, has_found_fault = self._lesson(failed, best)
        if not has_found_fault:
            if scaling.scaled_size == SCALED_SIZES[-1]:
                return None
            following = SCALED_SIZES[SCALED_SIZES.index(scaling.scaled_size) + 1]
            scaling = replace(scaling, scaled_size=following)
        return replace(self, scaling=scaling)

    def cause(self, result: Result, best: Known, clock: Stopwatch) -> str:
        if result.status == "infeasible":
            return cause_of_infeasibility(self._scaled.program, clock)
        return extreme_numbers(self.checker)

    def _second_routes(
        self, first: TwoStageCheck, clock: Stopwatch
    ) -> list[tuple[Solve, float, float]]:
        """The method, the `scaled_size` and the most seconds of each second solve in turn.

        None is given the known solution to start from. It would then agree even if it lost all.
        """
        size, (one, two, three, four) = self._given.n_entries, SECOND_SIZES
        if not first.risk:
            # If HiGHS has just solved it, a brief try by HiGHS would add next to nothing.
            is_due = 0 < size <= SMALL_MODEL and self.context.choice.get("backend") != "highs"
            return [(by_highs, one, SMALL_MODEL_SECONDS)] if is_due else []
        solve_s = self.context.settings.clock.elapsed
        brief = min(BRIEF_SECONDS + 1.5 * solve_s, clock.remaining / 3)
        quickest = by_highs if 0 < size <= LARGE_MODEL else self.method
        # Other units rest on the same guess at the sizes. The user's own rest on none.
        routes = [(quickest, one if self._scaled.is_as_written else AS_WRITTEN, brief)]
        routes.append((self.method, two, inf))
        if size:
            # If the guess at the sizes is wrong, only another solver in the user's units can agree.
            other = by_scip if self.context.choice.get("backend") == "highs" else by_highs
            routes += [(other, AS_WRITTEN, brief), (by_highs, three, inf), (by_scip, four, inf)]
        return routes

    def _lesson(self, check: TwoStageCheck, best: Known) -> tuple[Scaling, bool]:
        """The scaling that fits what a solve has shown, and whether it mends a known fault."""
        scaled, returned, point = self._scaled, check.solution, check.claim.point
        has_caps, status = scaled.is_capped.any(), check.claim.status
        is_lost = point is None and status == "cut_error"  # A relaxation may have been unbounded.
        pays_penalty = point is not None and self._pays_penalty(returned)
        scaling = self.scaling
        if example := best or returned:
            broken_by = (returned or example).broken_by
            earlier = scaling.seen.columns if scaling.seen else 0
            values = np.where(example.values, np.abs(example.values), earlier)
            scaling = replace(self._fitted(example), seen=Sizes(values, broken_by))
        if best:
            scaling = replace(scaling, cutoff=best.cost + _CUTOFF_ROOM * best.cost_size)
        scaling = replace(scaling, is_conditioned=True)

        if scaled.has_dropped_bounds and (is_lost or self._leaves_bounds(point, returned)):
            return replace(scaling, drops_bounds=False), True
        if pays_penalty or (is_lost and has_caps and best is not None and status != "infeasible"):
            return replace(scaling, penalty_ratio=scaling.penalty_ratio * _PENALTY_STEP), True
        return scaling, not scaled.resolves(scaling)

    def _pays_penalty(self, solution: CheckedSolution | None) -> bool:
        return solution is not None and bool(solution.values[self._scaled.is_capped].any())

    def _leaves_bounds(self, point: Floats | None, returned: CheckedSolution | None) -> bool:
        """Whether a returned point breaks a bound or a side that the scaling has dropped."""
        if point is None or returned is None:
            return False
        values, used = self._scaled.readings(point)[0], self._scaled.program.vectors
        moved = np.abs(values - returned.values[: len(values)]) > np.abs(values) / 1e6
        is_open = (np.isinf(used.lower) | np.isinf(used.upper)) & ~self._given.is_integer
        sides = ([each.row_lower, each.row_upper] for each in (used, self._given.vectors))
        is_dropped = np.not_equal(*map(np.isinf, sides)).any(axis=0)
        return bool(moved[is_open[: len(values)]].any() or returned.broken_by[is_dropped].any())

    def _fitted(self, solution: CheckedSolution) -> Scaling:
        # What the scenarios cost is known only in all, if it comes from a function.
        constant = abs(self._given.first_stage.cost[-1])
        paid = float(variable_costs(self._given) @ np.abs(solution.values))
        cost_size = max(solution.cost_size - constant, paid)
        return self._scaled.fitted_to(self._given, solution.values, cost_size)

    def _solution(self, point: Floats, clock: Stopwatch) -> CheckedSolution:
        """Check a method's point. Where it falls short, try its first stage with new LPs."""
        given = self._given
        if len(point) < len(given.vectors.cost):  # The LPs must check the user's function for cuts.
            return self._completed(point, clock)
        returned = self._passing(point)
        if not given.scenarios or not (returned.violation or self._pays_penalty(returned)):
            return returned
        # A solver takes a binary of 1e-9 for 0, though it may carry a flow. Then 1 may serve.
        opened = np.where(given.is_integer & (point % 1 < 0.5), np.ceil(point), point)
        with suppress(OutOfTimeError, NumericalError):
            for each in [point] if np.array_equal(point, opened) else [point, opened]:
                returned = cheaper(returned, self._completed(each, clock)) or returned
        return returned

    def _completed(self, point: Floats, clock: Stopwatch) -> CheckedSolution:
        """A point's first stage and integers, with the best values for the other variables."""
        program = replace(self._scaled.program, cut_function=None)
        if program.has_integer_recourse:
            is_fixed, used = program.is_integer, program.vectors
            lower, upper = (np.where(is_fixed, point.round(), b) for b in (used.lower, used.upper))
            program = program.with_vectors(used._replace(lower=lower, upper=upper))
        x = program.first_stage_of(point)
        with evaluator(program, clock) as evaluate:
            return self._passing(np.append(x, evaluate(x).second_stage))

    def _passing(self, point: Floats) -> CheckedSolution:
        """The first reading of a whole point that passes the check, or else the first of all."""
        boldest, careful = self._scaled.readings(point)
        if not (checked := self.checker.check(boldest)).violation:
            return checked
        return cheaper(checked, self.checker.check(careful)) or checked

    @cached_property
    def _has_improving_ray(self) -> bool:
        """Whether an LP finds a direction that the check accepts. It may use no capped variable."""
        scaled = self._scaled
        cone = self._given.recession_cone.vectors
        lower, upper = (np.where(scaled.is_capped, 0, b).clip(-1, 1) for b in cone[1:3])
        if not np.where(cone.cost > 0, lower, upper)[cone.cost != 0].any():
            return False
        model = replace(scaled.program.extensive_form.relaxation(), lower=lower, upper=upper)
        highs = new_highs(replace(model, row_lower=cone.row_lower, row_upper=cone.row_upper))
        highs.setOptionValue("presolve", "on")
        solve_with_fallbacks(highs, self.context.settings.clock)
        direction = np.array(highs.getSolution().col_value)
        return any(
            map(self.checker.is_improving_ray, scaled.readings(direction, is_direction=True))
        )

    def _cancellation(self, best: CheckedSolution) -> str:
        """A sentence if huge costs cancel, and their rounding error could hide a small one."""
        terms = np.abs(self._given.prices * best.values)
        gap = max(self.context.settings.gap, tolerances.LEAST_GAP)
        rounding = tolerances.COST_ROUNDING * best.cost_size
        if rounding <= max(gap * abs(best.cost), terms.min(initial=inf, where=terms > 0)):
            return ""
        return (
            f"Costs of {best.cost_size:.3g} in all cancel to {best.cost:.3g}, which double "
            f"precision cannot settle to within the gap of {gap:g}."
        )
