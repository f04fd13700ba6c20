"""Evaluate a plan on all scenarios at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver.errors import NumericalError
from solver.networks.model.problem import Plan, Problem
from solver.networks.subproblems.outages import Outages
from solver.networks.subproblems.sensitivities import Sensitivities
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Breaches:
    """E places where `sign · flow` exceeds a limit by `excess`."""

    scenario: Ints
    arc: Ints
    sign: Floats
    excess: Floats

    def __getitem__(self, which: Bools | Ints) -> "Breaches":
        return Breaches(self.scenario[which], self.arc[which], self.sign[which], self.excess[which])

    def __add__(self, other: "Breaches") -> "Breaches":
        parts = zip(vars(self).values(), vars(other).values(), strict=True)
        return Breaches(*map(np.concatenate, parts))


@dataclass(frozen=True, eq=False)
class Evaluation:
    outages: Outages
    overloads: Breaches
    broken: Breaches
    """Broken hard limits. A scenario with unbalanced islands has just its worst tie here."""
    cost: Floats
    """(S,) Weighted overload cost."""
    infeasibility: Floats
    """(S,) Total excess in `broken`."""

    @property
    def is_feasible(self) -> bool:
        return bool(self.infeasibility.max() <= tolerances.VIOLATION)


class Evaluator:
    """Contingency analysis: finds the overloads and broken limits of a plan in every scenario.

    `base` saves a factorisation. It may be that of the same network in other units.
    """

    def __init__(self, problem: Problem, base: Sensitivities | None = None) -> None:
        network = problem.network
        self.problem = problem
        self.base = base.in_units_of(network) if base else Sensitivities.of(network)
        self.injection_flows = np.ascontiguousarray(self.base.ptdf[:, network.injection_node])
        """(m + 1, g) Intact flows are `injection_flows @ p + fixed_flows`."""
        self.fixed_flows = self.base.shift_flows - self.base.ptdf @ network.demand
        lowest, highest = problem.flow_limits
        self._harmless = np.append(np.minimum.reduce([*problem.capacity, highest, -lowest]), np.inf)
        # Consecutive candidates mostly share a topology.
        self.outages = lru_cache(maxsize=16)(self._outages)

    def _outages(self, opened: tuple[int, ...]) -> Outages:
        return Outages.of(self.base, opened, self.problem.failed)

    def intact_flows(self, injections: Floats) -> Floats:
        flows = self.injection_flows @ injections + self.fixed_flows
        if not np.isfinite(flows).all():
            raise NumericalError("A candidate's flows are not finite.")
        return flows

    def evaluate(self, plan: Plan) -> Evaluation:
        problem = self.problem
        outages = self.outages(plan.opened)
        loaded, imbalance = self._scan(outages, self.intact_flows(plan.injections))

        islands = _worst_ties(outages, imbalance)
        if len(islands.arc):
            # Flows that need a tie do not exist.
            is_whole = np.ones(problem.n_scenarios, dtype=bool)
            is_whole[islands.scenario] = False
            loaded = loaded[is_whole[loaded.scenario]]
        arc, flow = loaded.arc, loaded.sign * loaded.excess
        over = loaded.excess - problem.capacity[problem.rating[loaded.scenario], arc]
        overloads = Breaches(loaded.scenario, arc, loaded.sign, over)[over > 0]
        lowest, highest = problem.flow_limits
        beyond = flow - np.minimum(np.maximum(flow, lowest[arc]), highest[arc])
        broken = Breaches(loaded.scenario, arc, np.sign(beyond), np.abs(beyond))[beyond != 0]
        broken += islands

        price = problem.overload_price[problem.rating[overloads.scenario], overloads.arc]
        priced = price * overloads.excess
        cost = problem.weights * np.bincount(overloads.scenario, priced, problem.n_scenarios)
        infeasibility = np.bincount(broken.scenario, broken.excess, problem.n_scenarios)
        return Evaluation(outages, overloads, broken, cost, infeasibility.astype(float))

    def _scan(self, outages: Outages, intact: Floats) -> tuple[Breaches, Floats]:
        """The live flows that may breach a limit, as breaches of 0, and the (S, W) tie flows."""
        width = len(intact)
        places, values, removed = [], [], []
        for block, flows in outages.flows(intact):
            gone = (np.arange(len(flows))[:, None], outages.arcs[block])
            removed.append(flows[gone])
            suspect = np.abs(flows) > self._harmless
            suspect[gone] = False
            found = suspect.ravel().nonzero()[0]
            values.append(flows.ravel()[found])
            places.append(found + block.start * width)
        scenario, arc = np.divmod(np.concatenate(places), width)
        flow = np.concatenate(values)
        loaded = Breaches(scenario, arc, np.sign(flow), np.abs(flow))
        return loaded, np.concatenate(removed) * outages.is_tie


def _worst_ties(outages: Outages, imbalance: Floats) -> Breaches:
    size = np.abs(imbalance)
    scenario = np.flatnonzero(size.max(axis=1, initial=0) > tolerances.VIOLATION)
    worst = (scenario, size[scenario].argmax(axis=1) if len(scenario) else scenario)
    return Breaches(scenario, outages.arcs[worst], np.sign(imbalance[worst]), size[worst])
