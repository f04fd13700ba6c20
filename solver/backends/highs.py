"""HiGHS, for the LPs that need no licence and for writing MPS files."""

from typing import Any

import highspy
import numpy as np

from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.support import tolerances
from solver.support.stopwatch import OutOfTimeError, Stopwatch

PRICING = "simplex_dual_edge_weight_strategy"
DANTZIG, DEVEX = 0, 1
"""HiGHS's option for the dual simplex method's pricing rule, and its two cheap values."""

_Status = highspy.HighsModelStatus
_USUAL = {
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 0,
    "presolve": "off",
}
"""The dual simplex method, unscaled: scaling would magnify rounding errors in nearly empty rows."""
_FALLBACKS: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_strategy": 4},
    {"simplex_scale_strategy": 2},
    {"solver": "ipm", "presolve": "on"},
)
"""The options to try, in order, when an LP fails: the usual ones, the primal simplex method,
scaling, and an interior point method. Each try drops the old basis, which may be ill-conditioned.
The dual simplex method gives up on barely infeasible LPs, once its duals pass 1e10."""
_SETTLED = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded)


class HardLpError(NumericalError):
    """HiGHS failed on an LP with every algorithm that was tried."""


def new_highs(model: Milp | None = None) -> highspy.Highs:
    """A silent, single-threaded simplex solver that keeps its basis between solves."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    _set(highs, _USUAL)
    highs.setOptionValue("primal_feasibility_tolerance", tolerances.LP_FEASIBILITY)
    if model is not None:
        load(highs, model)
    return highs


def new_mip_solver(model: Milp, gap: float) -> highspy.Highs:
    """HiGHS with a small MIP, to be solved to this relative gap."""
    highs = new_highs(model)
    options = {
        "solver": "choose",
        "simplex_scale_strategy": 2,
        "presolve": "on",
        "mip_rel_gap": gap,
        "mip_feasibility_tolerance": 1e-8,
        "mip_heuristic_run_feasibility_jump": False,  # It takes longer than a small solve.
    }
    _set(highs, options)
    return highs


def load(highs: highspy.Highs, model: Milp) -> None:
    """Replace the model in `highs` by `model`."""
    matrix = model.matrix
    status = highs.passModel(
        len(model.cost),
        len(model.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        model.cost,
        model.lower,
        model.upper,
        model.row_lower,
        model.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        model.is_integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise NumericalError("HiGHS refused a model, probably because a number is out of range.")


def solve_lp(highs: highspy.Highs, clock: Stopwatch) -> bool:
    """Solve a bounded LP to optimality, or return False if it is infeasible."""
    return bool(solve_with_fallbacks(highs, clock) == _Status.kOptimal)


def solve_with_fallbacks(highs: highspy.Highs, clock: Stopwatch) -> highspy.HighsModelStatus:
    """Solve an LP, by other algorithms if need be, and return optimal, infeasible or unbounded.

    Raises OutOfTimeError when `clock` runs out, and HardLpError if every algorithm fails.
    """
    status = run_until(highs, clock)
    for options in _FALLBACKS:
        if status in _SETTLED:
            break
        # HiGHS also refuses to run if the caller has used it with another number of threads.
        release_threads()
        highs.clearSolver()
        _set(highs, options)
        try:
            status = run_until(highs, clock)
        finally:
            _set(highs, _USUAL)
    if status not in _SETTLED:
        raise HardLpError(f"HiGHS ended an LP with: {highs.modelStatusToString(status)}.")
    return status


def run_until(highs: highspy.Highs, clock: Stopwatch) -> highspy.HighsModelStatus:
    """Run HiGHS once, and raise OutOfTimeError if `clock` runs out first."""
    clock.check()
    # HiGHS counts the time of all its earlier runs against the limit.
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    highs.run()
    if (status := highs.getModelStatus()) == _Status.kTimeLimit:
        raise OutOfTimeError
    return status


def release_threads() -> None:
    """Stop HiGHS's threads. Until then it refuses any thread count but that of its first run."""
    highspy.Highs.resetGlobalScheduler(True)


def _set(highs: highspy.Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)
