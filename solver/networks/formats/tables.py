"""MATPOWER's tables by column name, with the line of each row for messages."""

from dataclasses import dataclass

import numpy as np

from solver.support.arrays import Bools, Floats, Ints
from solver.support.tolerances import HUGE

COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
MAX_ENTRIES = 10_000_000
"""Of a computed value or a table of a struct. The largest PGLib table has 1.6 million."""

_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 3}


class LineError(ValueError):
    """A fault in a case file. The caller adds the file's name; `line` is 0 if there is none."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True, eq=False)
class Table:
    """A matrix of a case, with the line on which it starts and the line of each row."""

    name: str
    line: int
    rows: Floats
    row_lines: Ints

    @classmethod
    def of(cls, name: str, values: Floats, line: int = 0) -> "Table":
        """A table with a copy of `values`, all of whose rows are on one line."""
        rows = clamp_extremes(values) if values.size else np.zeros((0, 0))
        return cls(name, line, rows, np.broadcast_to(line, len(rows)))


def clamp_extremes(values: Floats) -> Floats:
    """A copy in which sizes from 1e20 up are infinite, and sizes below 1e-20 are zero."""
    clamped = np.array(values, dtype=float)
    clamped[np.abs(clamped) < 1 / HUGE] = 0.0
    clamped[np.abs(clamped) >= HUGE] *= np.inf
    return clamped


class NamedColumns:
    """The columns of the bus, gen, branch or dcline table, by MATPOWER's headings."""

    def __init__(self, table: Table) -> None:
        self.name = table.name
        self.lines = table.row_lines
        self.headings = COLUMNS[table.name].split()
        self.values = table.rows if len(table.rows) else np.zeros((0, len(self.headings)))
        width, fewest = self.values.shape[1], _FEWEST_COLUMNS[self.name]
        if width < fewest:
            raise LineError(
                int(self.lines[0]),
                f"{self.name} has {width} columns and needs {fewest}: "
                f"{' '.join(self.headings[:fewest])}.",
            )

    def __len__(self) -> int:
        return len(self.values)

    def column(self, heading: str, *, may_be_infinite: bool = False) -> Floats:
        """The values under `heading`, or zeros for an optional column that is absent."""
        index = self.headings.index(heading)
        if index >= self.values.shape[1]:
            return np.zeros(len(self))
        values = self.values[:, index]
        self.refuse(np.isnan(values), f"has NaN for {heading}, where a number is needed")
        if not may_be_infinite:
            self.refuse(np.isinf(values), f"has Inf or a huge value for {heading}")
        return values

    def refuse(self, faulty: Bools, cause: str, values: Floats | None = None) -> None:
        """Raise a LineError for the first `faulty` row. Its entry of `values` fills any {}."""
        if faulty.any():
            row = int(faulty.argmax())
            detail = cause if values is None else cause.format(f"{values[row]:.15g}")
            raise LineError(int(self.lines[row]), f"{self.name} row {row + 1} {detail}.")
