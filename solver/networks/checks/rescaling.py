"""Choose the scaling of each solve of a network, and test the solve's claim in another one."""

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from solver.answers.answer import Answer
from solver.backends.interface import Settings
from solver.errors import NumericalError
from solver.networks.checks.cross_check import Claim, cross_check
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
from solver.networks.screen.transport import bound_outside_box
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.sensitivities import Sensitivities
from solver.support import tolerances
from solver.support.stopwatch import OutOfTimeError

FIRST = Conditioning()
LAST_RESORT = Conditioning(flow=2**6, cost=2**10, box=2**2, price_cap=2**8, offset=1.25)
"""For a solve that failed although its scaling suited the best plan."""
CROSS_CHECK = Conditioning(flow=2**5, box=2**7, price_cap=2**20, offset=0.75)
WIDE_BOX = 2**12
"""The box of a cross-check that must also test the plans outside the solve's own box."""
_PILOT_ROUNDS = 24
"""Each round can widen the box eight times, so these reach any limit up to 1e20."""


class Rescaler:
    """Holds what outlasts one solve: the factorisation, the best plan, and the next scaling."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        """The problem as the user gave it."""
        self._base: Sensitivities | None = None
        self._evaluator: Evaluator | None = None
        self._returned: CheckedPlan | None = None
        self._pays_capped_price = False
        self.best: CheckedPlan | None = None
        """The cheapest feasible plan that has been evaluated in full."""
        self.outside_box = -inf
        """A lower bound, in the user's units, on the plans that the current scaling leaves out."""
        magnitudes = guess_magnitudes(problem)
        self._needs_pilot = not is_ordinary(problem, magnitudes)
        self.scaled = (
            conditioned(problem, magnitudes, FIRST)
            if self._needs_pilot
            else as_written(problem, magnitudes)
        )

    @property
    def magnitudes(self) -> Magnitudes:
        """Those of the best plan, or the guess while there is none."""
        return self.scaled.magnitudes if self.best is None else self.best.magnitudes

    def evaluator(self, problem: Problem) -> Evaluator:
        """An evaluator for any scaling of the problem. The network is factorised only once."""
        if self._evaluator is None or self._evaluator.problem is not problem:
            self._evaluator = Evaluator(problem, self._base)
            self._base = self._evaluator.base
        return self._evaluator

    def prepare(self, settings: Settings) -> Problem:
        """Return the problem that the method is to solve next. This is part of the timed solve."""
        if self._needs_pilot:
            self._needs_pilot = False
            self._run_pilot(settings)
        self._returned, self._pays_capped_price, self.outside_box = None, False, -inf
        unit = self.scaled.problem.units.cost
        self.outside_box = unit * bound_outside_box(self.scaled, settings.clock)
        return self.scaled.problem

    def polished(self, answer: Answer, settings: Settings) -> Answer:
        """A MIP solver's answer, with the dispatch of its topology taken from an exact LP.

        The MIP solver may leave an overload of 1e-9, which the uncapped price would make visible.
        """
        problem = self.scaled.problem
        if answer.point is None or self.scaled.conditioning is None:
            return answer
        with suppress(NumericalError, OutOfTimeError):
            opened = problem.plan_at(answer.point).opened
            solved = solve_topology(self.evaluator(problem), opened, settings)
            if solved.is_solved and solved.plan is not None:
                return replace(answer, point=problem.point_of(solved.plan))
        return answer

    def check(self, plan: Plan, scaled: ScaledProblem | None = None) -> CheckedPlan:
        """Evaluate a plan of the current scaling, or of `scaled`, and keep it if it is the best."""
        used = scaled or self.scaled
        checked = check_plan(self.evaluator(used.exact), plan)
        if scaled is None and self.scaled.conditioning is not None:
            capped = check_plan(self.evaluator(self.scaled.problem), plan)
            unpaid = checked.cost - capped.cost
            self._pays_capped_price = unpaid > tolerances.COST_ROUNDING * checked.magnitudes.cost
        if checked.magnitudes.flow < used.magnitudes.flow / 4:
            # In units that are too large for its flows, the plan could hide a broken limit.
            finer = conditioned(self.problem, checked.magnitudes, FIRST).exact
            injections = checked.plan.injections / finer.units.flow
            checked = check_plan(self.evaluator(finer), Plan(plan.opened, injections))
        if scaled is None:
            self._returned = checked
        if checked.is_feasible and self._improves(checked):
            self.best = checked
        return checked

    def test_bound(self, claim: Claim, settings: Settings, screening_s: float) -> bool:
        """Cross-check a claim in the user's units, and return whether it is confirmed in full.

        A plan that refutes the claim becomes `best`. The arguments are those of `cross_check`.
        """
        bound, magnitudes, used = claim.bound, self.magnitudes, self.scaled.conditioning or FIRST
        how = replace(
            CROSS_CHECK,
            box=CROSS_CHECK.box if self.outside_box >= bound else WIDE_BOX,
            price_cap=max(CROSS_CHECK.price_cap, 4 * used.price_cap),
        )
        scaled = conditioned(self.problem, magnitudes, how)
        if bound < inf:
            bound -= tolerances.LEAST_GAP / 10 * abs(bound)
            bound -= tolerances.COST_ROUNDING * magnitudes.cost
        evaluator, unit = self.evaluator(scaled.problem), scaled.problem.units.cost
        found = cross_check(evaluator, replace(claim, bound=bound / unit), settings, screening_s)
        if found.cheaper is not None:
            with suppress(NumericalError):  # A plan that cannot be evaluated refutes nothing.
                self.check(found.cheaper, scaled)
        return found.is_confirmed

    def rescale(self) -> bool:
        """Move on from a scaling that failed. Return False if there is no other to try."""
        used, magnitudes = self.scaled, self.magnitudes
        how = used.conditioning
        if self._returned is not None and self._returned.magnitudes.is_far_below(magnitudes):
            magnitudes = self._returned.magnitudes  # Even if infeasible, it shows the scale.
        if how is None:
            how = FIRST
        elif magnitudes.is_similar(used.magnitudes) and not self._is_at_box(used, self.best):
            if self._pays_capped_price:
                how = replace(how, price_cap=how.price_cap * 2**7, cost=how.cost / 2**3)
            elif how.offset == LAST_RESORT.offset:
                return False
            else:
                how = LAST_RESORT
        self.scaled = conditioned(self.problem, magnitudes, how)
        return True

    def _run_pilot(self, settings: Settings) -> None:
        """Learn the magnitudes from the best plan with no arc opened, which takes only LPs."""
        for _ in range(_PILOT_ROUNDS):
            used, before = self.scaled, self.best
            with suppress(NumericalError):  # The method will meet the error too, and report it.
                plan = solve_topology(self.evaluator(used.problem), (), settings).plan
                if plan is not None:
                    self.check(plan)
            if self.best is None or self.best is before:
                break
            magnitudes = self.best.magnitudes
            self.scaled = conditioned(self.problem, magnitudes, FIRST)
            if magnitudes.is_similar(used.magnitudes) and not self._is_at_box(used, self.best):
                break
        if self.best is not None and is_ordinary(self.problem, self.best.magnitudes):
            self.scaled = as_written(self.problem, self.best.magnitudes)

    def _improves(self, checked: CheckedPlan) -> bool:
        """A gain within rounding error does not count: flows that save nothing set no scale."""
        if self.best is None:
            return True
        size = max(checked.magnitudes.cost, self.best.magnitudes.cost)
        return checked.cost < self.best.cost - tolerances.COST_ROUNDING * size

    @staticmethod
    def _is_at_box(scaled: ScaledProblem, checked: CheckedPlan | None) -> bool:
        """Whether a plan has an injection on or past the edge of the scaling's box."""
        if checked is None or scaled.conditioning is None:
            return False
        reach = scaled.conditioning.box * scaled.magnitudes.flow
        return bool(np.abs(checked.plan.injections).max(initial=0) >= 0.999 * reach)
