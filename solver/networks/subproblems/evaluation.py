"""Contingency analysis: evaluate a plan on all scenarios at once."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solver.errors import NumericalError
from solver.networks.model.problem import Plan, Problem
from solver.networks.subproblems.outages import Outages
from solver.networks.subproblems.sensitivities import Sensitivities
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Violations:
    """Pairs of a scenario and an arc at which `sign · flow` exceeds a limit by `excess`."""

    scenario: Ints
    arc: Ints
    sign: Floats
    excess: Floats

    def __getitem__(self, which: Bools | Ints) -> "Violations":
        return Violations(
            self.scenario[which], self.arc[which], self.sign[which], self.excess[which]
        )

    def __add__(self, other: "Violations") -> "Violations":
        return Violations(**{k: np.append(v, getattr(other, k)) for k, v in vars(self).items()})


@dataclass(frozen=True, eq=False)
class PlanEvaluation:
    """The overloads, the broken limits and the cost of one plan in every scenario."""

    outages: Outages
    overloads: Violations
    broken: Violations
    """The broken hard limits. A scenario whose islands do not balance has one entry only: the
    removed bridge to the island with the largest imbalance."""
    cost: Floats
    """(S,) Each scenario's weighted overload cost."""
    infeasibility: Floats
    """(S,) Each scenario's total excess in `broken`."""

    def __add__(self, other: "PlanEvaluation") -> "PlanEvaluation":
        """The evaluation of the same plan in the scenarios of both, which must not overlap."""
        return PlanEvaluation(
            self.outages,
            self.overloads + other.overloads,
            self.broken + other.broken,
            self.cost + other.cost,
            self.infeasibility + other.infeasibility,
        )

    @property
    def is_feasible(self) -> bool:
        return bool(self.infeasibility.max() <= tolerances.VIOLATION)


class Evaluator:
    """Finds the overloads and the broken limits of a plan in every scenario.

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
        self._safe_flow = np.append(
            np.minimum.reduce([*problem.capacity, highest, -lowest]), np.inf
        )
        # Consecutive candidates mostly share a topology.
        self.outages = lru_cache(maxsize=16)(self._outages)

    def _outages(self, opened: tuple[int, ...]) -> Outages:
        return Outages.of(self.base, opened, self.problem.failed)

    def intact_flows(self, injections: Floats) -> Floats:
        """(m + 1,) The flows with no arc opened or failed."""
        flows = self.injection_flows @ injections + self.fixed_flows
        if not np.isfinite(flows).all():
            raise NumericalError("A candidate's flows are not finite.")
        return flows

    def evaluate(self, plan: Plan, scenarios: Ints | None = None) -> PlanEvaluation:
        """Evaluate `plan` in all scenarios, or in the given ones. The others then cost nothing."""
        problem = self.problem
        outages = self.outages(plan.opened)
        chosen = outages if scenarios is None else outages[scenarios]
        loaded, imbalance = self._scan(chosen, self.intact_flows(plan.injections))
        islands = _worst_imbalances(chosen, imbalance)
        if scenarios is not None:
            loaded, islands = (
                replace(v, scenario=scenarios[v.scenario]) for v in (loaded, islands)
            )

        if len(islands.arc):
            # Where an island does not balance, the computed flows have no meaning.
            is_whole = np.ones(problem.n_scenarios, dtype=bool)
            is_whole[islands.scenario] = False
            loaded = loaded[is_whole[loaded.scenario]]
        arc, flow = loaded.arc, loaded.sign * loaded.excess
        over = loaded.excess - problem.capacity[problem.rating[loaded.scenario], arc]
        overloads = Violations(loaded.scenario, arc, loaded.sign, over)[over > 0]
        lowest, highest = problem.flow_limits
        beyond = flow - np.minimum(np.maximum(flow, lowest[arc]), highest[arc])
        broken = Violations(loaded.scenario, arc, np.sign(beyond), np.abs(beyond))[beyond != 0]
        broken += islands

        price = problem.overload_price[problem.rating[overloads.scenario], overloads.arc]
        priced = price * overloads.excess
        cost = problem.weights * np.bincount(overloads.scenario, priced, problem.n_scenarios)
        infeasibility = np.bincount(broken.scenario, broken.excess, problem.n_scenarios)
        return PlanEvaluation(outages, overloads, broken, cost, infeasibility.astype(float))

    def _scan(self, outages: Outages, intact: Floats) -> tuple[Violations, Floats]:
        """The live flows that may break a limit, and the (S, W) flows on removed bridges.

        Each flow is returned as a violation of the limit 0, so its `excess` is its size.
        """
        width = len(intact)
        places, values, removed = [], [], []
        for block, flows in outages.flows(intact):
            gone = (np.arange(len(flows))[:, None], outages.arcs[block])
            removed.append(flows[gone])
            suspect = np.abs(flows) > self._safe_flow
            suspect[gone] = False
            found = suspect.ravel().nonzero()[0]
            values.append(flows.ravel()[found])
            places.append(found + block.start * width)
        scenario, arc = np.divmod(np.concatenate(places), width)
        flow = np.concatenate(values)
        loaded = Violations(scenario, arc, np.sign(flow), np.abs(flow))
        return loaded, np.concatenate(removed) * outages.is_bridge


def _worst_imbalances(outages: Outages, imbalance: Floats) -> Violations:
    """For each scenario with an unbalanced island, the removed bridge that would carry most."""
    size = np.abs(imbalance)
    scenario = np.flatnonzero(size.max(axis=1, initial=0) > tolerances.VIOLATION)
    worst = (scenario, size[scenario].argmax(axis=1) if len(scenario) else scenario)
    return Violations(scenario, outages.arcs[worst], np.sign(imbalance[worst]), size[worst])
