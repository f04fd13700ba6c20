"""Choose the scaling of each solve of a network, and evaluate a plan under one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.answers.answer import Answer
from solver.answers.policy import cheaper
from solver.backends.interface import Settings
from solver.errors import NumericalError
from solver.networks.checks.plan_check import CheckedPlan, check_plan
from solver.networks.model.problem import Plan, Problem
from solver.networks.model.scaling import (
    Conditioning,
    Magnitudes,
    ScaledProblem,
    as_written,
    conditioned,
    guess_magnitudes,
    is_ordinary,
)
from solver.networks.screen.cutting_planes import solve_topology
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.sensitivities import Sensitivities
from solver.support import tolerances
from solver.support.stopwatch import OutOfTimeError

FIRST = Conditioning()
LAST_RESORT = Conditioning(flow=2**6, cost=2**10, box=2**2, price_cap=2**8, offset=1.25)
"""For a solve that failed although its scaling suited the best plan."""
_PILOT_ROUNDS = 24
"""Each round can widen the box eight times, so these reach any limit up to 1e20."""


class Rescaler:
    """Makes the scalings of one problem. It keeps only the factorisation, which they all share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        """The problem as the user gave it."""
        self._base: Sensitivities | None = None
        self._evaluator: Evaluator | None = None
        self.guess = self._suited_to(guess_magnitudes(problem))
        """The scaling that fits the data alone."""

    def evaluator(self, problem: Problem) -> Evaluator:
        """An evaluator for any scaling of the problem."""
        if self._evaluator is None or self._evaluator.problem is not problem:
            self._evaluator = Evaluator(problem, self._base)
            self._base = self._evaluator.base
        return self._evaluator

    def first(self, settings: Settings) -> tuple[ScaledProblem, CheckedPlan | None]:
        """The scaling of the first solve, and the pilot's plan if the problem needed a pilot.

        The pilot finds the best plan with no arc opened, which takes only LPs.
        """
        scaled, best = self.guess, None
        # The method will meet any error too, and report it.
        with suppress(NumericalError, OutOfTimeError):
            for _ in range(_PILOT_ROUNDS if scaled.conditioning else 0):
                plan = solve_topology(self.evaluator(scaled.problem), (), settings).plan
                better = cheaper(best, self.check(plan, scaled)) if plan else None
                if better is None or better is best:
                    break
                used, best = scaled, better
                scaled = conditioned(self.problem, best.magnitudes, FIRST)
                if best.magnitudes.is_similar(used.magnitudes) and not _is_at_box(used, best):
                    break
        return self._suited_to(best.magnitudes) if best else scaled, best

    def following(
        self, used: ScaledProblem, returned: CheckedPlan | None, best: CheckedPlan | None
    ) -> ScaledProblem | None:
        """The scaling to try after `used` has failed with the `returned` plan, if there is one."""
        magnitudes, how = (best or used).magnitudes, used.conditioning
        if returned is not None and returned.magnitudes.is_far_below(magnitudes):
            magnitudes = returned.magnitudes  # Even if infeasible, it shows the scale.
        if how is None:
            how = FIRST
        elif magnitudes.is_similar(used.magnitudes) and not (best and _is_at_box(used, best)):
            if returned is not None and self._pays_capped_price(returned, used):
                how = replace(how, price_cap=how.price_cap * 2**7, cost=how.cost / 2**3)
            elif how.offset == LAST_RESORT.offset:
                return None
            else:
                how = LAST_RESORT
        return conditioned(self.problem, magnitudes, how)

    def polished(self, answer: Answer, scaled: ScaledProblem, settings: Settings) -> Answer:
        """A MIP solver's answer, with the dispatch of its topology taken from an exact LP.

        The MIP solver may leave an overload of 1e-9, which the uncapped price would make visible.
        """
        problem = scaled.problem
        if answer.point is None or scaled.conditioning is None:
            return answer
        with suppress(NumericalError, OutOfTimeError):
            opened = problem.plan_at(answer.point).opened
            solved = solve_topology(self.evaluator(problem), opened, settings)
            if solved.is_solved and solved.plan is not None:
                return replace(answer, point=problem.point_of(solved.plan))
        return answer

    def check(self, plan: Plan, scaled: ScaledProblem) -> CheckedPlan:
        """Evaluate a plan that is in the units of `scaled`, with no cap and no limit dropped."""
        checked = check_plan(self.evaluator(scaled.exact), plan)
        if checked.magnitudes.flow < scaled.magnitudes.flow / 4:
            # In units that are too large for its flows, the plan could hide a broken limit.
            finer = conditioned(self.problem, checked.magnitudes, FIRST).exact
            checked = check_plan(self.evaluator(finer), _in_units_of(finer, checked.plan))
        return checked

    def _suited_to(self, magnitudes: Magnitudes) -> ScaledProblem:
        if is_ordinary(self.problem, magnitudes):
            return as_written(self.problem, magnitudes)
        return conditioned(self.problem, magnitudes, FIRST)

    def _pays_capped_price(self, solution: CheckedPlan, scaled: ScaledProblem) -> bool:
        plan = _in_units_of(scaled.problem, solution.plan)
        capped = check_plan(self.evaluator(scaled.problem), plan)
        return solution.cost - capped.cost > tolerances.COST_ROUNDING * solution.cost_size


def _in_units_of(problem: Problem, plan: Plan) -> Plan:
    return Plan(plan.opened, plan.injections / problem.units.flow)


def _is_at_box(scaled: ScaledProblem, solution: CheckedPlan) -> bool:
    """Whether a plan has an injection on or past the edge of the scaling's box."""
    if scaled.conditioning is None:
        return False
    reach = scaled.conditioning.box * scaled.magnitudes.flow
    return bool(np.abs(solution.plan.injections).max(initial=0) >= 0.999 * reach)
