"""Check a method's answer before anyone sees it."""

from dataclasses import replace

import numpy as np

from solver import tolerances
from solver.errors import NumericalError
from solver.methods.answer import Answer
from solver.problem import Plan, Problem, incidence
from solver.result import Result
from solver.subproblems.evaluation import Evaluator


def judge(problem: Problem, answer: Answer, unit: float) -> Result:
    """Evaluate the plan afresh. Any contradiction makes the status `cut_error`.

    `unit` is the one in which the method counted costs.
    """

    def slack(cost: float) -> float:
        # Each scenario may hide a violation too small to cut. A large unit is no excuse for more.
        hidden = tolerances.VIOLATION * problem.n_scenarios * min(unit, 1)
        return tolerances.OBJECTIVE * abs(cost) + hidden

    result = Result(status=answer.status, bound=answer.bound, nodes=answer.nodes)
    if answer.plan is not None and answer.objective is not None:
        network, plan = problem.network, answer.plan
        cost, excess = _evaluate(problem, plan)
        dispatch = np.bincount(
            network.injection_rows - 1, plan.injections, network.n_injection_rows
        )
        opened = tuple(network.arc_rows[list(plan.opened)].tolist())
        result = replace(result, opened=opened, dispatch=tuple(map(float, dispatch)))
        if excess > tolerances.FINAL_FEASIBILITY:
            return _refuted(result, f"The returned solution breaks hard limits by {excess:.3g}.")
        result = replace(result, objective=cost)
        if cost > answer.objective + slack(cost):
            return _refuted(
                result, f"The returned solution costs {cost:.9g}, not {answer.objective:.9g}."
            )
    elif answer.status == "optimal":
        return _refuted(result, "The solver claimed optimality without a solution.")

    known = min((c for c in (result.objective, answer.best_seen) if c is not None), default=None)
    if known is not None and answer.status == "infeasible":
        return _refuted(result, f"The solver claimed infeasibility, but a plan costs {known:.9g}.")
    if known is None or answer.bound is None:
        return result
    if answer.bound > known + slack(known):
        return _refuted(result, f"The bound {answer.bound:.9g} exceeds a plan's cost, {known:.9g}.")
    bound = min(answer.bound, known)
    return replace(result, bound=bound, final_gap=_relative_gap(result.objective, bound))


def _relative_gap(objective: float | None, bound: float) -> float | None:
    if objective is None:
        return None
    # At an objective of zero, a relative gap has only the bound to go by.
    return (objective - bound) / (abs(objective) or max(abs(bound), 1.0))


def _refuted(result: Result, message: str) -> Result:
    return replace(result, status="cut_error", message=message)


def _evaluate(problem: Problem, plan: Plan) -> tuple[float, float]:
    """The plan's cost and its worst infeasibility, from a new factorisation."""
    network = problem.network
    evaluator = Evaluator(problem)
    evaluation = evaluator.evaluate(plan)
    net_injection = problem.net_injection(plan.injections)
    excess = max(
        evaluation.infeasibility.max(),
        np.abs(np.bincount(problem.island, net_injection)).max(),
        (network.injection_min - plan.injections).max(initial=0),
        (plan.injections - network.injection_max).max(initial=0),
        len(plan.opened) - problem.max_switches,
    )
    nodes_by_arcs = incidence(network)
    for _, flows in evaluation.outages.flows(evaluator.intact_flows(plan.injections)):
        residual = np.abs(nodes_by_arcs @ flows[:, :-1].T - net_injection[:, None]).max()
        if not residual <= excess + tolerances.CONSERVATION * np.abs(flows).max(initial=1):
            raise NumericalError(
                f"Flow conservation is off by {residual:.3g}: the network is too ill-conditioned."
            )
    return problem.first_stage_cost(plan) + float(evaluation.cost.sum()), float(excess)
