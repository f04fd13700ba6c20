"""HiGHS, for the LPs that need no licence and for writing MPS files."""

from typing import Any

import highspy
import numpy as np

from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.support import tolerances

_Status = highspy.HighsModelStatus
_USUAL = {
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 0,
    "presolve": "off",
}
"""Dual simplex. Scaling would magnify the rounding error in nearly empty rows."""
_FALLBACKS: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_strategy": 4},
    {"simplex_scale_strategy": 2},
    {"solver": "ipm", "presolve": "on"},
)
"""Each starts afresh, since an inherited basis can be ill-conditioned. The primal simplex is for
LPs that are barely infeasible: the dual one gives up on them as its duals pass 1e10."""
_SETTLED = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded)


class HardLpError(NumericalError):
    """HiGHS could not solve an LP in any way."""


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


def load(highs: highspy.Highs, model: Milp) -> None:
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
        (np.arange(len(model.cost)) < model.n_discrete).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise NumericalError("HiGHS refused a model, whose numbers must be out of range.")


def solve_lp(highs: highspy.Highs) -> bool:
    """Solve a bounded LP to optimality, or return False if it is infeasible."""
    return bool(settle_lp(highs) == _Status.kOptimal)


def settle_lp(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Optimal, infeasible or unbounded."""
    highs.run()
    for options in _FALLBACKS:
        if (status := highs.getModelStatus()) in _SETTLED:
            return status
        # HiGHS also refuses to run if the caller has used it with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.clearSolver()
        _set(highs, options)
        highs.run()
        _set(highs, _USUAL)
    if (status := highs.getModelStatus()) in _SETTLED:
        return status
    raise HardLpError(f"HiGHS ended an LP with: {highs.modelStatusToString(status)}.")


def _set(highs: highspy.Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)
