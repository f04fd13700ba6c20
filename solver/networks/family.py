"""Networks as a problem family: how the solver's entry points solve, check and show one."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.answers.answer import Answer
from solver.backends.milp import Milp
from solver.benders.method import solve_benders
from solver.family import Family, SolveContext
from solver.networks.checks.final_check import diagnose, final_check, plan_fields
from solver.networks.checks.rescaling import Rescaler
from solver.networks.extensive import extensive_model
from solver.networks.formats import load
from solver.networks.model.master import master_model
from solver.networks.model.network import Network
from solver.networks.model.problem import Plan, Problem
from solver.networks.model.scenarios import count_scenarios
from solver.networks.screen.cutting_planes import solve_topology
from solver.networks.screen.search import solve_screen
from solver.networks.subproblems.big_m import check_enumerable
from solver.networks.subproblems.source import NetworkCuts
from solver.parameters import Parameters
from solver.result import Result
from solver.support.arrays import Floats
from solver.support.memory import require_gb
from solver.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from solver.networks.checks.tables import PlanTables


class NetworkModel:
    """A network under the parameters of one solve. `solver.family.Model` describes its methods."""

    sense = "min"

    def __init__(self, network: Network, parameters: Parameters) -> None:
        self.name, self.notices = network.name, network.notices
        self._network = network
        self.parameters = parameters.resolved({"method": "screen"})

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self._network, self.parameters)

    @cached_property
    def _rescaler(self) -> Rescaler:
        return Rescaler(self._problem)

    def require_memory(self, memory_gb: float | None) -> float:
        return require_memory(self._network, self.parameters, memory_gb)

    def check(self) -> None:
        # The scaling may drop limits that stand for infinity, so it decides what is lacking.
        if self.parameters.method == "extensive" and self._rescaler.scaled.problem.lacks_big_m:
            check_enumerable(self._problem)

    def master(self) -> Milp:
        return master_model(self._problem, self._problem.n_scenarios)

    def extensive(self) -> tuple[Milp, list[str]]:
        names = [f"open{row}" for row in self._network.arc_rows[self._problem.switchable]]
        return extensive_model(self._problem, self.parameters.big_m), names

    def solve(self, context: SolveContext) -> Answer:
        parameters, settings, rescaler = self.parameters, context.settings, self._rescaler
        problem = rescaler.prepare(settings)
        context.trace.unit = problem.units.cost

        def describe(point: Floats) -> dict[str, Any]:
            plan = problem.plan_at(point)
            return plan_fields(self._network, plan.opened, plan.injections * problem.units.flow)

        settings.progress.begin(problem.units.cost, describe)
        if parameters.method == "screen":
            with settings.clock.charge("subproblem"):
                evaluator = rescaler.evaluator(problem)
            return solve_screen(evaluator, settings, context.trace)
        if parameters.method == "extensive":
            model = extensive_model(problem, parameters.big_m, settings.clock)
            answer = context.backend.solve(model, settings, None).answer(model)
            return rescaler.polished(answer, settings)
        with settings.clock.charge("subproblem"):
            source = NetworkCuts(problem, parameters, settings.clock, rescaler.evaluator)
        start = None
        if parameters.warm_start:
            plan = solve_topology(rescaler.evaluator(problem), (), settings).plan
            start = None if plan is None else problem.point_of(plan)
        answer = solve_benders(master_model(problem, problem.n_scenarios), source, context, start)
        return rescaler.polished(answer, settings)

    def verify(self, answer: Answer, context: SolveContext, clock: Stopwatch) -> Result:
        return final_check(self._rescaler, answer, self.parameters, context.settings, clock)

    def rescale(self, answer: Answer) -> bool:
        return self._rescaler.rescale()

    def auto_is_faster(self) -> bool:
        # With more switches, screening finds good plans but seldom a proof.
        return self.parameters.method != "screen" and self.parameters.max_switches <= 3

    # Showing a plan loads pandas or matplotlib, which a solve does without.

    def explain(self, result: Result) -> list[tuple[str, str]]:
        from solver.networks.checks.summary import summarise_plan

        if result.objective is None:
            return []
        return summarise_plan(self._problem, self._plan(result), self.tables(result))

    def tables(self, result: Result) -> "PlanTables":
        """The plan of `result` as DataFrames."""
        from solver.networks.checks.tables import tables_of

        return tables_of(self._problem, self._plan(result))

    def check_drawable(self, path: Path) -> None:
        from solver.networks.drawing.draw import check_drawable

        check_drawable(self._network, path)

    def draw(self, result: Result, path: Path | None) -> "Figure":
        from solver.networks.drawing.draw import Marks, draw

        marks = Marks()
        if result.objective is not None:
            worst = self.tables(result).overloads.drop_duplicates("row").set_index("row")
            arcs = np.searchsorted(self._network.arc_rows, worst.index).tolist()
            marks = Marks(
                self._plan(result).opened, dict(zip(arcs, worst["overload"], strict=True))
            )
        elif result.status == "infeasible":
            cause = diagnose(self._rescaler, Stopwatch())
            marks = Marks(lost=cause.failed, limited=cause.limited)
        return draw(self._network, path, marks)

    def _plan(self, result: Result) -> Plan:
        from solver.networks.checks.tables import plan_from

        return plan_from(self._problem, result.opened, result.dispatch)


def require_memory(network: Network, parameters: Parameters, memory_gb: float | None) -> float:
    """Return the GB of the dense arrays at their peak, or raise an InputError if that is too much.

    The MIP solver's tree comes on top, and cannot be foreseen.
    """
    n, m, s = network.n_nodes, network.n_arcs, count_scenarios(network, parameters.scenarios)
    switchable = int(network.switchable.sum())
    most_failed = max((len(scenario.failed) for scenario in network.scenarios or ()), default=0)
    removed = min(parameters.max_switches, switchable) + max(most_failed, 2)
    # The factorisation, the updates for recent topologies, and the big-M values.
    numbers = 2 * m * m + 2 * m * n + 20 * s * removed**2 + 2 * s * m
    if parameters.method == "benders":
        # A pool with a cut per scenario, its copies in a filter, and their distances.
        numbers += 3 * s * (switchable + len(network.injection_node) + s)
    elif parameters.method == "screen":
        # One topology's children, and its ancestors. Processes share only the factorisation.
        numbers += 6 * s * switchable * (parameters.max_switches > 0) + 4 * m * m
    elif parameters.method == "extensive":
        numbers += 400 * s * m  # Six sparse rows per arc, held by Python and by the solver.
    size = f"{n} nodes, {m} arcs, scenarios = {parameters.scenarios!r}"
    return require_gb(numbers, memory_gb, network.name, size)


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
