"""Two-stage problems as a problem family: how they are solved, checked and described."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from solver.answers.answer import Answer, scaled
from solver.answers.verdict import SolutionCheck, decide_status
from solver.backends.milp import Milp
from solver.errors import InputError, NumericalError
from solver.family import Family, Method, SolveContext
from solver.parameters import Parameters
from solver.result import Result
from solver.stochastic.auto import TwoStageAuto, automatic_parameters
from solver.stochastic.benders import FirstStageAnswer, TwoStageBenders
from solver.stochastic.extensive import TwoStageExtensive
from solver.stochastic.master import cause_of_infeasibility
from solver.stochastic.problem import TwoStageProblem
from solver.stochastic.program import Program
from solver.stochastic.scaling import SCALED_SIZE, ScaledProgram, Scaling, first_scaling, fits
from solver.stochastic.smps.files import is_smps
from solver.stochastic.smps.instance import SmpsInstance, read_smps
from solver.stochastic.stabilised import STABILISE
from solver.stochastic.validation import in_users_order, standard_form
from solver.stochastic.verification import CheckedSolution, Checker, has_improving_ray
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.memory import require_gb
from solver.support.stopwatch import OutOfTimeError, Stopwatch

METHODS: dict[str, Method[Program]] = {
    "benders": TwoStageBenders(STABILISE),
    "extensive": TwoStageExtensive(),
}
METHODS["auto"] = TwoStageAuto(METHODS)

_SHOWN_VARIABLES = 12
_NUMBERS_PER_ENTRY = 10
"""The memory that a variable, row or matrix entry takes in our arrays."""
_LARGEST_SCALED_SIZE = 2.0**12


class TwoStageModel:
    """A two-stage problem under the parameters of one solve. `solver.family.Model` has its docs."""

    def __init__(
        self, problem: TwoStageProblem, parameters: Parameters, notices: Sequence[str] = ()
    ) -> None:
        self.name, self.sense, self.notices = problem.name, problem.sense, notices
        self._problem, self._given = problem, parameters
        self.method = METHODS[parameters.method]
        self._sign = 1.0 if problem.sense == "min" else -1.0
        self._scaling: Scaling | None = None
        self._scaled: ScaledProgram | None = None
        self._latest: CheckedSolution | None = None
        self._best: CheckedSolution | None = None
        """The cheapest feasible solution that any solve or check has found."""

    @cached_property
    def choice(self) -> dict[str, Any]:
        return self.method.choose(self._program)

    @cached_property
    def parameters(self) -> Parameters:
        return self._given.resolved(self.choice)

    @cached_property
    def _program(self) -> Program:
        try:
            program = standard_form(self._problem, self._given)
            self.method.check(program, self._given)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return program

    @property
    def _n_groups(self) -> int:
        n_scenarios = self._program.n_scenarios
        return min(self.parameters.cut_groups or n_scenarios, n_scenarios)

    @cached_property
    def _names(self) -> list[str]:
        given = list(map(str, self._problem.first_stage.names))
        return given or [f"x{index}" for index in range(len(self._program.order))]

    def require_memory(self, memory_gb: float | None) -> float:
        self._require_memory_to_build(memory_gb)
        program = self._program
        slopes = 4 * program.n_scenarios * program.n_first
        numbers = _NUMBERS_PER_ENTRY * program.n_entries + slopes
        numbers += self.method.memory(program, self.parameters)
        return require_gb(numbers, memory_gb, self.name, f"{program.n_scenarios} scenarios")

    def _require_memory_to_build(self, memory_gb: float | None) -> None:
        """The program has several vectors for each scenario, even where the user shares them."""
        if self._given.scenarios == "n-1":
            given = self._problem.scenarios
            size = sum(np.size(getattr(s, "cost", 0)) for s in given)
            require_gb(
                Method.NUMBERS_IN_SOLVER * size, memory_gb, self.name, f"{len(given)} scenarios"
            )

    def _require_memory_for_filter(self, memory_gb: float | None) -> None:
        """A filter may build a dense cut for every θ, copies of those, and all their distances."""
        size = self._n_groups
        reason = f"for a filter to compare {size} cuts; set cut_groups, or use the strategy default"
        require_gb(3 * size * (self._program.n_first + 2 * size), memory_gb, self.name, reason)

    def check(self) -> None:
        _ = self._program

    def mip(self) -> Milp | None:
        return self.method.mip(self._program, self.parameters)

    def extensive(self) -> tuple[Milp, list[str]]:
        """The extensive form minimises, so a profit appears as a negative cost."""
        return self._program.extensive_form, [self._names[i] for i in self._program.order]

    def solve(self, context: SolveContext) -> Answer:
        clock = context.settings.clock
        if context.strategy.filter is not None:
            self._require_memory_for_filter(context.settings.memory_gb)
        with clock.charge(
            "subproblem" if METHODS[self.parameters.method].uses_filter else "master"
        ):
            self._scaling = self._scaling or first_scaling(self._program, clock)
            self._scaled = self._scaling.apply(self._program)
        context.trace.unit = self._sign * self._scaled.cost_unit
        unscale, first_stage_of = self._scaled.unscale, self._program.first_stage_of
        context.settings.progress.begin(
            context.trace.unit, lambda z: self._fields(unscale(first_stage_of(z)))
        )
        answer = self.method.solve(self._scaled.program, context)
        if answer.status != "unbounded":
            return answer
        if not self._program.scenarios:
            if self._scaled.is_relaxed:
                return Answer("cut_error", message="The first stage needs its large bounds.")
            raise InputError("The first stage alone is unbounded. Give its variables bounds.")
        # Only the LP relaxation is known to be unbounded. The problem is too if it is feasible.
        silent = replace(
            context, trace=replace(context.trace, listener=None, rows=[], cut_log=None)
        )
        found = self.method.solve(self._scaled.program.without_costs(), silent)
        status = found.status if found.point is None else "unbounded"
        return replace(found, status=status, objective=None, bound=None, best_seen=None)

    def verify(self, answer: Answer, context: SolveContext, clock: Stopwatch) -> Result:
        program, solved = self._program, self._scaled
        if solved is None:
            return decide_status(answer, None, context.settings.gap)
        checker = Checker(program, self._names)
        self._latest = None
        if answer.point is not None:
            self._latest = self._check_solution(checker, solved, answer, clock)
            self._keep_if_best(self._latest)
        solution = self._best or self._latest
        if answer.status.endswith("_limit") and solution:
            if solution.violation and solved.is_relaxed:
                solution = None  # It breaks a bound that the solve had dropped.
            elif not fits(solved, solution.scaling, program):
                answer = replace(answer, bound=None)

        # Gurobi can call an unbounded extensive form optimal. Benders starts from a proven bound.
        may_be_unbounded = answer.status == "optimal" and not isinstance(answer, FirstStageAnswer)
        try:
            if answer.status == "unbounded" or may_be_unbounded:
                if self._best and has_improving_ray(program, solved, clock):
                    return Result("unbounded")
                if answer.status == "unbounded":
                    message = "The solver claimed unboundedness, which the check did not confirm."
                    answer, self._latest = Answer("cut_error", message=message), None
        except OutOfTimeError:
            answer = Answer("time_limit", message="The time ran out before the bound was checked.")

        if answer.status in ("optimal", "infeasible"):
            scaling = solution.scaling if solution else solved.scaling
            self._keep_if_best(checker.cheapest_rival(scaling, self._best, clock))
            solution = self._best or solution
        if answer.status == "optimal" and self._best:
            answer = self._refute_if_unresolved(answer, solved, self._best)
        # What the method saw was priced with capped costs, so only checked solutions count.
        best_seen = self._best.cost if self._best else None
        claim = replace(answer.times(solved.cost_unit), best_seen=best_seen)
        check, has_options = self._as_check(solution), bool(self.parameters.solver_options)
        result = decide_status(claim, check, context.settings.gap, may_stop_early=has_options)

        message = result.message
        if result.status == "infeasible":
            message = cause_of_infeasibility(solved.program, clock)
        elif result.status == "cut_error":
            message = f"{message} {checker.extreme_numbers()}".strip()
        objective, bound = scaled(result.objective, self._sign), scaled(result.bound, self._sign)
        return replace(result, objective=objective, bound=bound, message=message)

    def rescale(self, answer: Answer) -> bool:
        solved, latest = self._scaled, self._latest
        if solved is None:
            return False
        old = solved.scaling
        if latest is None and solved.is_relaxed and answer.status != "infeasible":
            # The relaxed problem may be unbounded where the user's is not.
            if old.drops_bounds:
                self._scaling = replace(old, drops_bounds=False)
                return True
            if solved.is_capped.any():
                self._scaling = replace(old, cost_size=old.cost_size * old.penalty_ratio)
                return True
        pays_penalty = latest is not None and latest.values[solved.is_capped].any()
        is_instructive = pays_penalty or (latest is not None and bool(latest.violation))
        seen = latest if is_instructive else self._best or latest
        new = replace(seen.scaling if seen else old, drops_bounds=True)
        if pays_penalty:
            new = replace(new, penalty_ratio=old.penalty_ratio * 32)
        elif seen is None or fits(solved, new, self._program):
            # The sizes were right, so only tighter tolerances can help. Larger numbers give that.
            size = 8 * old.scaled_size if old.scaled_size else SCALED_SIZE
            if size > _LARGEST_SCALED_SIZE:
                return False
            new = replace(new, scaled_size=size)
        self._scaling = new
        return True

    def auto_is_faster(self) -> bool:
        chosen, auto = self.parameters, automatic_parameters(self._program)
        if auto.get("method") == "extensive":
            return False  # It only avoids decomposing a problem that gains nothing from that.
        return chosen.method == "extensive" or ("stabilise" in auto and not chosen.stabilise)

    def explain(self, result: Result) -> list[tuple[str, str]]:
        if result.objective is None:
            return []
        chosen = [f"{n} = {v:.8g}" for n, v in zip(self._names, result.solution, strict=True) if v]
        if len(chosen) > _SHOWN_VARIABLES:
            chosen[_SHOWN_VARIABLES:] = [f"and {len(chosen) - _SHOWN_VARIABLES} more"]
        costs = np.asarray(self._problem.first_stage.cost, float)
        own = float(costs @ result.solution) + self._problem.constant
        return [
            ("solution", ", ".join(chosen) or "all zero"),
            ("parts", f"first stage {own:.8g}, scenarios {result.objective - own:.8g}"),
        ]

    def check_drawable(self, path: Path) -> NoReturn:
        raise InputError(f"{self.name} is not a network, so it cannot be drawn.")

    def draw(self, result: Result, path: Path) -> None:
        self.check_drawable(path)

    def _check_solution(
        self, checker: Checker, solved: ScaledProgram, answer: Answer, clock: Stopwatch
    ) -> CheckedSolution:
        """Check the method's own solution, with new LPs only where they could lower its cost."""
        assert answer.point is not None
        if not isinstance(answer, FirstStageAnswer):
            checked = checker.check(solved, answer.point)
        elif self._program.cut_function and self._program.scenarios:
            # The problem has both LPs and a function for cuts, so the LPs must check the function.
            return checker.evaluate(solved, answer.point, clock)
        else:
            checked = checker.check(solved, answer.point, answer.evaluation)
            if not checked.values[solved.is_capped].any():
                return checked
        with suppress(OutOfTimeError, NumericalError):
            fitted = checked.scaling.apply(self._program)
            again = checker.evaluate(fitted, checked.values / fitted.column_unit, clock)
            if not again.violation and (checked.violation or again.cost < checked.cost):
                return again
        return checked

    def _keep_if_best(self, solution: CheckedSolution | None) -> None:
        """Keep a feasible solution if it is cheaper by more than rounding error can explain."""
        if solution is None or solution.violation:
            return
        best, error = self._best, tolerances.COST_ROUNDING
        margin = 2 * error * solution.cost_size
        if best is None or solution.cost + margin < best.cost + error * best.cost_size:
            self._best = solution

    def _refute_if_unresolved(
        self, answer: Answer, solved: ScaledProgram, best: CheckedSolution
    ) -> Answer:
        """A bound means nothing if the costs that decide it were below the solver's tolerances."""
        if not fits(solved, best.scaling, self._program):
            message = (
                "The costs or quantities that occur are too small for the scaling of the solve."
            )
            return replace(answer, status="cut_error", message=message)
        usual = best.scaling.sizes.columns[best.scaling.template.places_of(self._program)[1]]
        terms = np.abs(self._program.vectors.cost * best.values)[np.abs(best.values) > usual / 1e6]
        least, size = terms[terms > 0].min(initial=inf), best.scaling.cost_size
        gap = max(self.parameters.gap, tolerances.LEAST_GAP)
        rounding = tolerances.COST_ROUNDING * size
        if gap * abs(best.cost) < rounding and gap * least < rounding / 1000:
            message = (
                f"Costs of {size:.3g} in all cancel to {best.cost:.3g}, which double precision "
                f"cannot settle to within the gap of {gap:g}."
            )
            return replace(answer, status="cut_error", message=message)
        return answer

    def _as_check(self, solution: CheckedSolution | None) -> SolutionCheck | None:
        if solution is None:
            return None
        fields = self._fields(solution.values)
        return SolutionCheck(solution.cost, solution.cost_size, fields, solution.violation)

    def _fields(self, values: Floats) -> dict[str, Any]:
        """The fields of `Result` that hold a solution, given its values in the user's units."""
        return {"solution": tuple(in_users_order(values, self._program.order).tolist())}


def _model(instance: SmpsInstance | TwoStageProblem, parameters: Parameters) -> TwoStageModel:
    if isinstance(instance, TwoStageProblem):
        return TwoStageModel(instance, parameters)
    # An SMPS problem is sampled as it is built, since the whole may be too large to list.
    problem = instance.problem(parameters.scenarios, parameters.relax_recourse)
    return TwoStageModel(
        problem, parameters.model_copy(update={"scenarios": "n-1"}), instance.notices
    )


TWO_STAGE = Family(
    name="stochastic",
    plural="two-stage problems",
    types=(SmpsInstance, TwoStageProblem),
    reads=lambda source: not isinstance(source, Mapping) and is_smps(Path(source)),
    load=lambda path: read_smps(Path(path)),
    model=_model,
    methods=METHODS,
    reference_parameters={"method": "extensive", "backend": "scip"},
)
