"""Read the LP format of CPLEX, as Gurobi, Pyomo, PuLP, SCIP and HiGHS also write it.

HiGHS's own reader will not do. It rejects Gurobi's names such as `x[1,2]`, drops a constant on the
left of a row, lets a binary keep wider bounds, and does not say which line is at fault.
"""

import re
from array import array
from collections.abc import Iterator
from math import inf, isfinite
from pathlib import Path
from typing import NoReturn

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.stochastic.existing.model import WholeModel
from solver.stochastic.smps.core import dense
from solver.stochastic.smps.sections import ONLY_LINEAR
from solver.support.memory import require_gb
from solver.support.text import read_text, without_gz

_HEADINGS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject\s+to|such\s+that|s\.t\.)\s*:?|s\.t|st\.?",
    "lazy": r"lazy\s+constraints(?:\s+[123]$)?",
    "cuts": r"user\s+cuts",
    "general_constraints": r"general\s+constr(?:aint)?s?|gen\s?cons|g\.c\.",
    "bounds": r"bounds?",
    "binaries": r"bin(?:ary|aries)?(?!\s*[+-])",
    "integers": r"(?:gen(?:erals?)?|integers?)(?!\s*[+-])",
    "semi": r"semi(?:s|-continuous)?",
    "sos": r"sos",
    "pwl": r"pwlobj",
    "scenario": r"scenario",
    "end": r"end(?!\s*[+-])",
}
# Before a colon, a comparison or `free`, the word is the name of a row or a variable.
_HEADING = re.compile(
    rf"\s*(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _HEADINGS.items())})"
    r"(?=\s|$)(?!\s*(?:[:<>=]|free$))",
    re.IGNORECASE,
)
_UNSUPPORTED = {
    "general_constraints": "general constraints",
    "semi": "semi-continuous variables",
    "sos": "special ordered sets (SOS)",
    "pwl": "a piecewise-linear objective",
    "scenario": "several variants of the model",
}

_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_OPERATORS = r"<?->|[<>]=?|=[<>]?"
_NOT_IN_NAMES = r"\s+\-*^<>=:\[\]−–≤≥"
_NAME = rf"[^{_NOT_IN_NAMES}0-9.,;](?:\[[^\s\[\]]*+\]|\([^\s()]*+\)|[^{_NOT_IN_NAMES}])*+"
_LABEL = r"^[^\s:]++(?=\s*:)"
_WORD = re.compile(rf"{_LABEL}|{_NUMBER}|{_OPERATORS}|{_NAME}|\S")
# Gurobi puts a space around each operator, and so can write a name such as `New-York`.
_GUROBI_MARK = "LP format - for model browsing"
_GUROBI_WORD = re.compile(rf"{_LABEL}|{_NUMBER}(?!\S)|{_OPERATORS}|[^\s+\-*^:\[\]][^\s:]*+|\S")
_IS_NUMBER = re.compile(_NUMBER).fullmatch
_IS_NAME = re.compile(rf"[^{_NOT_IN_NAMES}0-9.,;]").match

_SIGNS = {"+": 1.0, "-": -1.0}
_COMPARISONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "="}
_MIRRORED = {"<": ">", ">": "<", "=": "="}
_INFINITY = ("inf", "infinity")
_SECTION = " "
"""A heading is passed on as this and its kind, which no word of the file can equal."""
_END_OF_FILE = f"{_SECTION}end of file"
_BYTES_PER_CHARACTER = 24

Terms = list[tuple[int, float]]
"""Pairs of a variable's index and its coefficient."""


def read_lp(path: Path) -> WholeModel:
    """Read an LP file, or raise an InputError that names the line at fault."""
    return _LpReader(path).read()


class _LpReader:
    """A parser that sees the current word and the next one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._notices: list[str] = []
        self._columns: dict[str, int] = {}
        self._bounds: dict[str, dict[int, float]] = {">": {}, "<": {}}
        self._integers: dict[str, list[int]] = {"binaries": [], "integers": []}
        self._row_names: list[str] = []
        self._row_limits: list[tuple[float, float]] = []
        self._starts, self._indices, self._values = [0], array("i"), array("d")
        self._words = self._split(read_text(path, self._notices))
        self._word, self._line, self._previous_line = "", 0, 0
        self._next = next(self._words)
        self._take()

    def read(self) -> WholeModel:
        sense = self._word.removeprefix(_SECTION)
        if self._word not in (f"{_SECTION}minimize", f"{_SECTION}maximize"):
            self._refuse("an LP file must begin with Minimize or Maximize, as in CPLEX's format.")
        self._take()
        self._label()
        objective, constant = self._expression()
        if self._next[0] == ":":
            self._refuse(f"this states a second objective. {ONLY_LINEAR}")
        if not self._at_heading:
            self._expected("a sign, or the heading Subject To")
        while self._word == f"{_SECTION}rows":
            self._section()
        n_used = len(self._columns)
        while self._word != f"{_SECTION}end":
            if self._word == f"{_SECTION}rows":
                self._refuse("Subject To must come straight after the objective.")
            if self._section() == "lazy":
                n_used = len(self._columns)
        self._take()
        if self._word != _END_OF_FILE:
            self._refuse("the model goes on after End. Move this part before it, or remove it.")
        if unused := list(self._columns)[n_used:]:
            self._notices.append(
                f"Variables that are declared but in no row and not in the objective, such as "
                f"{unused[0]!r}: {len(unused):,}. Check their spelling."
            )
        return self._model(sense == "maximize", objective, constant)

    def _model(self, maximises: bool, objective: Terms, constant: float) -> WholeModel:
        size, binaries = len(self._columns), self._integers["binaries"]
        cost, integer = np.zeros(size), np.zeros(size, bool)
        for column, value in objective:
            cost[column] += value
        integer[binaries + self._integers["integers"]] = True
        lower, upper = dense(self._bounds[">"], size, 0.0), dense(self._bounds["<"], size, inf)
        lower[binaries], upper[binaries] = lower[binaries].clip(min=0), upper[binaries].clip(max=1)
        row_lower, row_upper = np.reshape(self._row_limits, (-1, 2)).T
        entries = np.asarray(self._values), np.asarray(self._indices), self._starts
        return WholeModel(
            name=without_gz(self._path).stem,
            maximises=maximises,
            constant=constant,
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=sparse.csr_array(entries, shape=(len(row_lower), size)),
            row_lower=row_lower,
            row_upper=row_upper,
            variable_names=list(self._columns),
            row_names=self._row_names,
            notices=tuple(self._notices),
        )

    def _section(self) -> str:
        """Read from one heading up to the next, and return the kind of the section."""
        if self._word == _END_OF_FILE:
            raise InputError(f"{self._path}: it does not end with End. Is the file cut short?")
        kind = self._word.removeprefix(_SECTION)
        if kind in ("minimize", "maximize"):
            self._refuse(f"this states a second objective. {ONLY_LINEAR}")
        self._take()
        while not self._at_heading:
            if kind in _UNSUPPORTED:
                self._refuse(f"this section states {_UNSUPPORTED[kind]}. {ONLY_LINEAR}")
            elif kind in self._integers:
                self._integers[kind].append(self._variable())
            elif kind == "bounds":
                self._bound()
            else:  # User cuts are implied by the other rows, and could only link blocks.
                self._row(keep=kind != "cuts")
        return kind

    def _row(self, *, keep: bool) -> None:
        name = self._label() or f"R{len(self._row_names)}"
        limits = {">": -inf, "<": inf}
        terms, constant = self._expression()
        comparison, left = self._comparison(), constant
        if not terms:  # A number comes first, as in `1 <= x + y <= 5`, or the row is empty.
            terms, constant = self._expression(number_ends_line=True)
            limits |= dict.fromkeys(_sides(_MIRRORED[comparison]), left - constant)
            if terms and self._word in _COMPARISONS:
                if self._comparison() != comparison or comparison == "=":
                    self._refuse("a range must read LOWER <= EXPRESSION <= UPPER.")
                limits[comparison] = self._limit() - constant
        else:
            limits |= dict.fromkeys(_sides(comparison), self._limit() - constant)
        if not isfinite(constant if terms else left):
            cause = "this row has an infinite term. If inf is a variable, rename it."
            self._refuse(cause, self._previous_line)
        if self._line == self._previous_line and not self._at_heading and self._next[0] != ":":
            self._expected("the end of the line, since a right-hand side is one number")
        if keep:
            self._row_names.append(name)
            self._row_limits.append((limits[">"], limits["<"]))
            self._indices.extend(column for column, _ in terms)
            self._values.extend(value for _, value in terms)
            self._starts.append(len(self._values))

    def _bound(self) -> None:
        """Read `x free`, or a variable with a limit on its left, on its right or on both."""
        limits: dict[str, float] = {}
        if not _IS_NAME(self._word) or self._word.lower() in _INFINITY:
            value = self._limit()
            limits = dict.fromkeys(_sides(_MIRRORED[self._comparison()]), value)
        column = self._variable()
        if not limits and self._word.lower() == "free":
            self._take()
            limits = {">": -inf, "<": inf}
        elif not limits or self._word in _COMPARISONS:
            sides = _sides(self._comparison())
            if limits.keys() & set(sides):
                self._refuse("two bounds must read LOWER <= VARIABLE <= UPPER.")
            limits |= dict.fromkeys(sides, self._limit())
        for side, value in limits.items():
            self._bounds[side][column] = value

    def _expression(self, *, number_ends_line: bool = False) -> tuple[Terms, float]:
        """Read a sum, and return its terms and its constant.

        With `number_ends_line`, a lone number at the end of a line is the whole sum.
        """
        terms: Terms = []
        constant, is_first = 0.0, True
        while self._word in _SIGNS or (
            is_first and not self._at_heading and self._word not in _COMPARISONS
        ):
            value = self._sign()
            if _IS_NUMBER(self._word) or self._word.lower() in _INFINITY:
                value *= float(self._take())
                if number_ends_line and is_first and self._line != self._previous_line:
                    return terms, value
                if self._word == "*":
                    self._take()
                elif not _IS_NAME(self._word) or self._next[0] == ":":
                    constant, is_first = constant + value, False
                    continue
            terms.append((self._variable(), value))
            is_first = False
        return terms, constant

    def _label(self) -> str:
        if self._next[0] != ":" or self._at_heading:
            return ""
        name = self._take()
        self._take()
        return name

    def _variable(self) -> int:
        if self._word not in self._columns and not _IS_NAME(self._word):
            self._expected("a variable")
        return self._columns.setdefault(self._take(), len(self._columns))

    def _comparison(self) -> str:
        if self._word not in _COMPARISONS:
            self._expected("a sign, or one of <=, >= and =")
        return _COMPARISONS[self._take()]

    def _limit(self) -> float:
        sign = self._sign()
        if not _IS_NUMBER(self._word) and self._word.lower() not in _INFINITY:
            self._expected("a number")
        return sign * float(self._take())

    def _sign(self) -> float:
        sign = 1.0
        while self._word in _SIGNS:
            sign *= _SIGNS[self._take()]
        return sign

    @property
    def _at_heading(self) -> bool:
        return self._word[0] == _SECTION

    def _take(self) -> str:
        """Return the current word, and move on to the next."""
        word, self._previous_line = self._word, self._line
        self._word, self._line = self._next
        self._next = next(self._words, (_END_OF_FILE, self._line))
        return word

    def _split(self, text: str) -> Iterator[tuple[str, int]]:
        """The words and headings of the file, each with the number of its line."""
        size = f"{len(text) / 2**20:.0f} MB of text"
        require_gb(len(text) * _BYTES_PER_CHARACTER / 8, None, f"Reading {self._path}", size)
        pattern = _GUROBI_WORD if _GUROBI_MARK in text[:1000] else _WORD
        heading_indent = number = 0
        for number, whole_line in enumerate(text.split("\n"), start=1):
            line = whole_line.partition("\\")[0].rstrip()
            if heading := _HEADING.match(line):
                indent, word = len(line) - len(line.lstrip()), heading[0].strip()
                if word not in self._columns:
                    line, heading_indent = line[heading.end() :], indent
                    if line.strip().lower() == "multi-objectives":
                        self._refuse(f"this states several objectives. {ONLY_LINEAR}", number)
                    yield f"{_SECTION}{heading.lastgroup}", number
                elif indent <= heading_indent:
                    self._refuse(
                        f"{word!r} may be a heading or the variable of that name. Rename the "
                        "variable.",
                        number,
                    )
            for word in pattern.findall(line.lstrip()):
                yield word, number
        yield _END_OF_FILE, number

    def _expected(self, wanted: str) -> NoReturn:
        if self._word in ("[", "^", "*"):
            self._refuse(f"this states quadratic terms. {ONLY_LINEAR}")
        if self._word in ("->", "<->"):
            self._refuse(f"this states an indicator constraint. {ONLY_LINEAR}")
        if self._word == _END_OF_FILE:
            self._refuse(f"the file ends where it needs {wanted}. Is it cut short?")
        found = "a heading" if self._at_heading else repr(self._word[:40])
        self._refuse(f"{found} stands where the LP format needs {wanted}.")

    def _refuse(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._path}, line {line or self._line}: {cause}")


def _sides(comparison: str) -> tuple[str, ...]:
    """The limits that a comparison sets: ">" is the lower one, and "<" the upper."""
    return (">", "<") if comparison == "=" else (comparison,)
