"""Solve a network's scenarios in batches, and stop once they reject the candidate."""

from math import ceil, inf

import numpy as np

from solver.benders.order import ScenarioOrder
from solver.benders.source import violated_scenarios
from solver.networks.model.problem import Plan, Problem
from solver.networks.subproblems.cuts import ScenarioValues, Subproblems
from solver.support import tolerances
from solver.support.arrays import Floats


class Batches:
    """Deals the scenarios into batches anew for each candidate, by `scenario_order`."""

    def __init__(self, problem: Problem, share: float, rule: str, seed: int) -> None:
        self._problem, size = problem, problem.n_scenarios
        self._batch_size = ceil(share * size - 1e-9) or 1
        self._order = ScenarioOrder(size, rule, seed)
        # Neighbouring rows of a file are often neighbouring lines, whose outages are alike.
        self._scenario_of = np.random.default_rng(0).permutation(size)
        self._unit_of = np.argsort(self._scenario_of)
        self._best_cost = inf

    def solve(self, subproblems: Subproblems, plan: Plan, estimates: Floats) -> ScenarioValues:
        """Solve batches until they reject the candidate, or until all are solved.

        They reject it if one is infeasible, or if they violate the master's `estimates` by enough
        to lift its cost to that of the best plan so far.
        """
        units = self._order.units()
        batches = np.split(units, range(self._batch_size, len(units), self._batch_size))
        scenarios = (np.sort(self._scenario_of[batch]) for batch in batches)
        first_stage = self._problem.first_stage_cost(plan)
        for batch, recourse in zip(batches, subproblems.in_batches(plan, scenarios), strict=True):
            self._order.note_solved(int(batch[-1]))
            violated = violated_scenarios(recourse.value, recourse.infeasible, estimates)
            cost = first_stage + np.where(recourse.is_solved, recourse.value, estimates).sum()
            if recourse.infeasible.any() or (len(violated) and cost >= self._best_cost):
                break
        else:
            if self._is_allowed(plan):
                self._best_cost = min(self._best_cost, cost)
        self._order.note_violated(self._unit_of[violated])
        return recourse

    def _is_allowed(self, plan: Plan) -> bool:
        """SCIP's heuristics and pseudo solutions may break the master's own rows."""
        balance, demand = self._problem.balance
        is_balanced = np.abs(balance @ plan.injections - demand).max() <= tolerances.VIOLATION
        return bool(is_balanced) and len(plan.opened) <= self._problem.max_switches
