"""The core file: a linear or mixed-integer program in MPS format."""

from array import array
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import partial
from math import inf, isinf
from pathlib import Path

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.stochastic.smps.sections import (
    ONLY_LINEAR,
    LineHandler,
    SectionReader,
    Words,
    is_number,
)
from solver.support.arrays import Floats

VALUED_BOUNDS = {
    **dict.fromkeys(("LO", "LI"), ("lower",)),
    **dict.fromkeys(("UP", "UI"), ("upper",)),
    "FX": ("lower", "upper"),
}
"""The kinds of bound that take a value, with the sides that each sets."""
INTEGER_BOUNDS = ("LI", "UI", "BV")
_FIXED_BOUNDS = {
    "FR": {"lower": -inf, "upper": inf},
    "MI": {"lower": -inf},
    "PL": {"upper": inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
_ROW_OFFSETS = {"L": (-inf, 0.0), "G": (0.0, inf), "E": (0.0, 0.0), "N": (-inf, inf)}


@dataclass
class Core:
    """The program of a core file. Its rows include the objective.

    `rhs`, `lower` and `upper` hold, by index, only the values that the file states or implies.
    """

    maximises: bool = False
    objective: int = -1
    rows: dict[str, int] = field(default_factory=dict)
    row_offsets: list[tuple[float, float]] = field(default_factory=list)
    """What to add to a row's right-hand side to get its lower and its upper limit."""
    rhs: dict[int, float] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    matrix: sparse.csr_array = field(default_factory=lambda: sparse.csr_array((0, 0)))
    """With sorted indices, and with the zeros that the file writes out."""
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    set_names: dict[str, str] = field(default_factory=dict)
    """The name of the set in each of the sections RHS, RANGES and BOUNDS, if it has one."""

    def coefficient(self, row: int, column: int) -> float:
        """One entry of the matrix. SciPy's own indexing takes ten times as long."""
        indices, (start, end) = self.matrix.indices, self.matrix.indptr[row : row + 2]
        at = bisect_left(indices, column, start, end)
        return float(self.matrix.data[at]) if at < end and indices[at] == column else 0.0

    def row_limits(self) -> tuple[Floats, Floats]:
        """The lower and the upper limit of each row."""
        rhs, offsets = dense(self.rhs, len(self.rows), 0.0), np.array(self.row_offsets)
        return row_limit(rhs, offsets[:, 0]), row_limit(rhs, offsets[:, 1])

    def allows_rhs(self, row: int, value: float) -> bool:
        """Whether `value` is finite, or is an infinity that lifts the row's only limit."""
        if not isinf(value):
            return True
        lower, upper = self.row_offsets[row]
        return row != self.objective and (lower == -inf if value > 0 else upper == inf)


def dense(values: dict[int, float], size: int, default: float) -> Floats:
    """A vector with `values` at their indices, and `default` elsewhere."""
    vector = np.full(size, default)
    vector[list(values)] = list(values.values())
    return vector


def row_limit(rhs: Floats, offset: Floats) -> Floats:
    """`rhs + offset`, except that an infinite offset means no limit whatever `rhs` is."""
    return np.where(np.isinf(offset), 0.0, rhs) + offset


def read_core(path: Path, notices: list[str]) -> Core:
    """Read a core file. Each assumption that the file forces is appended to `notices`."""
    reader = _CoreReader(path, notices)
    reader.read()
    return reader.finish()


class _CoreReader(SectionReader):
    SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")

    def __init__(self, path: Path, notices: list[str]) -> None:
        super().__init__(path, notices)
        self._core = Core()
        self._entries, self._values = array("i"), array("d")
        """The row, column and line of each entry in turn, and its value."""
        self._ranges: dict[int, float] = {}
        self._bound_kinds: dict[tuple[str, int], str] = {}
        self._infinite_rhs_lines: dict[int, int] = {}
        self._sense = ""
        self._sense_line = self._max_comment_line = 0
        self._in_integer_block = False
        self._objective_name: tuple[str, int] | None = None

    def begin_section(self, options: Words) -> LineHandler:
        handle: LineHandler = {
            "NAME": self._below_name,
            "OBJSENSE": self._objective_sense,
            "OBJNAME": self._objective_row,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": partial(self._row_values, self._core.rhs),
            "RANGES": partial(self._row_values, self._ranges),
            "BOUNDS": self._bound,
        }[self.section]  # type: ignore[assignment]
        if self.section == "OBJSENSE":
            self._sense_line = self.line
        if options and self.section in ("OBJSENSE", "OBJNAME"):
            handle(options)
        return handle

    def is_name(self, word: str) -> bool:
        return word in self._core.rows or word in self._core.columns

    def is_data(self, words: Words) -> bool:
        if self.section in ("OBJSENSE", "OBJNAME"):
            return len(words) == 1 and words[0].upper() not in self.SECTIONS and words[0][0] != "*"
        if self.section in ("RHS", "RANGES"):
            start = len(words) % 2
            if start and self._core.set_names.get(self.section, words[0]) != words[0]:
                return False
        elif self.section == "COLUMNS":
            if len(words) == 3 and words[1].upper() == "'MARKER'":
                return True
            start = 1
        else:
            return False
        names, values = words[start::2], words[start + 1 :: 2]
        return (
            1 <= len(names) == len(values) <= 2
            and all(name in self._core.rows for name in names)
            and all(map(is_number, values))
        )

    def on_comment(self, text: str) -> None:
        if text.upper().startswith("*SENSE:MAX"):  # PuLP states the sense only in this way.
            self._max_comment_line = self.line

    def finish(self) -> Core:
        """Apply the defaults and the checks that need the whole file."""
        core = self._core
        self._choose_objective()
        if core.objective < 0 or not core.columns:
            raise InputError(
                f"{self.path}: it needs a row of kind N for the objective, and some columns."
            )
        core.matrix = self._matrix()
        for row, width in self._ranges.items():
            low, high = core.row_offsets[row]
            if low == high:
                core.row_offsets[row] = min(width, 0), max(width, 0)
            elif 0 in (low, high):
                core.row_offsets[row] = max(low, -abs(width)), min(high, abs(width))
        for row, line in self._infinite_rhs_lines.items():
            if not core.allows_rhs(row, core.rhs[row]):
                self.refuse("no value of this row can meet an infinite right-hand side.", line)
        self._complete_bounds()
        return core

    def _below_name(self, words: Words) -> None:
        self.refuse("data must follow a section such as ROWS, not NAME.")

    def _objective_sense(self, words: Words) -> None:
        sense = " ".join(words).upper()
        contradicts = self._sense not in ("", sense[:3])
        if contradicts or sense not in ("MIN", "MAX", "MINIMIZE", "MAXIMIZE"):
            self.refuse("OBJSENSE must be either MIN or MAX.")
        self._sense = sense[:3]

    def _objective_row(self, words: Words) -> None:
        self.expect(words, [1], "ROW")
        self._objective_name = words[0], self.line

    def _row(self, words: Words) -> None:
        core = self._core
        if len(words) == 6 and words[0].upper() == "N" and all(map(is_number, words[2:])):
            self.refuse(f"this row states one of several objectives. {ONLY_LINEAR}")
        self.expect(words, [2], "KIND NAME")
        kind, name = words[0].upper(), words[1]
        if kind not in _ROW_OFFSETS:
            self.refuse("a row must be of one of the kinds N, L, G and E.")
        if name in core.rows:
            self.refuse(f"there is a row {name[:40]!r} already. Rename one.")
        if kind == "N" and core.objective < 0:
            core.objective = len(core.rows)
        core.rows[name] = len(core.rows)
        core.row_offsets.append(_ROW_OFFSETS[kind])

    def _column(self, words: Words) -> None:
        rows, columns = self._core.rows, self._core.columns
        if words[-1] == "'SOSORG'":
            self.refuse(f"this marker states a special ordered set (SOS). {ONLY_LINEAR}")
        self.expect(words, (3, 5), "COLUMN ROW VALUE [ROW VALUE]")
        if words[1] not in rows and words[1].strip("'").upper() == "MARKER":
            if (marker := words[2].strip("'").upper()) not in ("INTORG", "INTEND"):
                self.refuse("a marker must be 'INTORG' or 'INTEND'.")
            self._in_integer_block = marker == "INTORG"
            return
        column = columns.setdefault(words[0], len(columns))
        if self._in_integer_block:
            self._core.integer.add(column)
        for at in (1,) if len(words) == 3 else (1, 3):
            self._entries.extend((self.find(words[at], rows, "row"), column, self.line))
            self._values.append(self.number(words[at + 1]))

    def _row_values(self, values: dict[int, float], words: Words) -> None:
        self.expect(words, (2, 3, 4, 5), "[SET] ROW VALUE [ROW VALUE]")
        start = len(words) % 2
        if start:
            self._check_set(words[0])
        for at in range(start, len(words), 2):
            row = self.find(words[at], self._core.rows, "row")
            value = self.number(words[at + 1], may_be_infinite=True)
            if values.setdefault(row, value) != value:
                self.refuse(f"the row {words[at][:40]!r} has another value already. Keep one.")
            if isinf(value) and self.section == "RHS":
                self._infinite_rhs_lines[row] = self.line

    def _bound(self, words: Words) -> None:
        core, kind = self._core, words[0].upper()
        if kind in VALUED_BOUNDS:
            self.expect(words, (3, 4), f"{kind} [SET] COLUMN VALUE")
            at = len(words) - 2
            sides = dict.fromkeys(VALUED_BOUNDS[kind], self.number(words[-1], may_be_infinite=True))
        elif kind in _FIXED_BOUNDS:
            self.expect(words, (2, 3, 4), f"{kind} [SET] COLUMN")
            ends_in_value = len(words) == 3 and words[2] not in core.columns and is_number(words[2])
            at = 1 if len(words) == 2 or ends_in_value else 2
            sides = _FIXED_BOUNDS[kind]
        elif kind == "SCENARIOS":
            self.refuse(f"this section states several variants of the model. {ONLY_LINEAR}")
        elif kind in ("SC", "SI"):
            self.refuse(f"this bound states a semi-continuous variable. {ONLY_LINEAR}")
        else:
            self.refuse(f"the bound must be one of {', '.join([*VALUED_BOUNDS, *_FIXED_BOUNDS])}.")
        if at == 2:
            self._check_set(words[1])
        column = self.find(words[at], core.columns, "column")
        for side, value in sides.items():
            bounds = core.lower if side == "lower" else core.upper
            if kind == "BV" and 0 <= bounds.get(column, inf) <= 1:
                continue  # Gurobi writes a fixed binary variable as FX and then BV.
            if bounds.get(column, value) != value:
                name = repr(words[at][:40])
                if self._bound_kinds[side, column] == kind:
                    self.refuse(f"the column {name} has another {kind} bound already. Keep one.")
                self.note_once(
                    "bound", f"this replaces the {side} bound that an earlier line gave {name}."
                )
            bounds[column], self._bound_kinds[side, column] = value, kind
        if kind in INTEGER_BOUNDS:
            core.integer.add(column)

    def _check_set(self, name: str) -> None:
        if self._core.set_names.setdefault(self.section, name) != name:
            self.refuse(f"this is a second set of {self.section}, and only one is read. Keep one.")

    def _choose_objective(self) -> None:
        core = self._core
        if self._sense_line and not self._sense:
            self.refuse("OBJSENSE must be either MIN or MAX.", self._sense_line)
        if self._max_comment_line and not self._sense:
            self.refuse(
                "only this comment says that the objective is maximised, and solvers ignore it. "
                "Add a line OBJSENSE MAX, or OBJSENSE MIN, before ROWS.",
                self._max_comment_line,
            )
        core.maximises = self._sense == "MAX"
        if self._objective_name:
            name, self.line = self._objective_name
            core.objective = self.find(name, core.rows, "row")
            if core.row_offsets[core.objective] != _ROW_OFFSETS["N"]:
                self.refuse("OBJNAME must name a row of kind N.")

    def _matrix(self) -> sparse.csr_array:
        shape = len(self._core.rows), len(self._core.columns)
        entries = np.asarray(self._entries).reshape(-1, 3)
        order = np.lexsort((entries[:, 1], entries[:, 0]))
        rows, columns, lines = entries[order].T
        repeats = (np.diff(rows) == 0) & (np.diff(columns) == 0)
        if repeats.any():
            self.refuse("this entry is given twice. Keep one.", int(lines[1:][repeats].min()))
        starts = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(columns.dtype)
        return sparse.csr_array((np.asarray(self._values)[order], columns.copy(), starts), shape)

    def _complete_bounds(self) -> None:
        core = self._core
        bare = [j for j in core.integer if j not in core.lower and j not in core.upper]
        core.upper |= dict.fromkeys(bare, 1.0)
        negative = [j for j, upper in core.upper.items() if upper < 0 and j not in core.lower]
        core.lower |= dict.fromkeys(negative, -inf)
        if bare:
            self.notices.append(
                f"Integer columns with no bounds are binary, as in most solvers: {len(bare)}."
            )
        if negative:
            self.notices.append(
                "Columns with only a negative upper bound get no lower one, as in most solvers: "
                f"{len(negative)}."
            )
        size = len(core.columns)
        lower, upper = dense(core.lower, size, 0.0), dense(core.upper, size, inf)
        empty = (lower > upper) | (lower == inf) | (upper == -inf)
        if empty.any():
            name = list(core.columns)[empty.argmax()]
            raise InputError(
                f"{self.path}: the bounds of {name[:40]!r} allow no value. Correct them."
            )
