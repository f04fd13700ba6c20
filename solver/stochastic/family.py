"""The door to two-stage problems: everything that the entry points may ask of one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np

from solver.answers.answer import Answer, scaled
from solver.answers.verdict import SolutionCheck, decide_status
from solver.backends.milp import Milp
from solver.benders.method import solve_benders
from solver.errors import InputError, NumericalError
from solver.family import Family, SolveContext
from solver.parameters import Parameters
from solver.result import Result
from solver.stochastic.extensive import extensive_model
from solver.stochastic.master import best_cases, bounded_master, with_estimates
from solver.stochastic.problem import TwoStageProblem
from solver.stochastic.program import Evaluation, Program, in_users_order
from solver.stochastic.scenario_lps import scenario_lps
from solver.stochastic.smps.files import is_smps
from solver.stochastic.smps.instance import SmpsInstance, read_smps
from solver.stochastic.source import ProgramCuts
from solver.support.arrays import Floats
from solver.support.memory import require_gb
from solver.support.stopwatch import Stopwatch

_SHOWN = 12


class StochasticModel:
    def __init__(
        self, problem: TwoStageProblem, parameters: Parameters, notices: Sequence[str] = ()
    ) -> None:
        self.name = problem.name
        self._problem, self._parameters, self.notices = problem, parameters, notices
        self.sense = problem.sense

    @cached_property
    def _program(self) -> Program:
        try:
            if self._parameters.method == "screen":
                raise InputError('method = "screen" is for networks. Use "benders" or "extensive".')
            if self._parameters.method == "extensive" and not len(self._problem.scenarios):
                raise InputError("its cuts come from a function, so it has no extensive form.")
            return Program.of(self._problem, self._parameters)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def require_memory(self, memory_gb: float | None) -> float:
        program = self._program
        size, width = program.n_scenarios, len(program.first_stage.cost)
        entries = sum(
            s.lp.matrix.nnz + s.technology.nnz + sum(s.lp.matrix.shape) for s in program.scenarios
        )
        # LPs as HiGHS holds them; a pool with a cut per scenario, its copies and their distances.
        numbers = 40 * entries + 3 * size * (width + 2 * size) * (
            self._parameters.method == "benders"
        )
        return require_gb(numbers, memory_gb, self.name, f"{size} scenarios")

    def check(self) -> None:
        _ = self._program

    def master(self) -> Milp:
        return with_estimates(self._program.first_stage, np.zeros(self._program.n_scenarios))

    def extensive(self) -> tuple[Milp, list[str]]:
        """It minimises, so a profit is a negative cost."""
        program, names = self._program, self._names
        model = extensive_model(program)
        return replace(model, cost=model.cost * abs(program.unit)), [
            names[i] for i in program.order
        ]

    def solve(self, job: SolveContext) -> Answer:
        job.trace.unit = self._program.unit
        answer = _solve(self._program, job)
        if answer.status != "unbounded":
            return answer
        # That is only known of its LP relaxation, and is true of it if it has any plan at all.
        answer = _solve(
            _at_no_cost(self._program),
            replace(job, trace=replace(job.trace, listener=None, rows=[])),
        )
        status = "unbounded" if answer.point is not None else answer.status
        return Answer(status, None, None, None, answer.nodes)

    def verify(self, answer: Answer, job: SolveContext, clock: Stopwatch) -> Result:
        program, unit = self._program, abs(self._program.unit)
        # Gurobi can call an unbounded model optimal. Given a plan, the LP relaxation decides.
        is_unchecked = self._parameters.method == "extensive" and answer.point is not None
        if is_unchecked and bounded_master(program, Stopwatch()) == "unbounded":
            answer = Answer("unbounded", None, None, None, answer.nodes)
        found = None if answer.point is None else self._appraise(program.plan_at(answer.point))
        result = decide_status(answer.times(unit), found, job.settings.gap)
        sign = np.sign(program.unit).item()
        return replace(
            result,
            objective=scaled(result.objective, sign),
            bound=scaled(result.bound, sign),
            message=self._cause() if result.status == "infeasible" else result.message,
        )

    def rescale(self, answer: Answer) -> bool:
        return False

    def explain(self, result: Result) -> list[tuple[str, str]]:
        if result.objective is None:
            return []
        chosen = [f"{n} = {v:.8g}" for n, v in zip(self._names, result.solution, strict=True) if v]
        more = [f"and {len(chosen) - _SHOWN} more"] * (len(chosen) > _SHOWN)
        own = (
            float(np.asarray(self._problem.first_stage.cost, float) @ result.solution)
            + self._problem.constant
        )
        return [
            ("solution", ", ".join(chosen[:_SHOWN] + more) or "all zero"),
            ("parts", f"first stage {own:.8g}, scenarios {result.objective - own:.8g}"),
        ]

    def check_drawable(self, path: Path) -> NoReturn:
        raise InputError(f"{self.name} is not a network, so it cannot be drawn.")

    def draw(self, result: Result, path: Path) -> None:
        self.check_drawable(path)

    @cached_property
    def _names(self) -> list[str]:
        given = list(map(str, self._problem.first_stage.names))
        return given or [f"x{index}" for index in range(len(self._program.order))]

    def _appraise(self, plan: Floats) -> SolutionCheck:
        """From new LPs, if there are any."""
        program, first = self._program, self._program.first_stage
        lps = replace(program, own_cuts=None) if program.scenarios else program
        with _evaluator(lps, Stopwatch(), threads=1) as evaluate:
            found, activity = evaluate(plan), first.matrix @ plan
        errors = [
            found.values[found.infeasible],
            activity - activity.clip(first.row_lower, first.row_upper),
            plan - plan.clip(first.lower, first.upper),
        ]
        cost = float(first.cost @ plan + found.values.sum()) * abs(program.unit)
        solution = tuple(in_users_order(plan, program.order).tolist())
        excess = float(np.abs(np.concatenate(errors)).max())
        violation = f"The solution breaks hard limits by {excess:.3g}." if excess > 5e-5 else ""
        size = abs(cost) + 5e3 * program.n_scenarios * min(abs(program.unit), 1)
        return SolutionCheck(cost, size, {"solution": solution}, violation)

    def _cause(self) -> str:
        program = _at_no_cost(self._program)
        if (
            bounded_master(replace(program, scenarios=[], best_case=np.zeros(1)), Stopwatch())
            == "infeasible"
        ):
            return "The first stage's own rows and bounds allow no plan. Loosen them."
        if program.scenarios:
            with suppress(NumericalError):
                found = best_cases(program.first_stage, program.scenarios, Stopwatch())
                if len(alone := np.flatnonzero(found.infeasible)):
                    return (
                        f"No first stage makes scenario {alone[0] + 1} feasible ({len(alone)} of "
                        f"{len(program.scenarios)} are such). Give its rows some slack, at a price."
                    )
        whole = " in whole numbers" * bool(program.first_stage.n_discrete)
        return f"No one first stage{whole} serves all scenarios. Give their rows slack, at a price."


def _solve(program: Program, job: SolveContext) -> Answer:
    settings = job.settings
    if job.parameters.method == "extensive":
        model = extensive_model(program)
        return job.backend.solve(model, settings, None).answer(model)
    with settings.clock.charge("subproblem"):
        master = bounded_master(program, settings.clock, settings.threads)
    if isinstance(master, str):
        return Answer(master, None, None, None, 0)
    with _evaluator(program, settings.clock, settings.threads) as evaluate:
        return solve_benders(master, ProgramCuts(program, evaluate), job)


def _evaluator(
    program: Program, clock: Stopwatch, threads: int
) -> AbstractContextManager[Callable[[Floats], Evaluation]]:
    if program.own_cuts:
        return nullcontext(program.own_cuts)
    return scenario_lps(program.scenarios, clock, threads)


def _at_no_cost(program: Program) -> Program:
    def free(model: Milp) -> Milp:
        return replace(model, cost=0 * model.cost)

    scenarios = [replace(each, lp=free(each.lp)) for each in program.scenarios]
    first = replace(free(program.first_stage), may_be_unbounded=False)
    return Program(first, program.order, scenarios, None, None, program.unit)


def _model(instance: SmpsInstance | TwoStageProblem, parameters: Parameters) -> StochasticModel:
    if isinstance(instance, TwoStageProblem):
        return StochasticModel(instance, parameters)
    # An SMPS problem is sampled as it is built, since the whole may be too large to list.
    problem = instance.problem(parameters.scenarios, parameters.relax_recourse)
    return StochasticModel(
        problem, parameters.model_copy(update={"scenarios": "n-1"}), instance.notices
    )


TWO_STAGE = Family(
    name="stochastic",
    plural="two-stage problems",
    types=(SmpsInstance, TwoStageProblem),
    reads=lambda source: not isinstance(source, Mapping) and is_smps(Path(source)),
    load=lambda path: read_smps(Path(path)),
    model=_model,
    reference_parameters={"method": "extensive", "backend": "scip"},
)
