"""SCIP, with cuts from a constraint handler."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import pyscipopt

from solver.answers.answer import Answer
from solver.answers.progress import ProgressReporter
from solver.backends.interface import LazyRows, Settings
from solver.backends.milp import Milp
from solver.backends.options import NEEDED, apply_options, set_by
from solver.backends.scip.columns import Columns, finite
from solver.backends.scip.handler import ConstraintHandler
from solver.backends.scip.pool_handler import PoolHandler
from solver.backends.scip.stderr import NativeStderr
from solver.errors import NumericalError
from solver.parameters import Parameters
from solver.result import Status
from solver.support import tolerances

_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "inforunbd": "unbounded",
    "unbounded": "unbounded",
    "timelimit": "time_limit",
    "memlimit": "memory_limit",
    "userinterrupt": "interrupted",
    **dict.fromkeys(
        ("nodelimit", "totalnodelimit", "stallnodelimit", "restartlimit"), "work_limit"
    ),
    **dict.fromkeys(("sollimit", "bestsollimit", "primallimit", "duallimit"), "work_limit"),
}
_REFUSED = {
    "limits/gap": set_by("gap"),
    "limits/*time": set_by("time_limit"),
    "limits/memory": set_by("mem_gb"),
    "randomization/randomseedshift": set_by("seed"),
    "timing/*": set_by("time_limit"),
    **dict.fromkeys(("numerics/*", "lp/check*", "lp/scaling", "lp/solve*"), NEEDED),
    **dict.fromkeys(
        ("misc/allow*dualreds", "misc/usesymmetry", "constraints/components/*"), NEEDED
    ),
    **dict.fromkeys(("misc/catchctrlc", "reoptimization/*", "exact/*", "decomposition/*"), NEEDED),
}
_COUNTED_MEMORY = 0.75
"""The share of a run's memory that is SCIP's limit. SCIP counts only part of the memory that it
uses, and must stop before the scheduler kills it."""


class Scip:
    """The `Backend` for SCIP. Its tree search is sequential, so it ignores `threads`."""

    def __init__(self, *, hand_back: bool = False) -> None:
        mip = pyscipopt.Model()
        numbers = (mip.getMajorVersion(), mip.getMinorVersion(), mip.getTechVersion())
        self.version = "scip " + ".".join(map(str, numbers))

    @staticmethod
    def check(parameters: Parameters) -> None:
        if parameters.solver_options:
            _apply(parameters.solver_options, pyscipopt.Model())

    def close(self) -> None:
        """SCIP holds no licence."""

    def solve(self, model: Milp, settings: Settings, lazy: LazyRows | None) -> Answer:
        mip = pyscipopt.Model()
        if settings.log:
            mip.redirectOutput()  # To Python's stdout, which the caller can divert.
        mip.hideOutput(not settings.log)
        mip.setParam("limits/gap", settings.gap)
        mip.setParam("randomization/randomseedshift", settings.seed)
        mip.setParam("numerics/feastol", tolerances.MIP_FEASIBILITY)
        # Aggressive scaling. With less, networks with wide potential limits get false bounds.
        mip.setParam("lp/scaling", 2)
        if settings.memory_gb:
            mip.setParam("limits/memory", settings.memory_gb * 1024 * _COUNTED_MEMORY)
        if (
            max(np.abs(each).max(initial=0) for each in (model.cost, model.matrix.data))
            >= tolerances.HUGE
        ):
            raise NumericalError("SCIP would take a cost or a coefficient for infinity.")
        columns = Columns(mip, model, settings.clock)
        matrix = model.matrix
        for row, sides in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
            settings.clock.check()
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            if np.isfinite(sides).any():  # PySCIPOpt cannot state a row with no side.
                mip.addCons(columns.row(matrix.indices[entries], matrix.data[entries], *sides))
        handler, noise = None, NativeStderr(shown=settings.log)
        if lazy is not None:
            kind = ConstraintHandler if lazy.store is None else PoolHandler
            handler = kind(mip, columns, lazy, settings.clock, noise)
        events = _ProgressEvents(columns, settings.progress, noise, has_solutions=lazy is None)
        if settings.progress.is_wanted:
            mip.includeEventhdlr(events, "progress", "Reports the bound and the best solution")
        _apply(settings.options, mip)
        mip.setParam("limits/time", settings.clock.remaining)
        try:
            with noise.discarded():
                mip.optimize()
        except Exception as error:
            # PySCIPOpt raises a plain Exception, and no subclass, for a failure inside SCIP.
            if type(error) is not Exception:
                raise
            raise NumericalError(f"SCIP gave up: {error}") from error
        if failure := events.error or (handler and handler.error):
            raise failure
        if mip.getStatus() not in _STATUS:
            raise NumericalError(f"SCIP gave up with status {mip.getStatus()}.")
        status, bound = _STATUS[mip.getStatus()], mip.getDualbound()
        if handler is not None and handler.abandoned_bound < bound:
            bound, best = handler.abandoned_bound, mip.getPrimalbound()
            is_open = best - bound > max(settings.gap, tolerances.LEAST_GAP) * abs(best)
            if status == "infeasible" or (status == "optimal" and is_open):
                raise NumericalError("SCIP could not solve the LP of a node to its tolerance.")
        point = columns.values(mip.getBestSol()) if mip.getNSols() else None
        return model.answer(status, point, finite(mip, bound), mip.getNTotalNodes())


class _ProgressEvents(pyscipopt.Eventhdlr):
    """Passes SCIP's bound, and its solutions if it has no lazy rows, to the progress reporter."""

    def __init__(
        self,
        columns: Columns,
        progress: ProgressReporter,
        noise: NativeStderr,
        *,
        has_solutions: bool,
    ) -> None:
        self.error: BaseException | None = None
        self._columns, self._progress, self._noise = columns, progress, noise
        self._has_solutions = has_solutions
        self._cost = inf

    def eventinit(self) -> None:
        kinds = pyscipopt.SCIP_EVENTTYPE
        self.model.catchEvent(kinds.NODEFOCUSED | kinds.LPSOLVED | kinds.BESTSOLFOUND, self)

    def eventexec(self, event: Any) -> None:
        if not self._progress.is_due or self.error is not None:
            return
        mip = self.model
        try:
            with self._noise.restored():
                best = mip.getBestSol() if self._has_solutions and mip.getNSols() else None
                if best is not None and mip.getSolObjVal(best) < self._cost:
                    self._cost = mip.getSolObjVal(best)
                    self._progress.note_solution(self._cost, self._columns.values(best))
                self._progress.note_bound(finite(mip, mip.getDualbound()))
        except BaseException as error:  # SCIP does not pass exceptions on.
            self.error = error
            mip.interruptSolve()


def _apply(options: Mapping[str, Any] | None, mip: pyscipopt.Model) -> None:
    kinds = {name: type(value) for name, value in mip.getParams().items()} if options else {}
    apply_options(options, "SCIP", kinds, _REFUSED, mip.setParam)


BACKEND = Scip
