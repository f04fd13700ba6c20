"""Two-stage problems as a problem family: how they are solved, checked and described."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from solver.backends.milp import Milp
from solver.errors import InputError
from solver.family import Family, Method, Model, SolveContext
from solver.parameters import Parameters
from solver.result import Result
from solver.stochastic.auto import TwoStageAuto, automatic_parameters, decomposes
from solver.stochastic.benders import TwoStageBenders
from solver.stochastic.extensive import TwoStageExtensive
from solver.stochastic.pilot import first_scaling
from solver.stochastic.problem import TwoStageProblem
from solver.stochastic.program import Program
from solver.stochastic.risk import Extremes
from solver.stochastic.smps.files import is_smps
from solver.stochastic.smps.instance import SmpsInstance, read_smps
from solver.stochastic.solution import Checker
from solver.stochastic.solving import ScaledTwoStage
from solver.stochastic.stabilised import STABILISE
from solver.stochastic.validation import standard_form
from solver.support.memory import require_gb

METHODS: dict[str, Method[Program]] = {
    "benders": TwoStageBenders(STABILISE),
    "extensive": TwoStageExtensive(),
}
METHODS["auto"] = TwoStageAuto(METHODS)

_SHOWN_VARIABLES = 12
_NUMBERS_PER_ENTRY = 10
"""The memory that a variable, row or matrix entry takes in our arrays."""


class TwoStageModel(Model[Program]):
    """A two-stage problem under the parameters of one solve."""

    def __init__(
        self, stated: TwoStageProblem, parameters: Parameters, notices: Sequence[str] = ()
    ) -> None:
        super().__init__(stated.name, notices, METHODS[parameters.method], parameters, stated.sense)
        self._stated = stated

    @cached_property
    def problem(self) -> Program:
        try:
            program = standard_form(self._stated, self.given)
            self.method.check(program, self.given)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return program

    @cached_property
    def _names(self) -> list[str]:
        given = list(map(str, self._stated.first_stage.names))
        return given or [f"x{index}" for index in range(len(self.problem.order))]

    def require_memory(self, memory_gb: float | None) -> float:
        self._require_memory_to_build(memory_gb)
        program = self.problem
        slopes = 4 * program.n_scenarios * program.n_first
        numbers = _NUMBERS_PER_ENTRY * program.n_entries + slopes
        numbers += self.method.memory(program, self.parameters)
        return require_gb(numbers, memory_gb, self.name, f"{program.n_scenarios} scenarios")

    def _require_memory_to_build(self, memory_gb: float | None) -> None:
        """The program has several vectors for each scenario, even where the user shares them."""
        if self.given.scenarios == "n-1":
            given = self._stated.scenarios
            size = sum(np.size(getattr(s, "cost", 0)) for s in given)
            require_gb(
                Method.NUMBERS_IN_SOLVER * size, memory_gb, self.name, f"{len(given)} scenarios"
            )

    def _require_memory_for_filter(self, memory_gb: float | None) -> None:
        """A filter may build a dense cut for every θ, copies of those, and all their distances."""
        n_scenarios = self.problem.n_scenarios
        size = min(self.parameters.cut_groups or n_scenarios, n_scenarios)
        reason = f"for a filter to compare {size} cuts; set cut_groups, or use the strategy default"
        require_gb(3 * size * (self.problem.n_first + 2 * size), memory_gb, self.name, reason)

    def extensive(self) -> tuple[Milp, list[str]]:
        """The extensive form minimises, so a profit appears as a negative cost."""
        return self.problem.extensive_form, [self._names[i] for i in self.problem.order]

    def scaled(self, context: SolveContext) -> ScaledTwoStage:
        program, clock = self.problem, context.settings.clock
        if context.strategy.filter is not None:
            self._require_memory_for_filter(context.settings.memory_gb)
        with clock.charge(
            "subproblem" if METHODS[self.parameters.method].uses_filter else "master"
        ):
            extremes = Extremes.of(program)
            scaling, is_unbounded = first_scaling(program, extremes, clock)
        checker, sign = Checker(program, self._names), 1 if self.sense == "min" else -1
        solve = self.method.solve
        return ScaledTwoStage(checker, extremes, scaling, solve, context, sign, is_unbounded)

    def auto_is_faster(self) -> bool:
        if not decomposes(self.problem):
            return False  # It would only avoid a decomposition that gains nothing.
        stabilises = "stabilise" in automatic_parameters(self.problem)
        is_extensive = isinstance(self.method, TwoStageExtensive)
        return is_extensive or (stabilises and not self.parameters.stabilise)

    def explain(self, result: Result) -> list[tuple[str, str]]:
        if result.objective is None:
            return []
        chosen = [f"{n} = {v:.8g}" for n, v in zip(self._names, result.solution, strict=True) if v]
        if len(chosen) > _SHOWN_VARIABLES:
            chosen[_SHOWN_VARIABLES:] = [f"and {len(chosen) - _SHOWN_VARIABLES} more"]
        costs = np.asarray(self._stated.first_stage.cost, float)
        own = float(costs @ result.solution) + self._stated.constant
        return [
            ("solution", ", ".join(chosen) or "all zero"),
            ("parts", f"first stage {own:.8g}, scenarios {result.objective - own:.8g}"),
        ]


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
