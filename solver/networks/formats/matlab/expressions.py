"""Evaluate a MATLAB expression over numbers and matrices. Every value is two-dimensional."""

import re
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.errors import TooLargeForMemoryError
from solver.networks.formats.tables import MAX_ENTRIES
from solver.support.memory import require_gb

Value = NDArray[Any]
Lookup = Callable[[str], Value | None]

MAX_HELD_ENTRIES = 50_000_000
"""Of all variables and of the values that one statement computes, together."""
BASE_WORK, WORK_PER_CHARACTER = 200_000_000, 100
"""The entries that a file's code may compute in all: a fixed part, and a part by its length."""

_SMALL = 1000
"""A value of this many entries costs no more than parsing its code, so it counts as no work."""
_MEMORY_CHECK_STEP = 1_000_000
_MAX_DEPTH = 50
_TOKEN = re.compile(
    r"(\s*)((?:\d++(?:\.(?![*/^])\d*+)?|\.\d++)(?:[edED][+-]?\d++)?"
    r"|[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+|\.[*/^]|[=~!<>]=|&&|\|\||\S)",
    re.ASCII,
)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[Value], Value]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "isinf", "isnan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    "find": lambda mask: np.flatnonzero(mask.T)[:, None] + 1.0,
}
_RANGE, _UNARY = 4, 7
_BINARY: dict[str, tuple[int, Callable[[Value, Value], Value]]] = {
    **dict.fromkeys(("|", "||"), (1, np.logical_or)),
    **dict.fromkeys(("&", "&&"), (2, np.logical_and)),
    **dict.fromkeys(("~=", "!="), (3, np.not_equal)),
    "==": (3, np.equal),
    "<": (3, np.less),
    "<=": (3, np.less_equal),
    ">": (3, np.greater),
    ">=": (3, np.greater_equal),
    "+": (5, np.add),
    "-": (5, np.subtract),
    **dict.fromkeys(("*", ".*"), (6, np.multiply)),
    **dict.fromkeys(("/", "./"), (6, np.divide)),
    **dict.fromkeys(("^", ".^"), (8, np.power)),
}


class NotUnderstoodError(ValueError):
    """The expression is outside the part of MATLAB that is interpreted."""


class Budget:
    """The memory and the work that the code of one file may use, counted in matrix entries."""

    def __init__(self, characters: int) -> None:
        self._work = self._work_left = BASE_WORK + WORK_PER_CHARACTER * characters
        self._in_variables = self._in_statement = 0

    def begin_statement(self) -> None:
        """Forget the intermediate values of the statement before."""
        self._in_statement = 0

    def hold(self, entries: int) -> None:
        """Record that variables have grown by `entries`, which may be negative."""
        self._in_variables += entries

    def spend(self, entries: Any) -> None:
        """Account for a value before it is computed, or raise NotUnderstoodError."""
        if not entries <= MAX_ENTRIES:
            raise NotUnderstoodError(f"a value may have {MAX_ENTRIES:,} entries at most")
        held = self._in_variables + self._in_statement + entries
        if held > MAX_HELD_ENTRIES:
            raise NotUnderstoodError(f"all values together may have {MAX_HELD_ENTRIES:,} entries")
        work = entries if entries > _SMALL else 0
        if work > self._work_left:
            raise NotUnderstoodError(f"the file's code may compute {self._work:,} entries in all")
        if held // _MEMORY_CHECK_STEP > (held - entries) // _MEMORY_CHECK_STEP:
            try:
                require_gb(3 * held, None, "", "")
            except TooLargeForMemoryError:
                raise NotUnderstoodError("its values do not fit in the memory") from None
        self._in_statement += entries
        self._work_left -= work


def evaluate(code: str, lookup: Lookup, budget: Budget) -> Value:
    """The value of `code`. It may be the very array that `lookup` gives for a variable."""
    return _Parser(code, lookup, budget).whole(lambda parser: parser.expression())


def evaluate_subscripts(
    code: str, lookup: Lookup, budget: Budget, target: Value
) -> tuple[Value, Value]:
    """The rows and columns of `target` that `(ROWS, COLUMNS)` names, for use as an index."""
    return _Parser(code, lookup, budget).whole(lambda parser: parser.subscripts(target))


class _Parser:
    """A precedence-climbing parser, which computes each value as soon as it is read."""

    def __init__(self, code: str, lookup: Lookup, budget: Budget) -> None:
        if len(code) > 10**6:
            require_gb(12 * len(code), None, "A statement", f"{len(code):,} characters")
        self._tokens: list[tuple[str, str]] = [*_TOKEN.findall(code), ("", ""), ("", "")]
        self._position = 0
        self._lookup, self._budget = lookup, budget
        self._nesting: list[tuple[str, int | None]] = []
        """Each open bracket, and what `end` means inside it."""

    def whole(self, read: Callable[["_Parser"], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                value = read(self)
        except NotUnderstoodError:
            raise
        except RecursionError:
            raise NotUnderstoodError("its signs and brackets nest too deeply") from None
        except ValueError:
            raise NotUnderstoodError("the sizes of its parts do not fit") from None
        self._take("")
        return value

    def expression(self, least: int = 1) -> Value:
        left = self._operand()
        while not self._starts_an_element():
            if self._next == ":" and least <= _RANGE:
                left = self._range(left)
            elif self._next in _BINARY and _BINARY[self._next][0] >= least:
                symbol = self._take()
                left = self._apply(symbol, left, self.expression(_BINARY[symbol][0] + 1))
            else:
                break
        return left

    def subscripts(self, target: Value) -> tuple[Value, Value]:
        indices = []
        for opener, size in zip("(,", target.shape, strict=True):
            self._take(opener)
            self._enter("(", size)
            is_all = self._next == ":" and self._take()
            indices.append(
                self._all(size) if is_all else _index(self._charged(self.expression()), size)
            )
            self._nesting.pop()
        self._take(")")
        self._budget.spend(len(indices[0]) * len(indices[1]))
        return indices[0][:, None], indices[1][None, :]

    def _operand(self) -> Value:
        word = self._take()
        if word in ("+", "-", "~", "!"):
            after_power = self._tokens[self._position - 2][1] in ("^", ".^")
            value = self._charged(self.expression(_UNARY + 2 * after_power)).astype(float)
            return value if word == "+" else -value if word == "-" else value == 0
        if word == "(":
            return self._in_parentheses()
        if word == "[":
            return self._matrix()
        if re.match(r"\.?\d", word, re.ASCII):
            return np.array([[float(word.lower().replace("d", "e"))]])
        is_call = self._next == "(" and not self._starts_an_element()
        if (known := self._lookup(word)) is not None:
            return known[self.subscripts(known)] if is_call else known
        if word in _FUNCTIONS and is_call and self._take():
            return _real(_FUNCTIONS[word], self._charged(self._in_parentheses()).astype(float))
        ends = [end for _, end in self._nesting if end is not None]
        if word in _CONSTANTS or (word == "end" and ends):
            return np.array([[float(ends[-1]) if word == "end" else _CONSTANTS[word]]])
        raise NotUnderstoodError(f"{word[:40]!r} is unknown" if word else "it ends too early")

    def _in_parentheses(self) -> Value:
        self._enter("(")
        value = self.expression()
        self._take(")")
        self._nesting.pop()
        return value

    def _matrix(self) -> Value:
        self._enter("[")
        rows: list[list[Value]] = [[]]
        while self._next != "]":
            if self._next == ";" and self._take():
                rows.append([])
                continue
            rows[-1].append(self._element())
            if self._next == ",":
                self._take()
            elif self._next not in ";]" and not self._tokens[self._position][0]:
                self._take(",")
        self._take()
        self._nesting.pop()
        self._budget.spend(sum(part.size for row in rows for part in row))
        filled = [parts for row in rows if (parts := [part for part in row if part.size])]
        return np.vstack([np.hstack(row) for row in filled]) if filled else np.zeros((0, 0))

    def _element(self) -> Value:
        self._tokens[self._position] = ("", self._next)  # Its own sign starts nothing new.
        return self.expression()

    def _range(self, first: Value) -> Value:
        numbers = [first]
        while self._next == ":" and len(numbers) < 3 and self._take():
            numbers.append(self.expression(_RANGE + 1))
        start, *steps, stop = (np.float64(number.item()) for number in numbers)
        step = steps[0] if steps else 1.0
        count = np.maximum(np.floor((stop - start) / step + 1e-10) + 1, 0)
        self._budget.spend(count)
        return start + step * np.arange(count)[None]

    def _apply(self, symbol: str, left: Value, right: Value) -> Value:
        sizes = left.size, right.size
        if {"*": min(sizes), "/": right.size, "^": max(sizes)}.get(symbol, 1) > 1:
            raise NotUnderstoodError(f"{symbol!r} on matrices is not interpreted")
        self._budget.spend(prod(np.broadcast_shapes(left.shape, right.shape)))
        return _real(_BINARY[symbol][1], np.asarray(left, float), np.asarray(right, float))

    def _charged(self, value: Value) -> Value:
        """`value` itself, after the budget is charged for a new value of its size."""
        self._budget.spend(value.size)
        return value

    def _all(self, size: int) -> Value:
        self._budget.spend(size)
        return np.arange(size)

    def _starts_an_element(self) -> bool:
        """In brackets, `1 -2` and `a (1)` are two elements, and `1 - 2` is one."""
        (space, word), (space_after, _) = self._tokens[self._position : self._position + 2]
        in_matrix = bool(self._nesting) and self._nesting[-1][0] == "["
        return in_matrix and bool(space) and (word == "(" or (word in "+-" and not space_after))

    def _enter(self, bracket: str, end: int | None = None) -> None:
        if len(self._nesting) >= _MAX_DEPTH:
            raise NotUnderstoodError("its brackets nest too deeply")
        self._nesting.append((bracket, end))

    @property
    def _next(self) -> str:
        return self._tokens[self._position][1]

    def _take(self, expected: str | None = None) -> str:
        word = self._next
        if expected is not None and word != expected:
            raise NotUnderstoodError(
                f"{word[:40]!r} is unexpected" if word else "it ends too early"
            )
        self._position += bool(word)
        return word


def _real(function: Callable[..., Value], *arguments: Value) -> Value:
    """Call `function`, and refuse a NaN that stands where MATLAB would give a complex number."""
    value = function(*arguments)
    if np.isnan(value).any() and not any(np.isnan(each).any() for each in arguments):
        raise NotUnderstoodError("it has no real value")
    return value


def _index(value: Value, size: int) -> Value:
    numbers = np.flatnonzero(value.T) + 1 if value.dtype == bool else value.T.ravel()
    if not ((numbers >= 1) & (numbers <= size) & (numbers % 1 == 0)).all():
        raise NotUnderstoodError(f"an index is not a whole number from 1 to {size}")
    return numbers.astype(np.intp) - 1
