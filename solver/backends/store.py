"""The store behind `cut_storage = "pool"`: it keeps cuts that SCIP may drop from its LP."""

from collections.abc import Iterable

import numpy as np

from solver.support import tolerances
from solver.support.arrays import Floats, Ints, Rows, in_blocks

DEFAULT_AGE = 100

_RELATIVE_VIOLATION = 1e-6
"""A violation below this share of a cut's largest continuous coefficient might not move the LP."""
_FEASIBILITY_GROUPS = 8
_MERGED_AT_ONCE = 3
_LEAST_WEIGHT = 1e-3
"""Cuts with less weight stay out of a merged cut: their θ could vanish when the row is scaled."""


class CutStore:
    """Keeps each cut until it has gone unused for `age` iterations, and finds the violated ones.

    A cut's *slot* is its index in the store's arrays, which a later cut may reuse. First-stage
    coefficients are stored densely, and those on θ sparsely. Only the most violated cut of each
    group is returned to the LP. The optimality cuts on one θ form a group, and the feasibility cuts
    are spread over a few groups. A *merged* cut is a weighted sum of stored cuts.
    """

    def __init__(self, n_variables: int, n_first: int, n_binary: int, age: int) -> None:
        self.newest = np.zeros(0, np.intp)
        """The slots of the last iteration's cuts."""
        self.merged: list[int] = []
        """The slots of the merged cuts, oldest first."""
        self.serial = np.zeros(0, np.intp)
        """For each slot, a number that changes whenever its cut is replaced. 0 means empty."""
        self._n_variables, self._n_first, self._n_binary = n_variables, n_first, n_binary
        self._age, self._now, self._count = age, 0, 0
        # Most binaries are zero at any point. Their coefficients are therefore stored with a row
        # per variable, so that evaluating the cuts reads only a few rows.
        self._binary, self._continuous = np.zeros((n_binary, 0)), np.zeros((0, n_first - n_binary))
        self._rhs, self._least = np.zeros(0), np.zeros(0)
        self._used, self._group = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._slot, self._estimate = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._weight = np.zeros(0)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.serial))

    def add(self, blocks: Iterable[Rows]) -> Iterable[Rows]:
        """Begin an iteration: drop the cuts that are too old, and store those in `blocks`.

        Return the new cuts again, as an iterator that rebuilds each block only when it is read.
        """
        self._now += 1
        self._drop(np.flatnonzero(self._used <= self._now - self._age))
        self.newest = np.concatenate([self.newest[:0], *map(self._put, blocks)])
        free, fixed = np.arange(self._n_binary), np.zeros(self._n_binary)
        return (
            self.rows(slots, free, fixed) for slots in in_blocks(self.newest, self._n_variables)
        )

    def merge(self, slots: Ints, weights: Floats, *, replace: bool) -> None:
        """Store the weighted sum of the cuts in `slots`. `replace` drops the previous such sum."""
        slots, weights = slots[weights > _LEAST_WEIGHT], weights[weights > _LEAST_WEIGHT]
        if len(slots) < 2:
            return
        total = np.bincount(slots, weights, len(self._rhs))
        row = np.zeros(self._n_variables)
        np.add.at(row, self._estimate, total[self._slot] * self._weight)
        row[: self._n_first] = np.append(self._binary @ total, total @ self._continuous)
        rhs = weights @ self._rhs[slots]
        self._used[slots] = self._now
        if replace and self.merged:
            self._drop(np.array(self.merged[-1:]))
        self.merged += self._put((row[None], np.array([rhs]))).tolist()

    def violated(self, point: Floats, *, merged: bool) -> Ints:
        """The slots of the most violated cuts at `point`. `merged` searches only merged cuts."""
        among = np.array(self.merged, dtype=np.intp) if merged else slice(None)
        active = point[: self._n_binary].nonzero()[0]
        estimates = np.bincount(self._slot, self._weight * point[self._estimate], len(self._rhs))
        violation = self._continuous[among] @ point[self._n_binary : self._n_first]
        violation += point[active] @ self._binary[:, among][active]
        violation += estimates[among] - self._rhs[among]
        found = np.flatnonzero(violation > self._least[among])
        if not len(found):
            return found
        found = found[np.argsort(-violation[found], kind="stable")]
        if isinstance(among, slice):
            chosen = found[np.sort(np.unique(self._group[found], return_index=True)[1])]
        else:
            chosen = among[found[:_MERGED_AT_ONCE]]
        self._used[chosen] = self._now
        return chosen

    def rows(self, slots: Ints, free: Ints, fixed: Floats) -> Rows:
        """Build the cuts in `slots`, with some binaries replaced by constants.

        `free` lists the binaries that keep their coefficients. `fixed` has the value of each other
        binary, which moves to the right-hand side, and 0 for the free ones.
        """
        coefficients = np.zeros((len(slots), self._n_variables))
        coefficients[:, free] = self._binary[free[:, None], slots].T
        coefficients[:, self._n_binary : self._n_first] = self._continuous[slots]
        row = np.full(len(self._rhs), -1)
        row[slots] = np.arange(len(slots))
        mine = np.flatnonzero(row[self._slot] >= 0)
        coefficients[row[self._slot[mine]], self._estimate[mine]] = self._weight[mine]
        ones = fixed.nonzero()[0]
        return coefficients, self._rhs[slots] - fixed[ones] @ self._binary[ones[:, None], slots]

    def _drop(self, slots: Ints) -> None:
        self._rhs[slots], self.serial[slots] = np.inf, 0
        kept = self.serial[self._slot] > 0
        self._slot, self._estimate = self._slot[kept], self._estimate[kept]
        self._weight = self._weight[kept]
        self.merged = [slot for slot in self.merged if self.serial[slot]]

    def _put(self, cuts: Rows) -> Ints:
        binary, continuous, estimates = np.hsplit(cuts[0], [self._n_binary, self._n_first])
        slots = self._free_slots(len(binary))
        self._count += 1
        self._binary[:, slots], self._continuous[slots] = binary.T, continuous
        self._rhs[slots], self._used[slots], self.serial[slots] = cuts[1], self._now, self._count
        steepest = np.abs(continuous).max(axis=1, initial=0)
        self._least[slots] = 10 * tolerances.VIOLATION + _RELATIVE_VIOLATION * steepest
        row, estimate = estimates.nonzero()
        self._slot = np.concatenate([self._slot, slots[row]])
        self._estimate = np.concatenate([self._estimate, estimate + self._n_first])
        self._weight = np.concatenate([self._weight, estimates[row, estimate]])
        self._group[slots] = -1 - slots % _FEASIBILITY_GROUPS
        self._group[slots[row]] = estimate
        return slots

    def _free_slots(self, count: int) -> Ints:
        if (lacking := len(self) + count - len(self._rhs)) > 0:
            more = (0, max(lacking, len(self._rhs) // 3))
            self._binary = np.pad(self._binary, ((0, 0), more))
            self._continuous = np.pad(self._continuous, (more, (0, 0)))
            self._rhs = np.pad(self._rhs, more, constant_values=np.inf)
            self._least, self.serial = np.pad(self._least, more), np.pad(self.serial, more)
            self._used, self._group = np.pad(self._used, more), np.pad(self._group, more)
        return np.flatnonzero(self.serial == 0)[:count]
