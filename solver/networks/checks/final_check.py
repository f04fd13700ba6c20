"""Turn a method's answer for a network into a result, by checking both its plan and its bound."""

from dataclasses import replace
from math import comb, inf
from typing import Any

import numpy as np

from solver.answers.answer import Answer
from solver.answers.verdict import SolutionCheck, decide_status
from solver.backends.interface import Settings
from solver.networks.checks.cross_check import Claim
from solver.networks.checks.diagnosis import Diagnosis, diagnose_infeasibility, numbers_at_fault
from solver.networks.checks.plan_check import CheckedPlan
from solver.networks.checks.rescaling import Rescaler
from solver.networks.model.network import Network
from solver.networks.model.scaling import Conditioning, conditioned
from solver.networks.model.wording import amount, named_injections
from solver.networks.screen.search import ScreeningAnswer
from solver.parameters import Parameters
from solver.result import Result
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

SCREENING_SHARE, SCREENING_SECONDS = 0.05, 1.0
"""The cross-check screens for this share of the solve's time, or these seconds if that is more."""
CONDITIONED_SECONDS = 10.0
"""After a conditioned solve it gets these seconds, or as long as the solve took if that is more."""
_FEW_CONTINGENCIES = 2000
"""With at most this many pairs of a topology and a scenario, screening takes milliseconds."""
_WORTH_SCREENING_S = 0.02
DIAGNOSIS_SECONDS = 20.0
"""The most that the search for the cause of infeasibility may take."""


def final_check(
    rescaler: Rescaler, answer: Answer, parameters: Parameters, settings: Settings, clock: Stopwatch
) -> Result:
    """Check an answer to the rescaler's current problem, within the time on `clock`.

    `settings` are those of the solve. The status is `cut_error` if the answer is refuted, and also
    if its bound rests on a scaling that proved unsuitable and no cross-check has confirmed it.
    """
    scaled = rescaler.scaled
    checked = None
    if answer.point is not None:
        checked = rescaler.check(scaled.problem.plan_at(answer.point))
    answer = answer.times(scaled.problem.units.cost)
    bound = inf if answer.status == "infeasible" else answer.bound
    if scaled.conditioning is not None:
        answer = replace(answer, best_seen=None)  # It was counted at the capped prices.

    claims_proof, is_confirmed = answer.status in ("optimal", "infeasible"), False
    if claims_proof and bound is not None:
        seconds = _screening_seconds(rescaler, parameters, settings.clock.elapsed)
        claim = Claim(bound, None if checked is None else checked.plan.opened)
        if isinstance(answer, ScreeningAnswer) and scaled.conditioning is None:
            claim = replace(claim, rows=answer.binding_rows)  # Capped prices would change them.
        is_confirmed = rescaler.test_bound(claim, replace(settings, clock=clock), seconds)
    best = rescaler.best
    if best is not None:
        answer = replace(answer, best_seen=min(best.cost, _or_inf(answer.best_seen)))
        if not claims_proof:
            checked = best

    if not is_confirmed and bound is not None and (reason := _reason_to_distrust(rescaler, bound)):
        if claims_proof:
            answer = replace(answer, status="cut_error", message=reason)
        answer = replace(answer, bound=None)
    check = None if checked is None else _solution_check(rescaler, checked)
    has_options = bool(parameters.solver_options)
    result = decide_status(answer, check, parameters.gap, may_stop_early=has_options)

    if result.status == "infeasible":
        return replace(result, message=diagnose(rescaler, clock).message)
    if result.status == "cut_error":
        numbers = numbers_at_fault(rescaler.problem, rescaler.magnitudes)
        sentences = [result.message, *(each for each in numbers if each not in result.message)]
        return replace(result, message=" ".join(sentences))
    return result


def diagnose(rescaler: Rescaler, clock: Stopwatch) -> Diagnosis:
    """Say why the rescaler's problem, which is known to be infeasible, has no plan."""
    scaled = rescaler.scaled
    if scaled.conditioning is not None:
        scaled = conditioned(rescaler.problem, rescaler.magnitudes, Conditioning(box=2**12))
    clock = Stopwatch(min(DIAGNOSIS_SECONDS, clock.remaining))
    return diagnose_infeasibility(rescaler.evaluator(scaled.problem), clock)


def _screening_seconds(rescaler: Rescaler, parameters: Parameters, solve_s: float) -> float:
    """How long the cross-check may screen the topologies that the answer did not return."""
    problem = rescaler.problem
    if rescaler.scaled.conditioning is not None:
        return max(CONDITIONED_SECONDS, solve_s)
    share = SCREENING_SHARE * solve_s
    sizes = range(min(problem.max_switches, 12) + 1)
    pairs = problem.n_scenarios * sum(comb(len(problem.switchable), size) for size in sizes)
    if parameters.method != "screen" or pairs <= _FEW_CONTINGENCIES:
        return max(SCREENING_SECONDS, share)
    # To screen a second time would double the run's length.
    return share if share >= _WORTH_SCREENING_S else 0.0


def _reason_to_distrust(rescaler: Rescaler, bound: float) -> str:
    """Why the solve's own `bound` cannot be relied on, or "" if it can."""
    scaled = rescaler.scaled
    if rescaler.outside_box < bound:
        injections = named_injections(scaled.problem.network, np.flatnonzero(scaled.confined))
        reach = amount(scaled.problem, np.abs(scaled.problem.network.injection_max).max())
        return (
            f"The solve kept {injections} within ±{reach}, and could not prove that no better plan "
            "lies beyond. State the real limits."
        )
    if rescaler.magnitudes.is_far_below(scaled.magnitudes):
        return "The best plan's costs or flows are too small for the scaling of the solve."
    return ""


def plan_fields(network: Network, opened: tuple[int, ...], injections: Floats) -> dict[str, Any]:
    """The fields of `Result` that hold a plan, whose injections are in the user's units."""
    dispatch = np.bincount(network.injection_rows - 1, injections, network.n_injection_rows)
    return {
        "opened": tuple(network.arc_rows[list(opened)].tolist()),
        "dispatch": tuple(map(float, dispatch)),
    }


def _solution_check(rescaler: Rescaler, checked: CheckedPlan) -> SolutionCheck:
    solution = plan_fields(rescaler.problem.network, checked.plan.opened, checked.plan.injections)
    violation = checked.island
    if not (violation or checked.is_feasible):
        excess = amount(rescaler.problem, checked.excess)
        violation = f"The returned solution breaks hard limits by {excess}."
    return SolutionCheck(checked.cost, checked.magnitudes.cost, solution, violation)


def _or_inf(cost: float | None) -> float:
    return inf if cost is None else cost
