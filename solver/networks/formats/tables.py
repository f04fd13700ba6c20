"""MATPOWER's tables by column name, with the line of each row for messages."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from solver.support.arrays import Bools, Floats
from solver.support.tolerances import HUGE

COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 3}


class LineError(ValueError):
    """A fault at a line of a file whose name the caller knows. Line 0 stands for none."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True)
class Table:
    """A matrix as written: its rows may differ in length."""

    name: str
    line: int
    rows: list[list[float]]
    row_lines: list[int]

    @classmethod
    def of(cls, name: str, values: Floats, line: int = 0) -> "Table":
        rows = [in_range(row) for row in values.tolist() if row]
        return cls(name, line, rows, [line] * len(rows))


def in_range(values: list[float]) -> list[float]:
    """From HUGE on a value is infinite, and below its inverse it is zero."""
    return [0.0 if abs(v) < 1 / HUGE else v * np.inf if abs(v) >= HUGE else v for v in values]


def common_width(table: Table) -> int:
    """The length that all rows must share."""
    width = Counter(map(len, table.rows)).most_common(1)[0][0]
    for index, row in enumerate(table.rows):
        if len(row) != width:
            raise LineError(
                table.row_lines[index],
                f"{table.name} row {index + 1} is ragged: it has {len(row)} values where other "
                f"rows have {width}.",
            )
    return width


class Columns:
    """A table whose rows all have one length."""

    def __init__(self, table: Table) -> None:
        self.name = table.name
        self.lines = table.row_lines
        self.headings = COLUMNS[table.name].split()
        width = common_width(table) if table.rows else len(self.headings)
        if width < _FEWEST_COLUMNS[self.name]:
            raise LineError(
                self.lines[0],
                f"{self.name} has {width} columns and needs {_FEWEST_COLUMNS[self.name]}: "
                f"{' '.join(self.headings[: _FEWEST_COLUMNS[self.name]])}.",
            )
        self.values = np.array(table.rows, dtype=float).reshape(-1, width)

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
        """Raise for the first `faulty` row. Its entry of `values` fills the {} in `cause`."""
        if faulty.any():
            row = int(faulty.argmax())
            detail = cause if values is None else cause.format(f"{values[row]:.15g}")
            raise LineError(self.lines[row], f"{self.name} row {row + 1} {detail}.")
