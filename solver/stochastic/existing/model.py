"""A linear or mixed-integer model in one piece, as its author wrote it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.support.arrays import Bools, Floats
from solver.support.tolerances import HUGE, INTEGRALITY


@dataclass(frozen=True, eq=False, kw_only=True)
class WholeModel:
    """Minimise or maximise `cost @ v + constant`, with `row_lower ≤ matrix @ v ≤ row_upper`."""

    name: str
    maximises: bool
    constant: float
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    variable_names: Sequence[str]
    row_names: Sequence[str]
    notices: tuple[str, ...] = ()
    """What the reader had to assume."""

    def checked(self, place: str) -> "WholeModel":
        """The model with huge limits made infinite, and with no zero or repeated entries.

        Raises an InputError that starts with `place` and names the variable or row at fault.
        """
        if not len(self.cost):
            raise InputError(f"{place}: the model has no variables.")
        matrix = sparse.csr_array(self.matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        is_huge = ~(np.abs(self.cost) < HUGE)
        is_huge[matrix.indices[~(np.abs(matrix.data) < HUGE)]] = True
        if is_huge.any() or not abs(self.constant) < HUGE:
            owner = (
                repr(self.variable_names[int(is_huge.argmax())])
                if is_huge.any()
                else "the objective"
            )
            raise InputError(f"{place}: a coefficient of {owner} is NaN, or 1e20 or more.")

        lower, upper, row_lower, row_upper = (
            np.where(np.abs(limit) >= HUGE, np.copysign(np.inf, limit), limit)
            for limit in (self.lower, self.upper, self.row_lower, self.row_upper)
        )
        least = np.where(self.integer, np.ceil(lower - INTEGRALITY) - INTEGRALITY, lower)
        for low, high, names in (
            (least, upper, self.variable_names),
            (row_lower, row_upper, self.row_names),
        ):
            is_empty = ~(low <= high) | (low == np.inf) | (high == -np.inf)
            if is_empty.any():
                at = is_empty.argmax()
                raise InputError(
                    f"{place}: the limits of {names[at]!r} allow no value, since it must be at "
                    f"least {round(low[at], 8) + 0:g} and at most {high[at]:g}. Correct them."
                )
        return replace(
            self, matrix=matrix, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
        )

    def digest(self) -> str:
        """A hash of the numbers and of the variables' names, by which `first_stage` chooses.

        Run ids are built on it, so what is hashed must never change.
        """
        matrix = self.matrix
        header = ["model", self.maximises, matrix.shape, list(self.variable_names)]
        digest = hashlib.sha256(json.dumps(header).encode())
        columns = [self.constant], self.cost, self.lower, self.upper, self.integer
        rows = self.row_lower, self.row_upper, matrix.indptr, matrix.indices, matrix.data
        for numbers in (*columns, *rows):
            # Adding zero turns -0.0 into 0.0.
            digest.update((np.asarray(numbers, float) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()
