"""The log of every violated cut of a solve, with labels that say which cuts turned out useful."""

from collections.abc import Mapping
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from solver.support import tolerances
from solver.support.arrays import Floats, Rows

MAX_CUTS = 1_000_000
"""The most rows in the log of one solve."""
MAX_SCRATCH_BYTES = 2 * 2**30
"""The most room for the cuts' coefficients, which are kept until the solve ends."""
_SCRATCH_IN_MEMORY_BYTES = 32 * 2**20

SCHEMA = pa.schema(
    {
        "iteration": pa.int64(),
        "scenario": pa.int64(),
        "pool_size": pa.int64(),
        "is_feasibility": pa.bool_(),
        "violation": pa.float64(),
        "relative_violation": pa.float64(),
        "rank": pa.int64(),
        "efficacy": pa.float64(),
        "relative_efficacy": pa.float64(),
        "parallelism": pa.float64(),
        "support": pa.int64(),
        "integer_support": pa.float64(),
        "times_violated": pa.int64(),
        "times_chosen": pa.int64(),
        "added": pa.bool_(),
        "slack_at_end": pa.float64(),
        "tight_at_end": pa.bool_(),
    }
)


class CutLog:
    """Collects the violated cuts of each iteration, and labels them once the solve has ended.

    The labels need each cut's coefficients, which wait in a temporary file. The log stops before
    the first iteration that would take it past a limit, so every logged pool is whole.
    """

    def __init__(self) -> None:
        self.notice: str | None = None
        """Why the log stopped early, or None while it holds every cut."""
        self._columns: list[Mapping[str, NDArray[Any]]] = []
        self._n_cuts = 0
        self._scratch = SpooledTemporaryFile(_SCRATCH_IN_MEMORY_BYTES)  # noqa: SIM115
        self._solutions: list[Floats | None] = []
        self._master_of_pool: list[int] = []

    def begin_master(self) -> None:
        """Start on a new master problem. A rescaled one has variables in units of its own."""
        self._solutions.append(None)

    def set_solution(self, point: Floats | None) -> None:
        """Note the best solution of the current master, at which its cuts are labelled."""
        self._solutions[-1] = point

    def add(self, columns: Mapping[str, NDArray[Any]], rows: Rows) -> None:
        """Log one pool: its columns of `SCHEMA` but the two labels, and its cuts."""
        matrix, rhs = sparse.csr_array(rows[0]), rows[1]
        arrays = (matrix.data, matrix.indices, matrix.indptr, rhs)
        reason = None
        if self._n_cuts + len(rhs) > MAX_CUTS:
            reason = f"a log may have {MAX_CUTS:,} cuts"
        elif self._scratch.tell() + sum(array.nbytes for array in arrays) > MAX_SCRATCH_BYTES:
            reason = f"the coefficients of a log may take {MAX_SCRATCH_BYTES / 2**30:g} GB"
        else:
            try:
                for array in arrays:
                    np.save(self._scratch, array)
                self._scratch.flush()
            except OSError as error:
                reason = f"its temporary file cannot be written: {error.strerror}"
        if reason:
            first_missing = columns["iteration"][0]
            self.notice = f"The cut log stops before iteration {first_missing}, because {reason}."
            return
        self._columns.append(columns)
        self._master_of_pool.append(len(self._solutions) - 1)
        self._n_cuts += len(rhs)

    def table(self) -> pa.Table:
        """Label the cuts, and return the log with the columns of `SCHEMA`."""
        self._scratch.seek(0)
        batches = []
        for columns, master in zip(self._columns, self._master_of_pool, strict=True):
            data, indices, starts, rhs = (np.load(self._scratch) for _ in range(4))
            if (point := self._solutions[master]) is None:
                labels = dict.fromkeys(("slack_at_end", "tight_at_end"), [None] * len(rhs))
            else:
                matrix = sparse.csr_array((data, indices, starts), shape=(len(rhs), len(point)))
                labels = _labels(matrix, rhs, point)
            batches.append(pa.RecordBatch.from_pydict({**columns, **labels}, schema=SCHEMA))
        return pa.Table.from_batches(batches, SCHEMA).combine_chunks()

    def close(self) -> None:
        """Delete the temporary file."""
        with suppress(OSError):
            self._scratch.close()


def _labels(matrix: sparse.csr_array, rhs: Floats, point: Floats) -> dict[str, Any]:
    """A cut is tight if its slack is below the least violation that counts, plus rounding error."""
    slack = rhs - matrix @ point
    rounding = tolerances.RELATIVE_VIOLATION * (abs(matrix) @ np.abs(point) + np.abs(rhs))
    return {"slack_at_end": slack, "tight_at_end": slack <= tolerances.VIOLATION + rounding}
