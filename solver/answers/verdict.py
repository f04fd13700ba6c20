"""Compare what a method claims with what the final check found, and decide the status."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from solver.answers.answer import Answer
from solver.result import Result, relative_gap
from solver.support import tolerances

PROOFS = ("optimal", "infeasible", "unbounded")
"""The statuses that say that a problem is settled."""


@dataclass(frozen=True)
class SolutionCheck:
    """A solution, evaluated on all scenarios in the user's units."""

    cost: float
    cost_size: float
    """The sum of the absolute values of the terms in `cost`, which sets its rounding error."""
    solution: dict[str, Any]
    """The fields of `Result` that hold the solution."""
    violation: str = ""
    """If the solution is infeasible, a sentence that says which limit it breaks and by how much."""


def decide_status(
    answer: Answer, check: SolutionCheck | None, gap: float, *, may_stop_early: bool = False
) -> Result:
    """Turn a method's answer into a result, with the status `cut_error` if the check refutes it.

    Args:
        answer: The method's answer, in the user's units.
        check: The evaluation of the answer's solution, or None if it has no solution.
        gap: The relative gap that was asked for.
        may_stop_early: Whether the user's `solver_options` may have made the solver claim
            optimality before the gap was closed. The status is then `work_limit`.

    Returns:
        The result. It is `optimal` only if the checked cost is within the gap of the bound, and
        no known solution is cheaper than the bound.
    """
    result = Result(
        status=answer.status, bound=answer.bound, nodes=answer.nodes, message=answer.message
    )
    rounding = 0.0
    if check is not None and check.violation:
        if answer.status in PROOFS:
            return _refuted(result, check.violation)
    elif answer.status == "unbounded":
        return Result("unbounded", nodes=answer.nodes)
    elif check is not None:
        result = replace(result, objective=check.cost, **check.solution)
        rounding = tolerances.COST_ROUNDING * check.cost_size
    elif answer.status == "optimal":
        return _refuted(result, "The solver claimed optimality without a solution.")

    known = min((c for c in (result.objective, answer.best_seen) if c is not None), default=None)
    if known is None:
        return result
    if answer.status == "infeasible":
        return _refuted(
            result, f"The solver claimed infeasibility, but a solution costs {known:.9g}."
        )
    bound = -inf if answer.bound is None else answer.bound
    if bound > known + tolerances.OBJECTIVE * abs(known) + rounding:
        return _refuted(result, f"The bound {bound:.9g} exceeds a plan's cost, {known:.9g}.")
    bound = min(bound, known)

    if answer.status == "optimal" and check is not None:
        allowed = max(gap, tolerances.LEAST_GAP) * abs(check.cost) + rounding
        believed = check.cost if answer.objective is None else answer.objective
        if check.cost - bound > allowed:
            if believed - bound <= allowed or check.cost - believed > allowed:
                return _refuted(
                    result,
                    f"The returned solution costs {check.cost:.9g}, not {believed:.9g} as the "
                    f"solver believed, so it is not within the gap of {gap:g}.",
                )
            if not may_stop_early:
                return _refuted(result, f"The solver could not close the gap to {gap:g}.")
            message = f"The solver stopped before the gap was within {gap:g}. See solver_options."
            result = replace(result, status="work_limit", message=message)
    if bound == -inf or result.status == "cut_error":
        return replace(result, bound=None)
    return replace(result, bound=bound, final_gap=_final_gap(result.objective, bound, rounding))


def _final_gap(objective: float | None, bound: float, rounding: float) -> float | None:
    if objective is None:
        return None
    return 0.0 if objective - bound <= rounding else relative_gap(objective, bound)


def _refuted(result: Result, message: str) -> Result:
    """`result` with the status `cut_error`, and without its bound, which cannot be trusted."""
    return replace(result, status="cut_error", bound=None, message=message)
