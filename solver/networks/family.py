"""Networks as a problem family: how the solver's entry points solve, check and show one."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver.backends.milp import Milp
from solver.errors import InputError
from solver.family import Family, Method, Model, SolveContext
from solver.networks import methods
from solver.networks.formats import load
from solver.networks.model.authors import by_authors_rules
from solver.networks.model.network import Network
from solver.networks.model.problem import Plan
from solver.networks.solving import ScaledNetwork, diagnose
from solver.parameters import Parameters
from solver.result import Result
from solver.support.memory import require_gb
from solver.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from solver.networks.display.tables import PlanTables

METHODS: dict[str, Method[methods.Grid]] = {
    "benders": methods.NetworkBenders(
        methods.FIX_SWITCHES, methods.ROOT_CUT, methods.WARM_START, methods.BATCHES
    ),
    "extensive": methods.NetworkExtensive(),
    "screen": methods.Screen(),
    "auto": methods.NetworkAuto(),
}


class NetworkModel(Model[methods.Grid]):
    """A network under the parameters of one solve."""

    def __init__(self, network: Network, parameters: Parameters) -> None:
        super().__init__(network.name, network.notices, METHODS[parameters.method], parameters)
        self._network = network

    @cached_property
    def problem(self) -> methods.Grid:
        return methods.Grid(self._network, self.given)

    def require_memory(self, memory_gb: float | None) -> float:
        network, parameters = self._network, self.parameters
        n, m, s = network.n_nodes, network.n_arcs, self.problem.n_scenarios
        most_failed = max((len(each.failed) for each in network.scenarios or ()), default=0)
        removed = min(parameters.max_switches, int(network.switchable.sum())) + max(most_failed, 2)
        # The factorisation, the updates for recent topologies, and the big-M values.
        numbers = 2 * m * m + 2 * m * n + 20 * s * removed**2 + 2 * s * m
        numbers += self.method.memory(self.problem, parameters)
        size = f"{n} nodes, {m} arcs, scenarios = {parameters.scenarios!r}"
        return require_gb(numbers, memory_gb, network.name, size)

    def extensive(self) -> tuple[Milp, list[str]]:
        names = [f"open{row}" for row in self._network.arc_rows[self.problem.unscaled.switchable]]
        return methods.NetworkExtensive().mip(self.problem, self.parameters), names

    def scaled(self, context: SolveContext) -> ScaledNetwork:
        scaling, pilot = self.problem.rescaler.first(context.settings)
        return ScaledNetwork(self.problem.under(scaling), self.method, context, pilot)

    def auto_is_faster(self) -> bool:
        # With more switches, screening finds good plans but seldom a proof.
        return not isinstance(self.method, methods.Screen) and self.parameters.max_switches <= 3

    # Showing a plan loads pandas or matplotlib, which a solve does without.

    def explain(self, result: Result) -> list[tuple[str, str]]:
        from solver.networks.display.summary import summarise_plan

        if result.objective is None:
            return []
        return summarise_plan(self.problem.unscaled, self._plan(result), self.tables(result))

    def tables(self, result: Result) -> "PlanTables":
        """The plan of `result` as DataFrames."""
        from solver.networks.display.tables import tables_of

        return tables_of(self.problem.unscaled, self._plan(result))

    def check_drawable(self, path: Path) -> None:
        from solver.networks.display.draw import check_drawable

        check_drawable(self._network, path)

    def draw(self, result: Result, path: Path | None) -> "Figure":
        from solver.networks.display.draw import Marks, draw

        marks = Marks()
        if result.objective is not None:
            worst = self.tables(result).overloads.drop_duplicates("row").set_index("row")
            arcs = np.searchsorted(self._network.arc_rows, worst.index).tolist()
            marks = Marks(
                self._plan(result).opened, dict(zip(arcs, worst["overload"], strict=True))
            )
        elif result.status == "infeasible":
            cause = diagnose(self.problem.rescaler, self.problem.scaling, Stopwatch())
            marks = Marks(lost=cause.failed, limited=cause.limited)
        return draw(self._network, path, marks)

    def _plan(self, result: Result) -> Plan:
        from solver.networks.display.tables import plan_from

        return plan_from(self.problem.unscaled, result.opened, result.dispatch)


def _model(instance: load.Instance | Network, parameters: Parameters) -> NetworkModel:
    if isinstance(instance, load.Instance):
        instance = instance.network(
            parameters.susceptance,
            parameters.angle_limit,
            parameters.outage_rating,
            parameters.cost_segments,
            parameters.grid_model,
        )
    elif instance.powered is not None and "grid_model" in parameters.model_fields_set:
        if parameters.grid_model != "authors":
            raise InputError(f"{instance.name} was built by the authors' rules. Build it anew.")
    elif parameters.grid_model == "authors":
        instance = by_authors_rules(instance)
    return NetworkModel(instance, parameters)


def _without_effect(instance: load.Instance | Network, parameters: Parameters) -> dict[str, str]:
    found = {} if parameters.max_switches == 1 else {"tight_switches": "it needs max_switches = 1"}
    if isinstance(instance, Network) or not instance.is_matpower:
        for name in ("susceptance", "angle_limit", "outage_rating", "cost_segments"):
            found[name] = "it says how to read a MATPOWER case, and this network is not one"
    return found


NETWORKS = Family(
    name="networks",
    plural="networks",
    types=(load.Instance, Network),
    reads=lambda source: True,  # Its reader explains what is wrong with any other file.
    load=load.load_instance,
    model=_model,
    methods=METHODS,
    reference_parameters={"method": "screen"},
    without_effect=_without_effect,
)
