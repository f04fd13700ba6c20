"""Cuts as rows of the LP, which SCIP drops when they are slack and the cut store brings back.

Cuts without big-M coefficients are global rows, from which SCIP may derive its own cutting planes.

Cuts with big-M coefficients are local to their node, so the binaries that are fixed there need no
entry. That keeps those coefficients out of most LPs, but each leaf then starts with almost no cuts.
So whenever an LP has all the stored cuts that it needs, its duals merge them into one. That single
row is tried first, and bounds most other leaves as well as hundreds of rows would.
"""

from collections import deque
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Variable

from solver.backends.scip.handler import ConstraintHandler
from solver.backends.store import CutStore
from solver.support.arrays import Floats, Ints, in_blocks

ROUNDS_BEFORE_KEEPING = 200
"""After this many rounds at one node its rows stay, or dropping and adding them could cycle."""
MERGED_FROM = 300
"""Cuts are merged only in an LP with this many rows. A smaller one is solved quickly anyway."""
MERGED_ROUNDS = 5
"""After this many rounds at one node, merged cuts are unlikely to prune it."""


class PoolHandler(ConstraintHandler):
    _node = _rounds = _merged_at = 0
    _recalled: tuple[Floats, bool] | None = None
    """The last point that stored cuts were to reject, and whether those were merged ones."""
    _domain: tuple[Ints, Floats] | None = None
    """The binaries that are free at this node, and the values of the others."""

    def tune(self) -> None:
        """SCIP sees only the cuts in its LP, so most of what it infers from rows is no use."""
        self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        self.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        own_cuts = SCIP_PARAMSETTING.OFF if self._lazy.has_big_m else SCIP_PARAMSETTING.FAST
        self.model.setSeparating(own_cuts)
        self.model.setParam("constraints/cuts/sepafreq", 1)
        self.model.setParam("conflict/enable", False)
        self.model.setParam("branching/mostinf/priority", 10**6)
        self.model.setParam("lp/rowagelimit", 2)
        self.model.setParam("lp/scaling", 0)  # Rows come scaled, and new ones come all the time.

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        merged = self._lazy.has_big_m
        if merged and not self._store.merged:
            return {"result": SCIP_RESULT.DIDNOTRUN}

        def separate() -> Any:
            return self._recall(self._lp_point(), merged=merged) or SCIP_RESULT.DIDNOTFIND

        return self._guarded(separate, SCIP_RESULT.CUTOFF)

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce_lp, SCIP_RESULT.CUTOFF)

    def _enforce_lp(self) -> Any:
        point = self._lp_point()
        if result := self._recall(point, merged=False):
            return result
        if self._lazy.has_big_m and self.model.getNLPRows() >= MERGED_FROM:
            self._merge()
        return self._separate(point, lambda _: self._add_rows(self._store.newest))

    def _recall(self, point: Floats, *, merged: bool) -> Any:
        if (
            self._recalled
            and self._recalled[1] == merged
            and np.array_equal(point, self._recalled[0])
        ):
            return None  # They were within SCIP's tolerance.
        if merged and self._rounds >= MERGED_ROUNDS:
            return None
        if not len(slots := self._store.violated(point, merged=merged)):
            return None
        self._recalled = point, merged
        return self._add_rows(slots)

    def _merge(self) -> None:
        binding = [
            (*name.split(), dual)
            for row in self.model.getLPRowsData()
            if (dual := row.getDualsol()) and " " in (name := row.name)
        ]
        slot, serial, scale, dual = np.array(binding, dtype=float).reshape(-1, 4).T
        slots = slot.astype(np.intp)
        weights = -dual / scale * (self._store.serial[slots] == serial)
        self._store.merge(slots, weights, replace=self._merged_at == self._node)
        self._merged_at = self._node

    def _add_rows(self, slots: Ints) -> Any:
        self._rounds += 1
        for block in in_blocks(slots, len(self._variables)):
            if self._add_block(block) == SCIP_RESULT.CUTOFF:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED

    def _add_block(self, slots: Ints) -> Any:
        mip = self.model
        self._clock.check()
        is_local = self._lazy.has_big_m
        if self._domain is None and not is_local:
            self._domain = np.arange(self._columns.n_binary), np.zeros(self._columns.n_binary)
        elif self._domain is None:
            binaries = self._variables[: self._columns.n_binary].tolist()
            lower = np.fromiter(map(Variable.getLbLocal, binaries), float)
            free = lower < np.fromiter(map(Variable.getUbLocal, binaries), float)
            self._domain = free.nonzero()[0], lower * ~free
        cuts = self._store.rows(slots, *self._domain)
        coefficients, sides, scales = self._columns.conditioned(cuts)
        constants, values = self._columns.constants
        sides -= coefficients[:, constants] @ values
        coefficients[:, constants] = 0
        # A row's name says which cut it is, for `_merge`.
        names = map(
            "{} {} {}".format, slots.tolist(), self._store.serial[slots].tolist(), scales.tolist()
        )
        for name, cut, rhs in zip(names, coefficients, sides.tolist(), strict=True):
            row = mip.createEmptyRowUnspec(
                name, None, rhs, local=is_local, removable=self._rounds <= ROUNDS_BEFORE_KEEPING
            )
            support = cut.nonzero()[0]
            entries = self._variables[support].tolist(), cut[support].tolist()
            mip.cacheRowExtensions(row)
            deque(map(mip.addVarToRow, repeat(row), *entries), maxlen=0)  # The quickest loop.
            mip.flushRowExtensions(row)
            is_infeasible = mip.addCut(row, forcecut=True)
            mip.releaseRow(row)
            if is_infeasible:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED

    def _lp_point(self) -> Floats:
        if (node := self.model.getCurrentNode().getNumber()) != self._node:
            # A point that comes again at another node proves nothing: its rows were local.
            self._node, self._rounds = node, 0
            self._recalled = self._last_cut_off = self._domain = None
        return np.fromiter(map(Variable.getLPSol, self._variables.tolist()), float)

    @cached_property
    def _variables(self) -> NDArray[np.object_]:
        return np.fromiter(map(self.model.getTransformedVar, self._columns.variables), object)

    @cached_property
    def _store(self) -> CutStore:
        assert self._lazy.store is not None
        return self._lazy.store
