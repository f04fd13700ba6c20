"""SCIP's constraint handler for Benders cuts, which adds each as a permanent constraint."""

from collections import Counter
from collections.abc import Callable, Iterable
from math import inf
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from solver.backends.interface import LazyRows
from solver.backends.scip.columns import Columns, finite
from solver.backends.scip.stderr import NativeStderr
from solver.support import tolerances
from solver.support.arrays import Floats, Rows
from solver.support.stopwatch import Stopwatch

_LAST = -5_000_000
"""A priority so low that the handler sees only points that are integer and obey the linear rows."""


class ConstraintHandler(pyscipopt.Conshdlr):
    """Asks `lazy` for cuts at each of SCIP's integer points. SCIP calls the `cons...` methods."""

    def __init__(
        self,
        mip: pyscipopt.Model,
        columns: Columns,
        lazy: LazyRows,
        clock: Stopwatch,
        noise: NativeStderr,
    ) -> None:
        """Install the handler in `mip`."""
        self.error: BaseException | None = None
        self.abandoned_bound = inf
        """The least lower bound of the nodes that were dropped unsolved. SCIP does not know it."""
        self._columns = columns
        self._lazy = lazy
        self._clock = clock
        self._noise = noise
        self._last_cut_off: Floats | None = None
        self._failed_lps: Counter[int] = Counter()
        mip.includeConshdlr(self, "cuts", "Benders cuts", enfopriority=_LAST, chckpriority=_LAST)
        mip.addPyCons(mip.createCons(self, "scenarios"))
        # These reductions assume that SCIP can see every row.
        mip.setParam("misc/allowstrongdualreds", False)
        mip.setParam("misc/allowweakdualreds", False)
        mip.setParam("misc/usesymmetry", 0)
        mip.setParam("constraints/components/maxprerounds", 0)
        mip.setParam("constraints/components/propfreq", -1)
        if columns.n_integer:
            mip.setParam("constraints/cuts/sepafreq", 1)
        self.tune()
        if (start := lazy.proposal()) is not None:
            mip.addSol(columns.solution(start))

    def tune(self) -> None:
        """Set the SCIP parameters that suit a subclass. Permanent cuts use SCIP's defaults."""

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for variable in self._columns.variables:
            if not constraint.isOriginal():
                variable = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(variable, locktype, locks, locks)

    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> dict[str, Any]:
        def check() -> Any:
            point = self._columns.values(solution)
            accepted = _is_finite(point) and self._lazy.accepts(point)
            return SCIP_RESULT.FEASIBLE if accepted else SCIP_RESULT.INFEASIBLE

        return self._guarded(check, SCIP_RESULT.INFEASIBLE)

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        """SCIP cannot be given a solution while it checks one, so that waits for the next LP."""

        def propose() -> Any:
            self._propose()
            return SCIP_RESULT.DIDNOTRUN

        return self._guarded(propose, SCIP_RESULT.CUTOFF)

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce_pseudo_solution, SCIP_RESULT.CUTOFF)

    def _guarded(self, step: Callable[[], Any], after_error: Any) -> dict[str, Any]:
        """Run `step` as the body of a callback, and return its result in the form that SCIP takes.

        SCIP would swallow an exception. So the first one is kept in `error`, the solve is
        interrupted, and this and every later callback answers `after_error`.
        """
        try:
            if self.error is None:
                with self._noise.restored(), self._clock.charge("handover"):
                    return {"result": step()}
        except BaseException as error:
            self.error = error
            self.model.interruptSolve()
        return {"result": after_error}

    def _enforce(self) -> Any:
        return self._separate(self._columns.values(None), self._add_constraints)

    def _enforce_pseudo_solution(self) -> Any:
        """Handle a node whose LP is unsolved, where SCIP offers a *pseudo solution* instead.

        That point has each variable at a bound, so no cut can move it. If SCIP cannot branch
        either, the node's LP gets one more try, with no limit on its iterations.
        """
        mip, point = self.model, self._columns.values(None)
        is_stuck = self._was_cut_off(point) or not _is_finite(point)
        if is_stuck and not mip.getPseudoBranchCands()[1]:
            node = mip.getCurrentNode().getNumber()
            self._failed_lps[node] += 1
            if self._failed_lps[node] == 1:
                mip.setParams({"lp/iterlim": -1, "lp/rootiterlim": -1})
                self._last_cut_off = None  # Its cuts are added again, so the LP counts as unsolved.
            elif self._failed_lps[node] == 2:
                return SCIP_RESULT.SOLVELP
        return self._separate(point, self._add_constraints)

    def _was_cut_off(self, point: Floats) -> bool:
        return self._last_cut_off is not None and np.array_equal(point, self._last_cut_off)

    def _separate(self, point: Floats, add: Callable[[Iterable[Rows]], Any]) -> Any:
        mip = self.model
        if self._was_cut_off(point) or not _is_finite(point):
            # A point comes back if it violates its cuts by less than SCIP's relative tolerance.
            # Branching fixes more binaries, which makes the violation count.
            return SCIP_RESULT.INFEASIBLE if mip.getPseudoBranchCands()[1] else self._abandon_node()
        incumbent, bound = finite(mip, mip.getPrimalbound()), finite(mip, mip.getDualbound())
        rows = self._lazy.separate(point, incumbent, bound)
        if rows is None:
            return SCIP_RESULT.FEASIBLE
        self._last_cut_off = point
        result = add(rows)
        self._propose()
        return result

    def _propose(self) -> None:
        if (proposal := self._lazy.proposal()) is not None:
            self.model.trySol(self._columns.solution(proposal), printreason=False)

    def _abandon_node(self) -> Any:
        """Drop a node whose LP solution survives its cuts, and note its bound in `abandoned_bound`.

        SCIP is also given the best feasible solution seen, which may have been in this node.
        """
        mip = self.model
        self.abandoned_bound = min(self.abandoned_bound, mip.getSolObjVal(None, original=True))
        if (best := self._lazy.best_solution) is not None:
            mip.trySol(self._columns.solution(best), printreason=False)
        return SCIP_RESULT.CUTOFF

    def _add_constraints(self, blocks: Iterable[Rows]) -> Any:
        for rows, sides, _ in map(self._columns.conditioned, blocks):
            self._clock.check()
            for coefficients, rhs in zip(rows, sides, strict=True):
                support = coefficients.nonzero()[0]
                self.model.addCons(self._columns.row(support, coefficients[support], -np.inf, rhs))
        return SCIP_RESULT.CONSADDED


def _is_finite(point: Floats) -> bool:
    """SCIP puts a variable with no bound at ±1e20 if it has no LP solution. No cut exists there."""
    return bool(np.abs(point).max() < tolerances.HUGE)
