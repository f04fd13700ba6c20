"""The door to the networks: everything that the entry points may ask of one."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver.answers.answer import Answer
from solver.answers.verdict import SolutionCheck, decide_status
from solver.backends.milp import Milp
from solver.benders.method import solve_benders
from solver.family import Family, SolveContext
from solver.networks.checks.appraisal import appraise
from solver.networks.checks.cause import find_cause
from solver.networks.checks.second_opinion import with_second_opinion
from solver.networks.extensive import extensive_model
from solver.networks.formats import load
from solver.networks.model.master import master_model
from solver.networks.model.memory import require_memory
from solver.networks.model.network import Network
from solver.networks.model.problem import Plan, Problem
from solver.networks.model.scaling import in_safe_units
from solver.networks.screen.search import solve_screen, solve_unswitched
from solver.networks.subproblems.big_m import check_enumerable
from solver.networks.subproblems.source import NetworkCuts
from solver.parameters import Parameters
from solver.result import Result
from solver.support import tolerances
from solver.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    from solver.networks.checks.tables import PlanTables


class NetworkModel:
    sense = "min"

    def __init__(self, network: Network, parameters: Parameters) -> None:
        self.name, self.notices = network.name, network.notices
        self._network = network
        self._parameters = parameters

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self._network, self._parameters)

    @cached_property
    def _scaled(self) -> tuple[Problem, float]:
        return in_safe_units(self._problem)

    def require_memory(self, memory_gb: float | None) -> float:
        return require_memory(self._network, self._parameters, memory_gb)

    def check(self) -> None:
        if self._problem.lacks_big_m and self._parameters.method == "extensive":
            check_enumerable(self._problem)

    def master(self) -> Milp:
        return master_model(self._problem, self._problem.n_scenarios)

    def extensive(self) -> tuple[Milp, list[str]]:
        names = [f"open{row}" for row in self._network.arc_rows[self._problem.switchable]]
        return extensive_model(self._problem, self._parameters.big_m), names

    def solve(self, job: SolveContext) -> Answer:
        problem, job.trace.unit = self._scaled
        parameters, settings = self._parameters, job.settings
        if parameters.method == "screen":
            return solve_screen(problem, settings, job.trace)
        if parameters.method == "extensive":
            model = extensive_model(problem, parameters.big_m, settings.clock)
            return job.backend.solve(model, settings, None).answer(model)
        with settings.clock.charge("subproblem"):
            source = NetworkCuts(problem, parameters, settings.clock)
        start = solve_unswitched(problem, settings).point if parameters.warm_start else None
        return solve_benders(master_model(problem, problem.n_scenarios), source, job, start)

    def verify(self, answer: Answer, job: SolveContext, clock: Stopwatch) -> Result:
        problem, (scaled, unit) = self._problem, self._scaled
        if self._parameters.method != "screen":
            answer = with_second_opinion(scaled, answer, job.settings)
        check = None
        if answer.point is not None:
            found = appraise(problem, problem.plan_at(answer.point))
            violation = ""
            if found.excess > tolerances.FINAL_FEASIBILITY:
                violation = f"The returned solution breaks hard limits by {found.excess:.3g}."
            size = abs(found.cost) + 5e3 * problem.n_scenarios * min(unit, 1)
            check = SolutionCheck(found.cost, size, found.solution, violation)
        result = decide_status(answer.times(unit), check, job.settings.gap)
        if result.status == "infeasible":
            result = replace(result, message=find_cause(problem).message)
        return result

    def rescale(self, answer: Answer) -> bool:
        return False

    # Showing a plan loads pandas or matplotlib, which a solve does without.

    def explain(self, result: Result) -> list[tuple[str, str]]:
        from solver.networks.checks.story import story

        if result.objective is None:
            return []
        return story(self._problem, self._plan(result), self.tables(result))

    def tables(self, result: Result) -> "PlanTables":
        from solver.networks.checks.tables import tables_of

        return tables_of(self._problem, self._plan(result))

    def check_drawable(self, path: Path) -> None:
        from solver.networks.drawing.draw import check_drawable

        check_drawable(self._network, path)

    def draw(self, result: Result, path: Path) -> None:
        from solver.networks.drawing.draw import Marks, draw

        marks = Marks()
        if result.objective is not None:
            worst = self.tables(result).overloads.drop_duplicates("row").set_index("row")
            arcs = np.searchsorted(self._network.arc_rows, worst.index).tolist()
            marks = Marks(
                self._plan(result).opened, dict(zip(arcs, worst["overload"], strict=True))
            )
        elif result.status == "infeasible":
            cause = find_cause(self._problem)
            marks = Marks(lost=cause.failed, limited=cause.limited)
        draw(self._network, path, marks)

    def _plan(self, result: Result) -> Plan:
        from solver.networks.checks.tables import plan_from

        return plan_from(self._problem, result.opened, result.dispatch)


def _model(instance: load.Instance | Network, parameters: Parameters) -> NetworkModel:
    if isinstance(instance, load.Instance):
        instance = instance.network(
            parameters.susceptance,
            parameters.angle_limit,
            parameters.outage_rating,
            parameters.cost_segments,
        )
    return NetworkModel(instance, parameters)


NETWORKS = Family(
    name="networks",
    plural="networks",
    types=(load.Instance, Network),
    reads=lambda source: True,  # Its reader explains what is wrong with any other file.
    load=load.load_instance,
    model=_model,
    reference_parameters={"method": "screen"},
)
