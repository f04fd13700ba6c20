"""A network under one scaling: how it is solved, checked, solved again and rescaled.

`solver.answers.policy` decides when each of those happens.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, inf

import numpy as np

from solver.answers.answer import Answer, attempt
from solver.answers.policy import Check, cheaper
from solver.errors import NumericalError
from solver.family import Method, SolveContext
from solver.networks.checks.cross_check import cross_check
from solver.networks.checks.diagnosis import Diagnosis, diagnose_infeasibility, numbers_at_fault
from solver.networks.checks.plan_check import CheckedPlan, plan_fields
from solver.networks.methods import Grid, Screen
from solver.networks.model.scaling import Conditioning, ScaledProblem, conditioned
from solver.networks.model.wording import amount, named_injections
from solver.networks.rescaling import FIRST, Rescaler
from solver.networks.screen.search import ScreeningAnswer
from solver.networks.screen.transport import bound_outside_box
from solver.result import Result
from solver.support import tolerances
from solver.support.stopwatch import OutOfTimeError, Stopwatch

SECOND = Conditioning(flow=2**5, box=2**7, price_cap=2**20, offset=0.75)
"""The scaling of a second solve."""
WIDE_BOX = 2**12
"""The box of a second solve that must also test the plans outside the first one's box."""
SCREENING_SHARE, SCREENING_SECONDS = 0.05, 1.0
"""The cross-check screens for this share of the solve's time, or these seconds if that is more."""
RISKY_SECONDS = 10.0
"""With risky numbers it gets these seconds, or as long as the solve took if that is more."""
_FEW_CONTINGENCIES = 2000
"""With at most this many pairs of a topology and a scenario, screening takes milliseconds."""
_WORTH_SCREENING_S = 0.02
DIAGNOSIS_SECONDS = 20.0
"""The most that the search for the cause of infeasibility may take."""

NetworkCheck = Check[CheckedPlan]


@dataclass(frozen=True, eq=False)
class ScaledNetwork:
    """It implements `solver.answers.policy.Scaled`, which describes its methods."""

    grid: Grid
    method: Method[Grid]
    context: SolveContext
    pilot: CheckedPlan | None = None

    @cached_property
    def _outside_box(self) -> float:
        """A lower bound, in the user's units, on the plans that the scaling leaves out."""
        with suppress(NumericalError, OutOfTimeError):
            bound = bound_outside_box(self.grid.scaling, self.context.settings.clock)
            return bound * self.grid.scaled.units.cost
        return -inf

    def solve(self) -> Answer:
        problem, context, _ = self.grid.scaled, self.context, self._outside_box
        context.trace.unit = problem.units.cost
        progress = context.settings.progress
        progress.begin(problem.units.cost, lambda z: plan_fields(problem, problem.plan_at(z)))
        return self.method.solve(self.grid, context)

    def check(self, answer: Answer, best: CheckedPlan | None, clock: Stopwatch) -> NetworkCheck:
        scaled, solution = self.grid.scaling, None
        if answer.point is not None:
            solution = self.grid.rescaler.check(scaled.problem.plan_at(answer.point), scaled)
        claim, risk = answer.times(scaled.problem.units.cost), ""
        if scaled.conditioning is not None:
            claim = replace(claim, best_seen=None)  # It was counted at the capped prices.
            risk = "prices, limits or flows that needed scaling"
        if doubt := self._doubt(_bound_of(claim), cheaper(best, solution)):
            risk = doubt
            if claim.status != "optimal":
                claim = replace(claim, bound=None)
        return Check(claim, solution, risk)

    def second_solves(
        self, first: NetworkCheck, best: CheckedPlan | None, clock: Stopwatch
    ) -> Iterator[NetworkCheck]:
        """Screen the topologies against the bound. If that leaves it open, solve again."""
        rescaler, used, bound = self.grid.rescaler, self.grid.scaling, _bound_of(first.claim)
        how = replace(
            SECOND,
            box=SECOND.box if self._outside_box >= bound else WIDE_BOX,
            price_cap=max(SECOND.price_cap, 4 * (used.conditioning or FIRST).price_cap),
        )
        scaled = conditioned(rescaler.problem, (best or used).magnitudes, how)
        yield self._cross_check(first, scaled, clock)
        if first.risk:
            second = ScaledNetwork(self.grid.under(scaled), self.method, self.context.silent(clock))
            yield second.check(attempt(second.solve), best, clock)

    def rescaled(self, failed: NetworkCheck, best: CheckedPlan | None) -> "ScaledNetwork | None":
        with suppress(NumericalError):
            if scaled := self.grid.rescaler.following(self.grid.scaling, failed.solution, best):
                return replace(self, grid=self.grid.under(scaled))
        return None

    def cause(self, result: Result, best: CheckedPlan | None, clock: Stopwatch) -> str:
        rescaler, scaled = self.grid.rescaler, self.grid.scaling
        if result.status == "infeasible":
            return diagnose(rescaler, scaled, clock).message
        numbers = numbers_at_fault(rescaler.problem, (best or scaled).magnitudes)
        return " ".join(each for each in numbers if each not in result.message)

    def _cross_check(
        self, first: NetworkCheck, scaled: ScaledProblem, clock: Stopwatch
    ) -> NetworkCheck:
        rescaler, bound = self.grid.rescaler, _bound_of(first.claim)
        if bound < inf:
            bound -= tolerances.LEAST_GAP / 10 * abs(bound)
            bound -= tolerances.COST_ROUNDING * scaled.magnitudes.cost
        opened = first.solution.plan.opened if first.solution else None
        rows, rival = None, None
        if isinstance(first.claim, ScreeningAnswer) and self.grid.scaling.conditioning is None:
            rows = first.claim.binding_rows  # Capped prices would change them.
        settings, seconds = self.context.silent(clock).settings, self._screening_seconds(first)
        evaluator, bound = rescaler.evaluator(scaled.problem), bound / scaled.problem.units.cost
        plan, is_confirmed = cross_check(evaluator, bound, opened, rows, settings, seconds)
        with suppress(NumericalError):  # A plan that cannot be evaluated refutes nothing.
            rival = None if plan is None else rescaler.check(plan, scaled)
        return Check(first.claim if is_confirmed else Answer("work_limit"), rival)

    def _screening_seconds(self, first: NetworkCheck) -> float:
        """How long the cross-check may screen the topologies that the answer did not return."""
        problem, solve_s = self.grid.unscaled, self.context.settings.clock.elapsed
        if first.risk:
            return max(RISKY_SECONDS, solve_s)
        share = SCREENING_SHARE * solve_s
        sizes = range(min(problem.max_switches, 12) + 1)
        pairs = problem.n_scenarios * sum(comb(len(problem.switchable), size) for size in sizes)
        if not isinstance(self.method, Screen) or pairs <= _FEW_CONTINGENCIES:
            return max(SCREENING_SECONDS, share)
        # To screen a second time would double the run's length.
        return share if share >= _WORTH_SCREENING_S else 0.0

    def _doubt(self, bound: float, best: CheckedPlan | None) -> str:
        """What the problem has that keeps the solve's own `bound` from being relied on, if any."""
        scaled = self.grid.scaling
        if self._outside_box < bound:
            network = scaled.problem.network
            injections = named_injections(network, np.flatnonzero(scaled.confined))
            reach = amount(scaled.problem, np.abs(network.injection_max).max())
            return f"limits on {injections} far beyond the ±{reach} that the solve allowed them"
        if best and best.magnitudes.is_far_below(scaled.magnitudes):
            return "a best plan whose costs or flows are far below those that were expected"
        return ""


def diagnose(rescaler: Rescaler, scaled: ScaledProblem, clock: Stopwatch) -> Diagnosis:
    """Say why a problem that was found infeasible under `scaled` has no plan."""
    if scaled.conditioning is not None:
        scaled = conditioned(rescaler.problem, scaled.magnitudes, Conditioning(box=WIDE_BOX))
    clock = Stopwatch(min(DIAGNOSIS_SECONDS, clock.remaining))
    return diagnose_infeasibility(rescaler.evaluator(scaled.problem), clock)


def _bound_of(claim: Answer) -> float:
    if claim.status == "infeasible":
        return inf
    return -inf if claim.bound is None else claim.bound
