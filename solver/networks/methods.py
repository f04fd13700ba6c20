"""The methods that solve a network, and the accelerations of its Benders method."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from solver.answers.answer import Answer
from solver.backends.milp import Milp
from solver.benders.phases import Acceleration, Benders, Decomposition
from solver.family import Method, SolveContext
from solver.networks.extensive import extensive_model
from solver.networks.model.master import master_model
from solver.networks.model.network import Network
from solver.networks.model.problem import Problem
from solver.networks.model.scaling import ScaledProblem
from solver.networks.model.scenarios import count_scenarios
from solver.networks.rescaling import Rescaler
from solver.networks.screen.cutting_planes import solve_topology
from solver.networks.screen.root_cut import with_root_cut
from solver.networks.screen.search import solve_screen
from solver.networks.subproblems.batches import Batches
from solver.networks.subproblems.big_m import check_enumerable
from solver.networks.subproblems.fixing import with_fixed_switches
from solver.networks.subproblems.source import NetworkCuts
from solver.parameters import Parameters


@dataclass
class Grid:
    """What a method is given. Its problem is built on first use, after the check of memory."""

    network: Network
    parameters: Parameters

    @cached_property
    def n_scenarios(self) -> int:
        return count_scenarios(self.network, self.parameters.scenarios)

    @cached_property
    def unscaled(self) -> Problem:
        return Problem.of(self.network, self.parameters)

    @cached_property
    def rescaler(self) -> Rescaler:
        return Rescaler(self.unscaled)

    @cached_property
    def scaling(self) -> ScaledProblem:
        return self.rescaler.guess

    @property
    def scaled(self) -> Problem:
        """The problem that a method is to solve."""
        return self.scaling.problem

    def under(self, scaling: ScaledProblem) -> "Grid":
        """The same grid under another scaling."""
        other = copy(self)
        other.scaling = scaling
        return other


class NetworkBenders(Benders[Grid, NetworkCuts]):
    """The paper's method."""

    reads = (*Benders.reads, "subproblems", "big_m", "tight_switches")

    def memory(self, problem: Grid, parameters: Parameters) -> int:
        # A pool with a cut per scenario, its copies in a filter, and their distances.
        network, s = problem.network, problem.n_scenarios
        return 3 * s * (int(network.switchable.sum()) + len(network.injection_node) + s)

    def mip(self, problem: Grid, parameters: Parameters) -> Milp:
        return master_model(problem.unscaled, problem.unscaled.n_scenarios)

    def solve(self, problem: Grid, context: SolveContext) -> Answer:
        scaled, rescaler, clock = problem.scaled, problem.rescaler, context.settings.clock
        with clock.charge("subproblem"):
            source = NetworkCuts(scaled, context.parameters, clock, rescaler.evaluator)
        parts = Decomposition(master_model(scaled, scaled.n_scenarios), source, context)
        answer = self.run(problem, parts, context)
        return rescaler.polished(answer, problem.scaling, context.settings)


def _start_unswitched(grid: Grid, parts: Decomposition[NetworkCuts], context: SolveContext) -> None:
    plan = solve_topology(grid.rescaler.evaluator(grid.scaled), (), context.settings).plan
    parts.start = None if plan is None else grid.scaled.point_of(plan)


def _fix_switches(grid: Grid, parts: Decomposition[NetworkCuts], context: SolveContext) -> None:
    clock = context.settings.clock
    with clock.charge("subproblem"):
        parts.master = with_fixed_switches(parts.master, grid.scaled, clock)


def _add_root_cut(grid: Grid, parts: Decomposition[NetworkCuts], context: SolveContext) -> None:
    if grid.scaled.max_switches == 1:
        with context.settings.clock.charge("subproblem"):
            evaluator = grid.rescaler.evaluator(grid.scaled)
            parts.master = with_root_cut(parts.master, evaluator, context.settings)


def _use_batches(grid: Grid, parts: Decomposition[NetworkCuts], context: SolveContext) -> None:
    given = context.parameters
    parts.source.batches = Batches(grid.scaled, given.batch or 1, given.scenario_order, given.seed)


WARM_START = Acceleration(("warm_start",), _start_unswitched)
FIX_SWITCHES = Acceleration(("fix_switches",), _fix_switches)
ROOT_CUT = Acceleration(("root_cut",), _add_root_cut)
BATCHES = Acceleration(("batch", "scenario_order"), _use_batches)


class NetworkExtensive(Method[Grid]):
    """One MILP that holds all scenarios."""

    reads = (*Method.MIP_SOLVER, "big_m", "fix_switches")

    def memory(self, problem: Grid, parameters: Parameters) -> int:
        # Six sparse rows per arc, held by Python and by the solver.
        return 400 * problem.n_scenarios * problem.network.n_arcs

    def check(self, problem: Grid, parameters: Parameters) -> None:
        # The scaling may drop limits that stand for infinity, so it decides what is lacking.
        if problem.scaled.lacks_big_m:
            check_enumerable(problem.unscaled)

    def mip(self, problem: Grid, parameters: Parameters) -> Milp:
        return extensive_model(problem.unscaled, parameters.big_m)

    def solve(self, problem: Grid, context: SolveContext) -> Answer:
        model = extensive_model(problem.scaled, context.parameters.big_m, context.settings.clock)
        if context.parameters.fix_switches:
            model = with_fixed_switches(model, problem.scaled, context.settings.clock)
        answer = context.backend.solve(model, context.settings, None)
        return problem.rescaler.polished(answer, problem.scaling, context.settings)


class Screen(Method[Grid]):
    """Bound every topology with stored duals. It needs no MIP solver."""

    def memory(self, problem: Grid, parameters: Parameters) -> int:
        # One topology's children, and its ancestors. Processes share only the factorisation.
        network, s = problem.network, problem.n_scenarios
        children = int(network.switchable.sum()) if parameters.max_switches else 0
        return 6 * s * children + 4 * network.n_arcs**2

    def solve(self, problem: Grid, context: SolveContext) -> Answer:
        with context.settings.clock.charge("subproblem"):
            evaluator = problem.rescaler.evaluator(problem.scaled)
        return solve_screen(evaluator, context.settings, context.trace)


class NetworkAuto(Screen):
    """For a network, `auto` always screens."""

    reads = ("solver_log",)

    def choose(self, problem: Grid) -> dict[str, Any]:
        return {"method": "screen"}
