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

    Each cut has a slot. Its first-stage coefficients are dense, and those on θ are sparse. Only the
    most violated cut of each group is returned to the LP. The optimality cuts on one θ form a
    group, and the feasibility cuts are spread over a few groups.
    """

    def __init__(self, n_variables: int, n_first: int, n_binary: int, age: int) -> None:
        self.newest = np.zeros(0, np.intp)
        """The slots of the last iteration's cuts."""
        self.merged: list[int] = []
        self.serial = np.zeros(0, np.intp)
        """A slot holds the same cut for as long as this number stays, and none while it is 0."""
        self._n_variables, self._n_first, self._n_binary = n_variables, n_first, n_binary
        self._age, self._now, self._count = age, 0, 0
        # Binaries are mostly zero, so theirs are stored by variable and only a few are read.
        self._binary, self._continuous = np.zeros((n_binary, 0)), np.zeros((0, n_first - n_binary))
        self._rhs, self._least = np.zeros(0), np.zeros(0)
        self._used, self._group = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._slot, self._estimate = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._weight = np.zeros(0)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.serial))

    def add(self, blocks: Iterable[Rows]) -> Iterable[Rows]:
        """Begin an iteration: drop the cuts that are too old, and store these.

        Return the same cuts, which are rebuilt from the store if they are used.
        """
        self._now += 1
        self._drop(np.flatnonzero(self._used <= self._now - self._age))
        self.newest = np.concatenate([self.newest[:0], *map(self._put, blocks)])
        free, fixed = np.arange(self._n_binary), np.zeros(self._n_binary)
        return (
            self.rows(slots, free, fixed) for slots in in_blocks(self.newest, self._n_variables)
        )

    def merge(self, slots: Ints, weights: Floats, *, replace: bool) -> None:
        """Store the weighted sum of some cuts as a new cut. `replace` drops the last such sum."""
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
        """The slots of the cuts to return to the LP at `point`: of merged cuts only, or of any."""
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
        """The cuts, with every binary but the `free` ones put in at its value in `fixed`."""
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
