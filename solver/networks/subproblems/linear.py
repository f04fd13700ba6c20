"""Solve the scenario subproblems with PTDFs and LODFs, and no LP."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from solver.networks.model.problem import Plan
from solver.networks.subproblems.cuts import Duals, ScenarioValues, without_noise
from solver.networks.subproblems.evaluation import Evaluator, PlanEvaluation
from solver.support import tolerances
from solver.support.arrays import Bools, Ints


class LinearSubproblems:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def solve(self, plan: Plan) -> ScenarioValues:
        evaluation = self._evaluator.evaluate(plan)
        return self._recourse(plan, evaluation, np.ones(len(evaluation.cost), dtype=bool))

    def in_batches(self, plan: Plan, batches: Iterable[Ints]) -> Iterator[ScenarioValues]:
        known, is_solved = None, np.zeros(self._evaluator.problem.n_scenarios, dtype=bool)
        for scenarios in batches:
            evaluation = self._evaluator.evaluate(plan, scenarios)
            known = evaluation if known is None else known + evaluation
            is_solved[scenarios] = True
            yield self._recourse(plan, known, is_solved.copy())

    def _recourse(self, plan: Plan, evaluation: PlanEvaluation, is_solved: Bools) -> ScenarioValues:
        infeasible = evaluation.infeasibility > tolerances.VIOLATION
        value = np.where(infeasible, evaluation.infeasibility, evaluation.cost)
        duals = partial(self._duals, plan, evaluation, infeasible)
        return ScenarioValues(value, infeasible, is_solved, duals)

    def _duals(
        self, plan: Plan, evaluation: PlanEvaluation, infeasible: Bools, scenarios: Ints
    ) -> Duals:
        """The duals of the given scenarios, in closed form.

        A scenario's value is σᵀ flows − constant, with σ nonzero where a limit is violated. With σ̃
        the equivalent weights on the intact flows, λ = Pᵀ σ̃ and g = G σ̃. As g = 0 on a removed
        arc, σ̃ is λ_u − λ_v there. For a removed bridge, λ marks the island behind it.
        """
        problem, outages = self._evaluator.problem, evaluation.outages
        wanted = np.zeros(problem.n_scenarios, dtype=bool)
        wanted[scenarios] = True
        soft = evaluation.overloads[(wanted & ~infeasible)[evaluation.overloads.scenario]]
        hard = evaluation.broken[(wanted & infeasible)[evaluation.broken.scenario]]
        price = problem.overload_price[problem.rating[soft.scenario], soft.arc]
        price *= problem.weights[soft.scenario]
        sigma = np.concatenate([soft.sign * price, hard.sign])
        scenario = np.concatenate([soft.scenario, hard.scenario])
        arc = np.concatenate([soft.arc, hard.arc])
        row = np.searchsorted(scenarios, scenario)

        k, width = len(scenarios), outages.arcs.shape[1]
        on_removed = np.empty((k, width))
        for position, column in enumerate(outages.pull_back(scenario, arc, sigma).T):
            on_removed[:, position] = np.bincount(row, column, k)
        rows = np.concatenate([row, np.repeat(np.arange(k), width)])
        order = np.argsort(rows, kind="stable")
        weights = sparse.csr_array(
            (
                np.concatenate([sigma, on_removed.ravel()])[order],
                np.concatenate([arc, outages.arcs[scenarios].ravel()])[order],
                np.searchsorted(rows[order], np.arange(k + 1)),
            ),
            shape=(k, problem.network.n_arcs + 1),
        )

        hard_row = row[len(soft.arc) :]
        is_removed = hard.arc[:, None] == outages.arcs[hard.scenario]
        drop = on_removed[:, : len(plan.opened)]
        bridge, which = np.nonzero(is_removed[:, : len(plan.opened)])
        drop[hard_row[bridge], which] += hard.sign[bridge]
        forgiven = np.maximum(-problem.hard_limit(hard.arc, hard.sign), 0) * ~is_removed.any(axis=1)
        relief = None
        if forgiven.any():
            relief = np.zeros((k, problem.network.n_arcs))
            relief[hard_row, hard.arc] = forgiven

        scale = np.bincount(row, np.abs(sigma), k).astype(float)
        return Duals(
            slopes=without_noise(weights @ self._evaluator.injection_flows, scale),
            arc_duals=without_noise(weights @ outages.base.shift_factors, scale),
            drop=without_noise(drop, scale),
            relief=relief,
        )
