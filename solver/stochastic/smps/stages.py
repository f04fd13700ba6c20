"""The time file: which rows and columns of the core belong to the second stage."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.stochastic.smps.core import Core
from solver.stochastic.smps.sections import LineHandler, SectionReader, Words
from solver.support.arrays import Bools


@dataclass(frozen=True, eq=False)
class Stages:
    """A mask of the second-stage rows, which never has the objective, and one of the columns."""

    second_rows: Bools
    second_columns: Bools
    period_names: tuple[str, str]


def read_stages(path: Path, core: Core, notices: list[str]) -> Stages:
    """Read a time file, in its implicit or its explicit form."""
    reader = _TimeReader(path, core, notices)
    reader.read()
    return reader.finish()


class _TimeReader(SectionReader):
    SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")

    def __init__(self, path: Path, core: Core, notices: list[str]) -> None:
        super().__init__(path, notices)
        self._core = core
        self._periods: list[tuple[int, Words]] = []
        """The number and the words of each period's line."""
        self._stage_of_row: dict[int, int] = {}
        self._stage_of_column: dict[int, int] = {}

    def begin_section(self, options: Words) -> LineHandler:
        if self.section == "ROWS":
            return partial(self._assign, "row", self._core.rows, self._stage_of_row)
        if self.section == "COLUMNS":
            return partial(self._assign, "column", self._core.columns, self._stage_of_column)
        return self._period

    def is_name(self, word: str) -> bool:
        return word in self._core.rows or word in self._core.columns

    def is_data(self, words: Words) -> bool:
        if self.section in ("ROWS", "COLUMNS"):
            return self.is_name(words[0]) and " ".join(words[1:]) in self._names()
        is_lone_name = len(words) == 1 and words[0].upper() not in self.SECTIONS
        if is_lone_name:
            return self.section == "PERIODS" and words[0][0] != "*"
        return self._names_a_start(words)

    def on_missing_end(self) -> None:
        """Public time files may lack ENDATA. A lost period would show in the stoch file."""
        if "" in self._names():  # The line may have been cut within the name of its row.
            super().on_missing_end()
        self.notices.append(f"{self.path.name} does not end with ENDATA, and is read as complete.")

    def finish(self) -> Stages:
        """The stages, checked against the core's matrix."""
        core = self._core
        if len(self._periods) < 2:
            raise InputError(f"{self.path}: PERIODS must have two lines, one for each stage.")
        is_free = np.isinf(core.row_limits()).all(axis=0)
        if self._stage_of_row or self._stage_of_column:
            free_rows = dict.fromkeys(np.flatnonzero(is_free).tolist(), 0)
            rows = self._listed("row", core.rows, free_rows | self._stage_of_row)
            columns = self._listed("column", core.columns, self._stage_of_column)
        else:
            rows, columns = self._from_starts()
        rows[core.objective] = False
        self.line = self._periods[1][0]
        if not columns.any():
            self.refuse("the second stage has no columns.")
        entries = core.matrix.tocoo()
        misplaced = (entries.data != 0) & columns[entries.col] & ~(rows | is_free)[entries.row]
        if misplaced.any():
            row, column = entries.row[misplaced.argmax()], entries.col[misplaced.argmax()]
            self.refuse(
                f"the first-stage row {list(core.rows)[row][:40]!r} holds the second-stage column "
                f"{list(core.columns)[column][:40]!r}. Let the second stage begin earlier."
            )
        first, second = self._names()
        return Stages(rows, columns, (first, second))

    def _period(self, words: Words) -> None:
        if len(self._periods) == 2:
            self.refuse("this is a third stage, and only two are solved. Merge the later ones.")
        self._periods.append((self.line, words))

    def _names_a_start(self, words: Words) -> bool:
        """Whether a period's line begins with the period's first column and first row."""
        return len(words) > 1 and words[0] in self._core.columns and words[1] in self._core.rows

    def _names(self) -> list[str]:
        """A period's name is the rest of its line, so it may hold spaces."""
        return [
            " ".join(words[2:] if self._names_a_start(words) else words)
            for _, words in self._periods
        ]

    def _assign(
        self, kind: str, indices: dict[str, int], stages: dict[int, int], words: Words
    ) -> None:
        if len(words) < 2:
            self.refuse(f"this line must read {kind.upper()} PERIOD.")
        periods = {name: stage for stage, name in enumerate(self._names())}
        if len(periods) != 2:
            self.refuse("PERIODS must come first, and give two different names.")
        index = self.find(words[0], indices, kind)
        stage = self.find(" ".join(words[1:]), periods, "period")
        if stages.setdefault(index, stage) != stage:
            self.refuse(f"the {kind} {words[0][:40]!r} has another period already. Keep one.")

    def _listed(self, kind: str, indices: dict[str, int], stages: dict[int, int]) -> Bools:
        for name, index in indices.items():
            if index not in stages:
                raise InputError(f"{self.path}: the {kind} {name[:40]!r} has no period. Add it.")
        return np.array([stages[index] == 1 for index in indices.values()])

    def _from_starts(self) -> tuple[Bools, Bools]:
        core, starts = self._core, []
        for self.line, words in self._periods:  # noqa: B020
            if len(words) < 2:
                self.refuse("this line must read COLUMN ROW PERIOD.")
            column = self.find(words[0], core.columns, "column")
            starts.append((column, self.find(words[1], core.rows, "row")))
        (first_column, first_row), (column, row) = starts
        if row == core.objective or column <= first_column or row < first_row != core.objective:
            self.refuse(
                "the second stage must begin after the first, and at a row that is not the "
                "objective."
            )
        return np.arange(len(core.rows)) >= row, np.arange(len(core.columns)) >= column
