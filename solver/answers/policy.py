"""When a method's claim stands, and when a problem is solved again. Every family follows this.

1. A point counts as a solution only once it has passed the family's check.
2. A claim is refuted if its solution fails that check, or if any known solution contradicts it.
3. If the problem's numbers are risky, a claim of optimal, infeasible or unbounded also needs a
   second complete solve that agrees.
4. After a refuted claim, the method runs again with the next scaling, while there is one.

The numerics stay with each family, behind the protocol `Scaled`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

from solver.answers.answer import ENDINGS, Answer, attempt, ended_by
from solver.answers.trace import Trace
from solver.answers.verdict import PROOFS, SolutionCheck, decide_status
from solver.result import Result, Status
from solver.support import tolerances
from solver.support.stopwatch import Stopwatch

MAX_SOLVES = 6
"""How many scalings to try before the status `cut_error` stands."""
CHECK_SHARE, CHECK_SECONDS = 0.04, 0.7
"""The final check may run past the time limit by this share of it, plus these seconds."""
LONGEST_OVERTIME_S = 300
"""This caps that share, since a job's wall time leaves only ten minutes past the time limit."""

S = TypeVar("S", bound=SolutionCheck)


@dataclass(frozen=True)
class Check(Generic[S]):
    """What a family made of one solve."""

    claim: Answer
    """The method's answer, with its costs in the user's units."""
    solution: S | None = None
    """The point that it returned, which may have failed the check."""
    risk: str = ""
    """If the claim needs a second solve, what the problem has that makes its numbers risky."""


class Scaled(Protocol[S]):
    """A problem under one scaling, with the method that is to solve it. It never changes.

    `best` is always the cheapest solution that has passed a check, in any solve so far.
    """

    @property
    def pilot(self) -> S | None:
        """A solution that was found while the scaling was chosen."""

    def solve(self) -> Answer:
        """Run the method. This is the timed part."""

    def check(self, answer: Answer, best: S | None, clock: Stopwatch) -> Check[S]:
        """Evaluate the answer's point on the user's own problem."""

    def second_solves(
        self, first: Check[S], best: S | None, clock: Stopwatch
    ) -> Iterator[Check[S]]:
        """Solve again in other ways, one after another. With no risk, make only a brief try."""

    def rescaled(self, failed: Check[S], best: S | None) -> Self | None:
        """The scaling to try after a refuted claim, or None if there is no other."""

    def cause(self, result: Result, best: S | None, clock: Stopwatch) -> str:
        """Why the problem is infeasible, or which of its numbers may explain a `cut_error`."""


class Policy:
    """Takes one problem from its first scaling to a result, which minimises.

    The clock runs on through every solve and every check but the last.
    """

    def __init__(
        self, trace: Trace, gap: float, time_limit: float, *, may_stop_early: bool
    ) -> None:
        """`may_stop_early` is as for `decide_status`."""
        self._trace, self._clock = trace, trace.clock
        self._gap, self._may_stop_early = gap, may_stop_early
        overtime = min(CHECK_SHARE * time_limit, LONGEST_OVERTIME_S) + CHECK_SECONDS
        self._check_clock = Stopwatch(self._clock.remaining + overtime)
        self._best: SolutionCheck | None = None

    def run(self, first_scaling: Callable[[], Scaled[Any]]) -> Result:
        """The result, with its times and with notices of what was solved again."""
        try:
            scaled = first_scaling()
        except ENDINGS as error:
            return replace(self._judged(Check(ended_by(error))), **self._times())
        self._best, nodes, n_solves = scaled.pilot, 0, 0
        while True:
            answer = attempt(scaled.solve)
            times, nodes, n_solves = self._times(), nodes + answer.nodes, n_solves + 1
            check = self._checked(scaled, answer)
            result, is_refuted = self._judged(check), True
            if result.status in PROOFS:
                result, is_refuted = self._confirmed(scaled, check)
                times = self._times() if result.status == "time_limit" else times
            if answer.status == "interrupted":
                result = replace(result, status="interrupted")
            may_go_on = is_refuted and n_solves < MAX_SOLVES and self._clock.remaining
            if result.status != "cut_error" or not may_go_on:
                break
            if (following := scaled.rescaled(check, self._best)) is None:
                break
            scaled = following
            self._trace.withdraw_bounds()
        if result.status in ("infeasible", "cut_error"):
            cause = scaled.cause(result, self._best, self._check_clock)
            result = replace(result, message=f"{result.message} {cause}".strip())
        if n_solves > 1:
            notice = f"The first answer failed its check, so the times cover {n_solves} solves."
            result = replace(result, notices=(*result.notices, notice))
        return replace(result, nodes=nodes, **times)

    def _checked(self, scaled: Scaled[Any], answer: Answer) -> Check[Any]:
        try:
            check = scaled.check(answer, self._best, self._check_clock)
        except ENDINGS as error:
            message = answer.message or str(error) or "The answer could not be checked in time."
            return Check(replace(ended_by(error), message=message))
        self._best = cheaper(self._best, check.solution)
        return check

    def _judged(self, check: Check[Any]) -> Result:
        """The result of a claim, in the light of every solution that is known."""
        solution = cheaper(check.solution, self._best) or check.solution
        return decide_status(check.claim, solution, self._gap, may_stop_early=self._may_stop_early)

    def _confirmed(self, scaled: Scaled[Any], first: Check[Any]) -> tuple[Result, bool]:
        """The result after the second solves, and whether one of them has refuted the claim."""
        result, last = self._judged(first), Answer("cut_error")
        try:
            for second in scaled.second_solves(first, self._best, self._check_clock):
                self._best, last = cheaper(self._best, second.solution), second.claim
                if (result := self._judged(first)).status not in PROOFS:
                    return result, True
                if self._judged(second).status == result.status:
                    notice = f"A second solve confirmed this, as the problem has {first.risk}."
                    return replace(result, notices=(notice,) if first.risk else ()), False
                if last.status == "interrupted" or not self._check_clock.remaining:
                    break
        except ENDINGS as error:
            last = ended_by(error)
        if not first.risk and last.status != "interrupted":
            return result, False
        status: Status = "cut_error"
        reason = "no second solve agreed"
        if last.status == "interrupted":
            status, reason = last.status, "it was interrupted before a second solve agreed"
        elif not self._check_clock.remaining:
            status, reason = "time_limit", "the time ran out before a second solve agreed"
        message = f"The solver claimed the status {result.status}, but {reason}."
        if first.risk:
            message += f" The problem needs one, as it has {first.risk}."
        self._trace.withdraw_bounds()
        return self._judged(replace(first, claim=Answer(status, message=message))), False

    def _times(self) -> dict[str, Any]:
        """The fields of `Result` that say how long the solve has taken so far."""
        time_s, parts = self._clock.stop(), self._clock.seconds
        return {"time_s": time_s} | {f"{part}_time_s": seconds for part, seconds in parts.items()}


def cheaper(old: S | None, new: S | None) -> S | None:
    """The better of the points that passed their check. A gain within rounding error is none."""
    if new is None or new.violation:
        return None if old is None or old.violation else old
    if old is None or old.violation:
        return new
    error = tolerances.COST_ROUNDING
    return new if new.cost + 2 * error * new.cost_size < old.cost + error * old.cost_size else old
