"""Evaluate a plan on the user's own problem, with none of the state of the method that found it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.answers.verdict import SolutionCheck
from solver.errors import NumericalError
from solver.networks.checks.islands import forbidden_island
from solver.networks.model.problem import Plan, Problem, incidence
from solver.networks.model.scaling import Magnitudes, least_cost, least_flow
from solver.networks.model.wording import amount
from solver.networks.subproblems.evaluation import Evaluator, PlanEvaluation
from solver.networks.subproblems.sensitivities import conductance_range
from solver.support import tolerances
from solver.support.arrays import Floats

FLOW_ROUNDING = 1e-12
"""As a share of the total flow. An overload below this is rounding error on an arc that is exactly
full, and so is an injection this near its limit. At a price of 1e9, either would show in a cost."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedPlan(SolutionCheck):
    """A plan with what its evaluation on all scenarios found, in the user's units."""

    plan: Plan
    magnitudes: Magnitudes


def check_plan(evaluator: Evaluator, plan: Plan) -> CheckedPlan:
    """Evaluate `plan`, which is in the units of the evaluator's problem.

    Raises:
        NumericalError: if the computed flows do not balance at the nodes.
    """
    problem = evaluator.problem
    network, units = problem.network, problem.units
    plan = Plan(plan.opened, _snapped_to_limits(problem, plan.injections))
    evaluation = evaluator.evaluate(plan)
    balance, demand = problem.balance
    excess = max(
        evaluation.infeasibility.max(),
        np.abs(balance @ plan.injections - demand).max(),
        (network.injection_min - plan.injections).max(initial=0),
        (plan.injections - network.injection_max).max(initial=0),
        len(plan.opened) - problem.max_switches,
    )
    largest = _largest_flows(evaluator, evaluation, plan, float(excess))
    flow = max(_total_flow(problem, plan.injections), float(largest.max()))
    drop = float((largest / np.abs(network.conductance) + np.abs(network.shift)).max())
    conductance = largest.max() / drop if largest.any() and drop else network.mean_conductance

    violation = forbidden_island(problem, plan.opened)
    if not (violation or excess <= tolerances.FINAL_FEASIBILITY):
        violation = f"The returned solution breaks hard limits by {amount(problem, excess)}."
    overloads = overload_cost(problem, plan, evaluation)
    terms = np.abs(problem.injection_cost * plan.injections).sum()
    terms += problem.switch_cost * len(plan.opened) + overloads
    cost_size = max(float(terms), least_cost(problem, flow)) * units.cost
    return CheckedPlan(
        (problem.first_stage_cost(plan) + overloads) * units.cost,
        cost_size,
        plan_fields(problem, plan),
        violation,
        plan=Plan(plan.opened, plan.injections * units.flow),
        magnitudes=Magnitudes(flow * units.flow, float(conductance) * units.conductance, cost_size),
    )


def plan_fields(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The fields of `Result` that hold a plan, which is in the units of `problem`."""
    network, injections = problem.network, plan.injections * problem.units.flow
    dispatch = np.bincount(network.injection_rows - 1, injections, network.n_injection_rows)
    opened = network.arc_rows[list(plan.opened)]
    return {"opened": tuple(opened.tolist()), "dispatch": tuple(map(float, dispatch))}


def overload_cost(problem: Problem, plan: Plan, evaluation: PlanEvaluation) -> float:
    """What the plan's overloads cost in all scenarios, less any rounding error that would show."""
    over, total = evaluation.overloads, float(evaluation.cost.sum())
    noise = over[over.excess <= FLOW_ROUNDING * _total_flow(problem, plan.injections)]
    prices = problem.price_share(noise.scenario, noise.arc) * problem.arc_price[noise.arc]
    spurious = float(prices @ noise.excess)
    if spurious <= tolerances.COST_ROUNDING * abs(problem.first_stage_cost(plan) + total):
        return total
    return 0.0 if len(noise.arc) == len(over.arc) else total - spurious


def _total_flow(problem: Problem, injections: Floats) -> float:
    supply, intake = injections.clip(min=0).sum(), -injections.clip(max=0).sum()
    return max(least_flow(problem.network), float(supply), float(intake))


def _snapped_to_limits(problem: Problem, injections: Floats) -> Floats:
    """Move an injection to a limit that it misses by rounding, if that would show in a cost."""
    noise, prices = FLOW_ROUNDING / 100 * _total_flow(problem, injections), problem.injection_cost
    shows = np.abs(prices) * noise > tolerances.COST_ROUNDING * np.abs(prices * injections).sum()
    for limit in (problem.network.injection_min, problem.network.injection_max):
        injections = np.where(shows & (np.abs(injections - limit) <= noise), limit, injections)
    return injections


def _largest_flows(
    evaluator: Evaluator, evaluation: PlanEvaluation, plan: Plan, excess: float
) -> Floats:
    """(m,) Each arc's largest |flow| in any scenario. Conservation is verified on the way."""
    problem = evaluator.problem
    nodes_by_arcs = incidence(problem.network)
    net_injection = problem.net_injection(plan.injections)
    largest = np.zeros(problem.network.n_arcs)
    for _, flows in evaluation.outages.flows(evaluator.intact_flows(plan.injections)):
        sizes = np.abs(flows[:, :-1]).max(axis=0)
        residual = np.abs(nodes_by_arcs @ flows[:, :-1].T - net_injection[:, None]).max()
        if not residual <= excess + tolerances.CONSERVATION * sizes.max(initial=1):
            raise NumericalError(
                "The flows cannot be computed in double precision: they do not balance at the "
                f"nodes. {conductance_range(problem.network)}"
            )
        np.maximum(largest, sizes, out=largest)
    return largest
